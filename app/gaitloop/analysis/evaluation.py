"""Scores a saved model on other recordings, through the live path."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gaitloop.analysis.training_data import fingerprint
from gaitloop.analysis.trials import Events, find_epochs, logged_epochs
from gaitloop.decoding.model import Model
from gaitloop.decoding.scores import Scores, score_trials
from gaitloop.errors import GaitloopError
from gaitloop.storage.readers import read_recording


@dataclass(frozen=True)
class Evaluation:
    """`seen` names the files that the model was trained on: with any, the scores flatter it."""

    scores: Scores
    seen: list[str]
    simulated: bool
    notes: list[str]


def evaluate(model: Model, paths: Sequence[Path | str], events: Events | None = None) -> Evaluation:
    """Trials are found as they were in training, unless `events` gives other marker labels."""
    if unknown := [name for name in events or () if name not in model.classes]:
        raise GaitloopError(
            f"The model has no class {', '.join(unknown)}. Use its own: {', '.join(model.classes)}."
        )
    trials, labels, seen, notes, simulated = [], [], [], [], False
    for path in paths:
        recording = read_recording(path)
        stream = recording.main
        outputs = model.pipeline(stream.info).push(stream.times_s, stream.data)
        own = [] if events else [e for e in logged_epochs(recording) if e.label in model.classes]
        for epoch in own or find_epochs(recording, events or model.provenance.events):
            if len(probabilities := epoch.cut(outputs, model.decision.settle_s)):
                trials.append(probabilities)
                labels.append(model.classes.index(epoch.label))
        if fingerprint(recording) in [file.sha256 for file in model.provenance.files]:
            seen.append(recording.path.name)
        simulated |= bool(recording.settings.get("simulated"))
        notes += recording.notes
    if absent := [name for index, name in enumerate(model.classes) if index not in labels]:
        raise GaitloopError(
            f"These files hold no usable trial of {', '.join(absent)}, and a score needs every "
            "class. Add a file that has some."
        )
    return Evaluation(score_trials(trials, labels, model.decision), seen, simulated, notes)
