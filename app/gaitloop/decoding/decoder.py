"""What training and the model file ask of a decoder."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from gaitloop.decoding.pipeline import Stage
from gaitloop.signal.streams import Array


@dataclass(frozen=True)
class TrialFeatures:
    """One trial's (n_windows, n_features), with the index of its class and of its run."""

    features: Array
    label: int
    run: int


class Fitted(Protocol):
    """A trained decoder: plain data, which the model file stores."""

    def classify(self, features: Array) -> Array:
        """From (n_windows, n_features) of the design's feature stage to class probabilities."""

    def stage(self, sfreq: float) -> Stage:
        """The whole step from a window to class probabilities."""


class Design(Protocol):
    """A decoder adapted to a montage and a rate, before it has seen any label."""

    @property
    def channels(self) -> Sequence[str]: ...

    @property
    def notes(self) -> Sequence[str]:
        """How the preset was adapted, in sentences."""

    def feature_stage(self, sfreq: float) -> Stage: ...

    def fit(self, trials: Sequence[TrialFeatures]) -> Fitted:
        """Everything that is chosen from labels is chosen here, so inside the training fold."""
