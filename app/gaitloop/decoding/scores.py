"""Scores of cued trials, each with its chance level and interval."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, combinations, count
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gaitloop.decoding.evidence import DecisionRule, Evidence
from gaitloop.schema import Schema
from gaitloop.signal.streams import Array

_USEFUL_MARGIN = (
    0.1  # above guessing; less is too little to steer with, however many trials show it
)


class Scores(Schema):
    """How a decoder did on trials that it was not trained on. `docs/methods.md` defines each."""

    n_trials: int
    balanced_accuracy: float
    interval: tuple[float, float]
    chance: float
    auc: float
    window_accuracy: float
    confusion: tuple[tuple[int, ...], ...]
    commands: int
    correct_commands: int
    verdict: Literal["ready", "unclear", "chance"]

    @property
    def fit(self) -> bool:
        return self.verdict == "ready"

    @property
    def headline(self) -> str:
        return {
            "ready": "Ready for feedback",
            "unclear": "Not clearly above chance: not fit for feedback",
            "chance": "No better than chance: not fit for feedback",
        }[self.verdict]

    @property
    def summary(self) -> str:
        low, high = self.interval
        return (
            f"Balanced accuracy {self.balanced_accuracy:.2f} (95% interval {low:.2f} to "
            f"{high:.2f}) on {self.n_trials} trials; guessing reaches up to "
            f"{self.chance:.2f}. AUC {self.auc:.2f}."
        )


def chance_level(n_trials: int, n_classes: int, confidence: float = 0.95) -> float:
    """The accuracy that guessing stays at or below, with the given confidence."""
    # In whole numbers, and without scipy.stats, whose import would freeze the window.
    ways = accumulate(math.comb(n_trials, k) * (n_classes - 1) ** (n_trials - k) for k in count())
    needed = Fraction(str(confidence)) * n_classes**n_trials
    return next(k for k, total in enumerate(ways) if total >= needed) / n_trials


def wilson_interval(accuracy: float, n_trials: int) -> tuple[float, float]:
    """Wilson's 95% interval. It takes a share, as a balanced accuracy is no whole count."""
    spread = 1.959964**2 / n_trials
    centre = (accuracy + spread / 2) / (1 + spread)
    half = np.sqrt(spread * accuracy * (1 - accuracy) + spread**2 / 4) / (1 + spread)
    return max(0.0, float(centre - half)), min(1.0, float(centre + half))


def _equal_trials(counts: Sequence[int]) -> int:
    """How many trials of equal classes make a balanced accuracy as uncertain as these do."""
    return round(len(counts) ** 2 / sum(1 / n for n in counts))


def _told_apart(mean: Array, truth: NDArray[np.int_], first: int, second: int) -> bool:
    ahead = mean[:, first] > mean[:, second]
    hits = [ahead[truth == first], ~ahead[truth == second]]
    chance = chance_level(_equal_trials([len(part) for part in hits]), 2)
    return bool(np.mean([part.mean() for part in hits]) > chance + 1e-9)


def score_trials(trials: Sequence[Array], labels: Sequence[int], rule: DecisionRule) -> Scores:
    """Score each trial's (n_outputs, n_classes) probabilities. Every class must occur."""
    from sklearn.metrics import balanced_accuracy_score, confusion_matrix, roc_auc_score

    truth = np.array(labels)
    mean = np.array([trial.mean(axis=0) for trial in trials])
    n_classes = mean.shape[1]
    accuracy = float(balanced_accuracy_score(truth, mean.argmax(axis=1)))
    n_effective = _equal_trials(np.bincount(truth).tolist())
    chance = chance_level(n_effective, n_classes)
    needed = max(chance_level(n_effective, n_classes, 0.99), 1 / n_classes + _USEFUL_MARGIN)
    # One easy class, such as watching a video, must not vouch for the others.
    pairs = combinations(range(n_classes), 2)
    ready = accuracy > needed + 1e-9 and all(_told_apart(mean, truth, *pair) for pair in pairs)
    evidence = Evidence(rule, n_classes)
    commands = [evidence.first_command(trial) for trial in trials]
    return Scores(
        n_trials=len(trials),
        balanced_accuracy=accuracy,
        interval=wilson_interval(accuracy, n_effective),
        chance=chance,
        auc=float(np.mean([roc_auc_score(truth == k, mean[:, k]) for k in range(n_classes)])),
        window_accuracy=float(
            balanced_accuracy_score(
                np.repeat(truth, [len(trial) for trial in trials]),
                np.concatenate(trials).argmax(axis=1),
            )
        ),
        confusion=confusion_matrix(truth, mean.argmax(axis=1)).tolist(),
        commands=sum(command is not None for command in commands),
        correct_commands=sum(c == label for c, label in zip(commands, labels, strict=True)),
        verdict="ready" if ready else "unclear" if accuracy > chance + 1e-9 else "chance",
    )
