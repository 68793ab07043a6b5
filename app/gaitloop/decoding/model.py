"""The model file: versioned JSON that holds numbers and text, and nothing that runs."""

import json
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from gaitloop.decoding.cva_lda import FittedCvaLda
from gaitloop.decoding.evidence import DecisionRule
from gaitloop.decoding.pipeline import Pipeline
from gaitloop.decoding.scores import Scores
from gaitloop.errors import GaitloopError, explain
from gaitloop.files import read_text, write_text
from gaitloop.schema import Schema
from gaitloop.signal.streams import StreamInfo

MODEL_VERSION = 1


class TrainingFile(Schema):
    """`sha256` is of the samples. `n_correct` of its trials were told apart while held out."""

    name: str
    folder: str
    sha256: str
    n_trials: int
    n_correct: int


class Provenance(Schema):
    """Where a model came from. `events` gives, for each class, the marker labels that cued it."""

    created: str
    gaitloop_version: str
    files: tuple[TrainingFile, ...]
    events: dict[str, tuple[str, ...]]
    validation: str
    participant: str = ""
    paradigm: str = ""
    simulated: bool = False


class Model(Schema):
    """A trained decoder with all that is needed to run it, and its cross-validated scores."""

    format: Literal["gaitloop-model"] = "gaitloop-model"
    version: int = MODEL_VERSION
    decoder: Literal["cva-lda"]
    classes: tuple[str, ...] = Field(min_length=2)
    channels: tuple[str, ...] = Field(min_length=1)
    sfreq: float = Field(gt=0)
    decision: DecisionRule
    scores: Scores
    notes: tuple[str, ...]
    provenance: Provenance
    fitted: FittedCvaLda

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.fitted.shape != (len(self.channels), len(self.classes)):
            raise ValueError("its weights do not match its channels and classes")
        if set(self.provenance.events) != set(self.classes):
            raise ValueError("its events do not match its classes")
        return self

    def pipeline(self, stream: StreamInfo) -> Pipeline:
        """A fresh path from `stream` to class probabilities, in the order of `classes`.

        Channels are met by name, in any order or letter case, and at any rate that holds the
        model's frequencies.
        """
        return Pipeline(stream, self.channels, self.fitted.stage(stream.sfreq))

    def save(self, path: Path | str, *, overwrite: bool = False) -> None:
        write_text(Path(path), self.model_dump_json(indent=1) + "\n", overwrite=overwrite)


def load_model(path: Path | str) -> Model:
    """Read a model file of this or any earlier release."""
    remedy = "Choose a file that Gaitloop's calibration saved."
    text = read_text(Path(path), "Gaitloop model", limit_mb=20)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GaitloopError(f"{path} is not a Gaitloop model, or is cut short. {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != "gaitloop-model":
        raise GaitloopError(f"{path} is not a Gaitloop model. {remedy}")
    if content.get("version") != MODEL_VERSION:
        raise GaitloopError(
            f"{path} is a model of version {content.get('version')!r}, and this release reads "
            f"version {MODEL_VERSION}. Update Gaitloop."
        )
    try:
        return Model.model_validate(content)
    except ValidationError as error:
        raise GaitloopError(f"The model {path} is damaged ({explain(error)}). {remedy}") from error
