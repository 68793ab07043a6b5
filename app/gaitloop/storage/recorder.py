"""Writes one run to one XDF file: samples, markers and the log, on one clock."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np

from gaitloop.signal.channels import Channel
from gaitloop.signal.header import add_fields, format_header
from gaitloop.signal.streams import Chunk, Marker, StreamInfo
from gaitloop.storage import xdf
from gaitloop.storage.appender import Appender
from gaitloop.storage.recording import LOG_STREAM, MARKER_STREAM, RECORDING_VERSION

_FLUSH_S = 0.5
_OFFSET_S = 5.0


@dataclass
class _Track:
    """One stream of the file, with what waits to be written. Stamps are the sender's."""

    id: int
    info: StreamInfo
    chunks: list[Chunk] = field(default_factory=list)
    texts: list[tuple[float, str]] = field(default_factory=list)
    offset_s: float = 0.0
    offset_written_s: float = -math.inf
    first_s: float = 0.0
    last_s: float = 0.0
    count: int = 0

    def drain(self, now_s: float) -> bytes:
        if self.chunks:
            stamps = np.concatenate([part.times_s - part.clock_offset_s for part in self.chunks])
            data = np.concatenate([part.data for part in self.chunks], axis=1)
            block = xdf.samples_chunk(self.id, stamps, data, self.info.dtype)
            self.offset_s = self.chunks[-1].clock_offset_s
        elif self.texts:
            stamps = np.array([time_s for time_s, _ in self.texts])
            block = xdf.texts_chunk(self.id, self.texts)
        else:
            return b""
        self.chunks, self.texts = [], []
        self.first_s = self.first_s if self.count else float(stamps[0])
        self.last_s = float(stamps[-1])
        self.count += len(stamps)
        if now_s - self.offset_written_s < _OFFSET_S:
            return block
        self.offset_written_s = now_s
        return xdf.offset_chunk(self.id, now_s - self.offset_s, self.offset_s) + block

    def footer(self) -> bytes:
        fields = add_fields(
            ET.Element("info"),
            first_timestamp=self.first_s,
            last_timestamp=self.last_s,
            sample_count=self.count,
        )
        return xdf.chunk(xdf.Tag.STREAM_FOOTER, ET.tostring(fields), self.id)


class Recorder:
    """Gathers what it is given, and hands whole chunks to the disk twice a second."""

    def __init__(self, path: Path, streams: Sequence[StreamInfo]) -> None:
        self._file = Appender(path)
        self._tracks: dict[str, _Track] = {}
        self._texts: dict[str, _Track] = {}
        self._flushed_s = -math.inf
        self._boundary_s = -math.inf
        header = add_fields(
            ET.Element("info"),
            version="1.0",
            datetime=datetime.now().astimezone().isoformat(timespec="seconds"),
            gaitloop_recording=RECORDING_VERSION,
        )
        self._file.append(xdf.MAGIC + xdf.chunk(xdf.Tag.FILE_HEADER, ET.tostring(header)))
        for info in streams:
            self._tracks[info.name] = self._declare(info, is_text=False)
        self._text_track(MARKER_STREAM, "Markers")
        self._text_track(LOG_STREAM, "Log")

    @property
    def problem(self) -> str:
        return self._file.problem

    def add_chunk(self, chunk: Chunk) -> None:
        if len(chunk.times_s):
            self._tracks[chunk.stream].chunks.append(chunk)

    def add_marker(self, marker: Marker, stream: str = MARKER_STREAM) -> None:
        self._text_track(stream, "Markers").texts.append((marker.time_s, marker.label))

    def log(self, time_s: float, kind: str, **fields: object) -> None:
        self._texts[LOG_STREAM].texts.append((time_s, json.dumps({"kind": kind, **fields})))

    def step(self, now_s: float) -> None:
        if now_s - self._flushed_s >= _FLUSH_S:
            self._flush(now_s)

    def close(self, now_s: float) -> None:
        try:
            self._flush(now_s)
            self._file.append(b"".join(track.footer() for track in self._all_tracks()))
        finally:
            self._file.close()

    def _all_tracks(self) -> list[_Track]:
        return [*self._tracks.values(), *self._texts.values()]

    def _declare(self, info: StreamInfo, *, is_text: bool) -> _Track:
        track = _Track(len(self._all_tracks()) + 1, info)
        header = format_header(info, is_text=is_text)
        self._file.append(xdf.chunk(xdf.Tag.STREAM_HEADER, header, track.id))
        return track

    def _text_track(self, name: str, kind: str) -> _Track:
        if name not in self._texts:
            info = StreamInfo(name, kind, 0, (Channel(kind, "misc", "text"),))
            self._texts[name] = self._declare(info, is_text=True)
        return self._texts[name]

    def _flush(self, now_s: float) -> None:
        block = b"".join(track.drain(now_s) for track in self._all_tracks())
        if now_s - self._boundary_s >= 2 * _OFFSET_S:
            block += xdf.chunk(xdf.Tag.BOUNDARY, xdf.BOUNDARY)
            self._boundary_s = now_s
        self._flushed_s = now_s
        self._file.append(block)
