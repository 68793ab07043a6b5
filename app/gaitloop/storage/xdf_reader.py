"""Reads XDF files, ours and other recorders', through pyxdf."""

import io
import json
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import numpy as np

from gaitloop.errors import GaitloopError
from gaitloop.signal.header import Header, marker_label, parse_header
from gaitloop.signal.streams import Marker, unused_name
from gaitloop.storage import xdf
from gaitloop.storage.recording import LOG_STREAM, RECORDING_VERSION, Entry, Recording, Stream

Loaded = list[tuple[Header, dict[str, Any]]]


def _load(path: Path, wanted: Callable[[Header], bool], *, synchronise: bool) -> tuple[Loaded, int]:
    """The wanted streams, and the bytes left unread. pyxdf fails on cut chunks, so it gets none."""
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    headers: dict[int | None, Header] = {}
    whole = io.BytesIO()
    whole.write(xdf.MAGIC)
    end = len(xdf.MAGIC)
    with path.open("rb") as file:
        if file.read(end) != xdf.MAGIC:
            raise GaitloopError(f"{path} is not an XDF file. Check that it was copied whole.")
        for span in xdf.scan(file):
            end = span.end
            file.seek(span.content)
            if span.tag == xdf.Tag.FILE_HEADER:
                _check_version(path, file.read(span.end - span.content))
            elif span.tag == xdf.Tag.STREAM_HEADER:
                header = parse_header(file.read(span.end - span.content).decode(errors="replace"))
                if wanted(header):
                    headers[span.stream_id] = header
            if span.stream_id in headers:
                file.seek(span.start)
                whole.write(file.read(span.end - span.start))
    whole.seek(0)
    streams, _ = pyxdf.load_xdf(whole, synchronize_clocks=synchronise)
    return [(headers[s["info"]["stream_id"]], s) for s in streams], path.stat().st_size - end


def _check_version(path: Path, file_header: bytes) -> None:
    version = int(ET.fromstring(file_header).findtext("gaitloop_recording") or 0)
    if version > RECORDING_VERSION:
        raise GaitloopError(f"{path} was recorded by a later release. Update Gaitloop to read it.")


def _entries(stream: dict[str, Any], origin_s: float) -> list[Entry]:
    samples = zip(stream["time_stamps"], stream["time_series"], strict=True)
    return [json.loads(text) | {"time_s": float(time - origin_s)} for time, (text,) in samples]


def read_log(path: Path) -> list[Entry]:
    """A Gaitloop recording's log, timed from its first entry. No samples are read."""
    loaded, _ = _load(path, lambda header: header.info.name == LOG_STREAM, synchronise=False)
    return [
        entry
        for _, stream in loaded
        if len(stream["time_stamps"])
        for entry in _entries(stream, stream["time_stamps"][0])
    ]


def read_xdf(path: Path) -> Recording:
    loaded, unread = _load(path, lambda _: True, synchronise=True)
    loaded = [(header, stream) for header, stream in loaded if len(stream["time_stamps"])]
    signals: list[Stream] = []
    notes = []
    if unread:
        notes.append(f"{path.name} is cut short or damaged: its last {unread} bytes are left out.")
    for header, stream in loaded:
        if not header.is_markers:
            name = unused_name(header.info.name, [signal.info.name for signal in signals])
            data = header.convert(stream["time_series"])
            signals.append(Stream(replace(header.info, name=name), stream["time_stamps"], data))
            notes += header.notes
    origin_s = float(Recording(path, signals, []).main.times_s[0])
    markers, log = [], []
    for header, stream in loaded:
        if header.info.name == LOG_STREAM:
            log += _entries(stream, origin_s)
        elif header.is_markers:
            times = np.asarray(stream["time_stamps"]) - origin_s
            for time_s, sample in zip(times, stream["time_series"], strict=True):
                markers.append(Marker(float(time_s), marker_label(sample[0])))
    return Recording(
        path,
        [replace(signal, times_s=signal.times_s - origin_s) for signal in signals],
        sorted(markers, key=lambda marker: marker.time_s),
        log,
        notes,
    )
