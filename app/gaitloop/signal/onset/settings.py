"""What a detector is made of, and the presets."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gaitloop.schema import Schema

_WINDOWED = ("fir", "mean", "median", "range", "hold")


class Step(Schema):
    """One operation on the way from the signal to its envelope."""

    kind: Literal[
        "butterworth", "fir", "despike", "rectify", "tkeo", "mean", "median", "range", "hold"
    ]
    low_hz: float | None = Field(default=None, gt=0, description="A filter's lower edge.")
    high_hz: float | None = Field(default=None, gt=0, description="A filter's upper edge.")
    order: int = Field(default=2, ge=1, le=8, description="Order of a Butterworth filter.")
    window_s: float = Field(default=0.0, ge=0, le=10, description="Length of the step's window.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind in _WINDOWED and not self.window_s:
            raise ValueError(f"a {self.kind} step needs a window_s above 0")
        if self.kind == "butterworth" and not (self.low_hz or self.high_hz):
            raise ValueError("a butterworth step needs low_hz, high_hz or both")
        if self.kind == "fir" and not (self.low_hz and self.low_hz < 60):
            raise ValueError("a fir step needs a low_hz under 60")
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be below high_hz")
        return self


class OnsetSettings(Schema):
    """Steps make an envelope, rest sets a threshold, and a lasting crossing is an onset."""

    sensor: Literal["emg", "level"] = Field(
        default="emg", description="EMG, or a slow signal such as a footswitch or goniometer."
    )
    steps: tuple[Step, ...] = Field(
        default=(
            Step(kind="despike"),
            Step(kind="fir", low_hz=30, high_hz=300, window_s=0.048),
            Step(kind="rectify"),
            Step(kind="median", window_s=0.22),
        ),
        min_length=1,
        description="The operations that make the envelope, in order.",
    )
    rule: Literal["ratio", "sd"] = Field(
        default="ratio",
        description="The threshold: factor × the resting level, or rest's mean + factor × its SD.",
    )
    factor: float = Field(default=3.0, gt=1, description="Higher is less sensitive.")
    min_threshold: float = Field(
        default=0.0, ge=0, description="The lowest threshold allowed, in the envelope's unit."
    )
    hold_s: float = Field(
        default=0.03, ge=0, le=5, description="A crossing counts once it lasts longer than this."
    )
    dip_s: float = Field(
        default=0.0, ge=0, le=1, description="A crossing survives dips no longer than this."
    )
    gap_s: float = Field(
        default=0.3, ge=0, le=60, description="A movement ends after this much quiet."
    )
    settle_s: float = Field(
        default=2.0,
        ge=0,
        le=60,
        description="A level signal that stays this long away from its start rests there.",
    )
    rest_s: float = Field(
        default=4.0, ge=1, le=60, description="How much recent rest sets the live threshold."
    )
    refine: bool = Field(
        default=True, description="Date the onset back to where the signal left its rest."
    )


PRESETS: dict[str, OnsetSettings] = {
    "default": OnsetSettings(),
    "jeong": OnsetSettings(
        steps=(
            Step(kind="butterworth", low_hz=100, high_hz=125),
            Step(kind="rectify"),
            Step(kind="mean", window_s=2.0),
            Step(kind="hold", window_s=0.1),
        ),
        factor=2.0,
        hold_s=0.0,
        refine=False,
    ),
    "liu": OnsetSettings(
        steps=(
            Step(kind="butterworth", low_hz=30, order=6),
            Step(kind="rectify"),
            Step(kind="butterworth", high_hz=50),
            Step(kind="tkeo"),
        ),
        rule="sd",
        factor=10.0,
        hold_s=20 / 256,
        dip_s=0.03,
        rest_s=2.0,
        refine=False,
    ),
    "chaisaen": OnsetSettings(
        steps=(
            Step(kind="butterworth", low_hz=1),
            Step(kind="tkeo"),
            Step(kind="butterworth", low_hz=15, high_hz=124),
            Step(kind="rectify"),
            Step(kind="butterworth", high_hz=3),
        ),
        rule="sd",
        factor=10.0,
        hold_s=5 / 250,
        rest_s=2.0,
        refine=False,
    ),
    "level": OnsetSettings(
        sensor="level",
        steps=(Step(kind="median", window_s=0.06), Step(kind="range", window_s=0.2)),
        factor=4.0,
        gap_s=0.1,
    ),
}
