"""A recording in memory, whichever format it came from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gaitloop.signal.streams import Array, Marker, StreamInfo, main_stream

RECORDING_VERSION = 1
MARKER_STREAM = "Gaitloop-Markers"
LOG_STREAM = "Gaitloop-Log"
DECODER_STREAM = "Gaitloop-Decoder"

Entry = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Stream:
    """All samples of one stream: `data` is (n_channels, n_samples)."""

    info: StreamInfo
    times_s: Array
    data: Array


@dataclass(frozen=True)
class Recording:
    """Streams and markers, timed in seconds from the first sample of the main stream.

    A Gaitloop recording also has a `log`, whose entries each have a `kind` and a `time_s`.
    `notes` says what the reader had to assume or leave out.
    """

    path: Path
    streams: list[Stream]
    markers: list[Marker]
    log: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def signals(self) -> list[Stream]:
        """The streams that were measured, so not the decoder's outputs."""
        return [stream for stream in self.streams if stream.info.name != DECODER_STREAM]

    @property
    def main(self) -> Stream:
        info = main_stream([stream.info for stream in self.signals], str(self.path))
        return next(stream for stream in self.streams if stream.info is info)

    @property
    def duration_s(self) -> float:
        return float(self.main.times_s[-1]) + 1 / self.main.info.sfreq

    @property
    def settings(self) -> Entry:
        """What was in force when Gaitloop began this run; empty for other files."""
        return first_entry(self.log, "start")

    def stream(self, name: str) -> Stream | None:
        return next((stream for stream in self.streams if stream.info.name == name), None)


def first_entry(log: list[Entry], kind: str) -> Entry:
    """The first log entry of a kind, or an empty one."""
    return next((entry for entry in log if entry["kind"] == kind), {})
