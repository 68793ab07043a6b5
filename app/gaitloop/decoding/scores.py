"""Scores of cued trials, each with its chance level and interval."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, count
from typing import Literal

import numpy as np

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


def score_trials(trials: Sequence[Array], labels: Sequence[int], rule: DecisionRule) -> Scores:
    """Score each trial's (n_outputs, n_classes) probabilities. Every class must occur."""
    from sklearn.metrics import balanced_accuracy_score, confusion_matrix, roc_auc_score

    truth = np.array(labels)
    mean = np.array([trial.mean(axis=0) for trial in trials])
    n_classes = mean.shape[1]
    accuracy = float(balanced_accuracy_score(truth, mean.argmax(axis=1)))
    # Unequal classes make a balanced accuracy as uncertain as this many equal trials would.
    n_effective = round(n_classes**2 / np.sum(1 / np.bincount(truth)))
    chance = chance_level(n_effective, n_classes)
    needed = max(chance_level(n_effective, n_classes, 0.99), 1 / n_classes + _USEFUL_MARGIN)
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
        verdict=(
            "ready"
            if accuracy > needed + 1e-9
            else "unclear"
            if accuracy > chance + 1e-9
            else "chance"
        ),
    )
