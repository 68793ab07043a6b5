"""Evidence accumulation: from a stream of probabilities to commands."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.schema import Schema
from gaitloop.signal.streams import Array


class DecisionRule(Schema):
    """`alpha` is the weight of the past at each output. Evidence at `threshold` is a command.

    For `settle_s` after a cue or a command nothing is counted: the window still holds what came
    before.
    """

    alpha: float = Field(default=0.95, ge=0, lt=1)
    threshold: float = Field(default=0.7, gt=0, lt=1)
    settle_s: float = Field(default=1.25, ge=0)


def choose_threshold(rule: DecisionRule, trials: Sequence[Array]) -> DecisionRule:
    """The rule with a threshold that nine in ten of these trials reach. It sees no labels.

    Each trial is (n_outputs, n_classes). The threshold stays between 5% and 40% of the way from
    equal odds to certainty: 0.53 to 0.70 for two classes.
    """
    n_classes = trials[0].shape[1]
    peaks = []
    for trial in trials:
        evidence, peak = Evidence(rule, n_classes), 0.0
        for probabilities in trial:
            evidence.push(probabilities)
            peak = max(peak, float(evidence.level.max()))
        peaks.append(peak)
    low, high = (1 / n_classes + share * (1 - 1 / n_classes) for share in (0.05, 0.4))
    threshold = float(np.clip(np.quantile(peaks, 0.1), low, high))
    return rule.model_copy(update={"threshold": round(threshold, 2)})


class Evidence:
    """Exponential smoothing of class probabilities, from equal odds up to a threshold."""

    def __init__(
        self, rule: DecisionRule, n_classes: int, commands: Sequence[int] | None = None
    ) -> None:
        """Classes outside `commands`, such as rest, gather evidence but are never delivered."""
        self._rule = rule
        self._start = np.full(n_classes, 1 / n_classes)
        self.commands = tuple(range(n_classes) if commands is None else commands)
        self.level: Array = self._start

    def reset(self) -> None:
        self.level = self._start

    def push(self, probabilities: Array) -> int | None:
        """Add one output, and return the class that has reached the threshold, if one has."""
        if not np.isfinite(probabilities).all():
            self.reset()
            return None
        self.level = self._rule.alpha * self.level + (1 - self._rule.alpha) * probabilities
        leader = max(self.commands, key=lambda index: self.level[index])
        return leader if self.level[leader] >= self._rule.threshold else None

    def first_command(self, probabilities: Array) -> int | None:
        """The command that one trial's (n_outputs, n_classes) would deliver."""
        self.reset()
        return next((hit for row in probabilities if (hit := self.push(row)) is not None), None)
