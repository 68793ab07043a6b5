"""Reads the runs of a calibration, and checks that a decoder can be trained on them."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitloop.analysis.trials import Epoch, Events, find_epochs, list_events
from gaitloop.decoding.validation import FEWEST_TRIALS
from gaitloop.errors import GaitloopError
from gaitloop.signal.channels import name_key
from gaitloop.storage.readers import read_recording
from gaitloop.storage.recording import Recording


@dataclass(frozen=True)
class LabelledRun:
    recording: Recording
    epochs: list[Epoch]
    sha256: str


def fingerprint(recording: Recording) -> str:
    """A hash of the main stream's samples, which a copied or renamed file keeps."""
    return hashlib.sha256(np.ascontiguousarray(recording.main.data).data).hexdigest()


def read_run(path: Path, events: Events | None, earlier: Sequence[LabelledRun]) -> LabelledRun:
    recording = read_recording(path)
    run = LabelledRun(recording, find_epochs(recording, events), fingerprint(recording))
    for other in earlier:
        if other.sha256 == run.sha256:
            raise GaitloopError(
                f"{path} holds the same signal as {other.recording.path}, which would be tested "
                "against itself. Give each run once."
            )
    return run


def check_events(events: Events) -> None:
    labels = Counter(label for labels in events.values() for label in set(labels))
    if shared := [label for label, count in labels.items() if count > 1]:
        raise GaitloopError(f"The event {shared[0]} is in two classes. Give it to one.")


def check_counts(counts: dict[str, int], runs: Sequence[LabelledRun]) -> None:
    if len(counts) < 2:
        raise GaitloopError(
            f"There is only one class ({', '.join(counts)}), and a decoder needs two or more. "
            f"The first file's events: {list_events(runs[0].recording)}."
        )
    if scarce := [f"{name} has {n}" for name, n in counts.items() if n < FEWEST_TRIALS]:
        raise GaitloopError(
            f"Too few usable trials: {', '.join(scarce)}, and each class needs {FEWEST_TRIALS}. "
            "Record or add more runs, and check the events' names. The first file's events: "
            f"{list_events(runs[0].recording)}."
        )


def shared_channels(runs: Sequence[LabelledRun]) -> tuple[list[str], list[str]]:
    """The EEG channels that carry a signal in every run, and notes on those that do not."""
    usable, dead = [], {}
    for run in runs:
        stream = run.recording.main
        alive = {}
        for row in stream.info.rows("eeg"):
            name, values = stream.info.names[row], stream.data[row]
            finite = values[np.isfinite(values)]
            if len(finite) > len(values) / 2 and np.mean(np.diff(finite) != 0) > 0.1:
                alive[name_key(name)] = name
            else:
                dead[name_key(name)] = name
        usable.append(alive)
    names = [name for key, name in usable[0].items() if all(key in other for other in usable)]
    if not names:
        raise GaitloopError(
            "These files have no live EEG channel in common. Choose runs from one cap, and check "
            "with `gaitloop info` that their channels are typed as EEG."
        )
    return names, [f"Flat or invalid, and left out: {', '.join(dead.values())}."] if dead else []
