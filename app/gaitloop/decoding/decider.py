"""From samples to commands: the pipeline and the evidence, joined once for live use and replay."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.decoding.evidence import Evidence
from gaitloop.decoding.model import Model
from gaitloop.signal.streams import Array, StreamInfo


@dataclass(frozen=True)
class Output:
    """One step of the decoder.

    `listening` holds the classes that could have been commanded; with none, the output did not go
    into the evidence.
    """

    time_s: float
    probabilities: Array
    evidence: Array
    listening: tuple[int, ...]
    command: int | None


class Decider:
    """Gives an output for every window, and gathers evidence from the time set by `listen`."""

    def __init__(self, model: Model, stream: StreamInfo, threshold: float | None = None) -> None:
        changes = {} if threshold is None else {"threshold": threshold}
        self.rule = model.decision.model_copy(update=changes)
        self._pipeline = model.pipeline(stream)
        self._n_classes = len(model.classes)
        self.listen(math.inf)

    def listen(self, from_s: float, commands: Sequence[int] | None = None) -> None:
        """Start again from equal odds. From infinity is not to listen at all."""
        self._from_s = from_s
        self._evidence = Evidence(self.rule, self._n_classes, commands)

    def push(self, times_s: Array, data: Array) -> Iterator[Output]:
        """A command ends the listening; the caller may `listen` again between outputs."""
        outputs = self._pipeline.push(times_s, data)
        for time_s, probabilities in zip(outputs.times_s.tolist(), outputs.values, strict=True):
            counted = time_s >= self._from_s
            command = self._evidence.push(probabilities) if counted else None
            listening = self._evidence.commands if counted else ()
            output = Output(time_s, probabilities, self._evidence.level, listening, command)
            if command is not None:
                self.listen(math.inf)
            yield output

    def progress(self) -> Array:
        """How far each class is from equal odds, 0, to the threshold, 1."""
        start = 1 / self._n_classes
        return np.clip((self._evidence.level - start) / (self.rule.threshold - start), 0, 1)
