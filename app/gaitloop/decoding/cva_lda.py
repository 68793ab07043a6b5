"""The `cva-lda` decoder of Liu, Chen, Lee, Pei and Millán (2017): log band power, CVA, LDA."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gaitloop.decoding.decoder import TrialFeatures
from gaitloop.decoding.pipeline import Stage
from gaitloop.errors import GaitloopError
from gaitloop.schema import Schema
from gaitloop.signal.montage import adapt_montage, has_position, positions
from gaitloop.signal.spatial import common_average, small_laplacian
from gaitloop.signal.spectra import Welch
from gaitloop.signal.streams import Array

MONTAGE = "F3 Fz F4 FC5 FC1 FC2 FC6 C3 Cz C4 CP5 CP1 CP2 CP6 P3 Pz P4".split()  # noqa: SIM905
_USABLE_BAND = 0.45  # of the sampling rate; amplifiers' anti-alias filters take the rest
_POWER_FLOOR = 1e-30  # keeps the logarithm of silence finite

Matrix = tuple[tuple[float, ...], ...]


class BandPowers(Schema):
    """Log power of spatially filtered windows, channel by channel and then by frequency."""

    spatial_filter: Matrix
    frequencies_hz: tuple[float, ...] = Field(min_length=1)
    window_s: float = Field(default=1.0, ge=0.1, le=10)
    step_s: float = Field(default=0.0625, ge=0.01)
    segment_s: float = Field(default=0.5, ge=0.1)
    overlap: float = Field(default=0.75, ge=0, lt=1)

    def stage(self, sfreq: float) -> Stage:
        spatial = np.array(self.spatial_filter)
        welch = Welch(sfreq, self.frequencies_hz, self.segment_s, self.overlap)

        def apply(window: Array) -> Array:
            filtered = spatial @ (window - window.mean(axis=1, keepdims=True))
            return np.asarray(np.log(welch(filtered) + _POWER_FLOOR).ravel())

        return Stage(self.window_s, self.step_s, len(spatial) * len(self.frequencies_hz), apply)


class FittedCvaLda(Schema):
    """`weights` is (n_classes, n_selected); `power` is each feature's discriminant power in %."""

    band_powers: BandPowers
    selected: tuple[int, ...] = Field(min_length=1)
    weights: Matrix
    intercepts: tuple[float, ...]
    power: tuple[float, ...]

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        bands = self.band_powers
        n_features = len(bands.spatial_filter) * len(bands.frequencies_hz)
        if (
            len(self.power) != n_features
            or bands.segment_s > bands.window_s
            or not all(0 <= column < n_features for column in self.selected)
            or np.shape(self.weights) != (len(self.intercepts), len(self.selected))
            or np.shape(bands.spatial_filter) != (len(bands.spatial_filter),) * 2
        ):
            raise ValueError("the sizes of its tables disagree")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of input channels and of classes."""
        return len(self.band_powers.spatial_filter), len(self.intercepts)

    def selected_features(self) -> list[tuple[int, float]]:
        """The channel index and the frequency of each feature kept, strongest first."""
        bins = self.band_powers.frequencies_hz
        return [(column // len(bins), bins[column % len(bins)]) for column in self.selected]

    def classify(self, features: Array) -> Array:
        logits = features[..., list(self.selected)] @ np.array(self.weights).T + self.intercepts
        odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=-1, keepdims=True))

    def stage(self, sfreq: float) -> Stage:
        highest_hz = max(hz for _, hz in self.selected_features())
        if highest_hz > _USABLE_BAND * sfreq:
            raise GaitloopError(
                f"The model uses power at {highest_hz:g} Hz, which a signal sampled at "
                f"{sfreq:g} Hz does not hold. Sample at {np.ceil(highest_hz / _USABLE_BAND):g} Hz "
                "or more, or calibrate again at this rate."
            )
        bands = self.band_powers.stage(sfreq)
        return Stage(
            bands.window_s,
            bands.step_s,
            len(self.intercepts),
            lambda window: self.classify(bands.apply(window)),
        )


class CvaLdaDesign:
    """The paper's settings, adapted to the EEG channels at hand and to the lowest rate."""

    def __init__(self, available: Sequence[str], sfreq: float) -> None:
        self.channels, self.notes = adapt_montage(MONTAGE, available)
        if len(self.channels) == 1:
            spatial: Array = np.eye(1)
            self.notes.append("With one channel there is no spatial filter.")
        elif all(has_position(name) for name in self.channels):
            spatial = small_laplacian(positions(self.channels))
        else:
            spatial = common_average(len(self.channels))
            self.notes.append(
                "Some labels are not 10-05 positions, so a common average replaces the Laplacian."
            )
        highest_hz = min(48, int(_USABLE_BAND * sfreq))
        if highest_hz < 13:
            raise GaitloopError(
                f"A signal sampled at {sfreq:g} Hz does not hold the rhythms that cva-lda uses. "
                "Record at 128 Hz or more."
            )
        if highest_hz < 48:
            self.notes.append(f"At {sfreq:g} Hz the spectrum ends at {highest_hz} Hz, not 48 Hz.")
        self._bands = BandPowers(
            spatial_filter=tuple(map(tuple, spatial)),
            frequencies_hz=tuple(range(4, highest_hz + 1)),
        )

    def feature_stage(self, sfreq: float) -> Stage:
        return self._bands.stage(sfreq)

    def fit(self, trials: Sequence[TrialFeatures]) -> FittedCvaLda:
        from gaitloop.decoding.estimators import CvaLda

        counts = [len(trial.features) for trial in trials]
        estimator = CvaLda().fit(
            np.concatenate([trial.features for trial in trials]),
            np.repeat([trial.label for trial in trials], counts),
            np.repeat([trial.run for trial in trials], counts),
        )
        weights, intercepts = estimator.lda_.coef_, estimator.lda_.intercept_
        if len(weights) == 1:  # scikit-learn keeps one row for two classes
            weights, intercepts = np.vstack([0 * weights, weights]), np.append(0, intercepts)
        return FittedCvaLda(
            band_powers=self._bands,
            selected=estimator.selected_.tolist(),
            weights=weights.tolist(),
            intercepts=intercepts.tolist(),
            power=(100 * estimator.power_).round(4).tolist(),
        )
