"""The `lsl:NAME` source: live streams from Lab Streaming Layer, on the engine's clock."""

import re
import time
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
from pydantic import Field

from gaitloop.engine.clock import Clock
from gaitloop.engine.interfaces import Source, SourceInfo
from gaitloop.engine.lsl import OWN_SOURCE_ID, load_lsl, lsl_lag_s
from gaitloop.errors import GaitloopError
from gaitloop.schema import Schema
from gaitloop.signal.header import marker_label, parse_header
from gaitloop.signal.streams import Chunk, Marker, unused_name

_PULL_SAMPLES = 1024
_CONNECT_S = 5.0


class _Inlet:
    """One stream. Its stamps are corrected by LSL's measure of the sender's clock."""

    def __init__(self, lsl: ModuleType, clock: Clock, found: Any, taken: list[str]) -> None:
        self._lsl, self._clock = lsl, clock
        self._inlet = lsl.StreamInlet(found, max_buflen=60, as_numpy=True)
        try:
            # Fetching the header now also keeps pull_chunk from ever waiting for it.
            self.header = parse_header(self._inlet.info(_CONNECT_S).as_xml())
            self._correct(_CONNECT_S)
            self._inlet.open_stream(_CONNECT_S)
        except (lsl.util.TimeoutError, lsl.util.LostError) as error:
            raise GaitloopError(
                f"The LSL stream '{found.name()}' is listed but does not answer. Restart the "
                "program that sends it, and check the firewall."
            ) from error
        self.info = replace(self.header.info, name=unused_name(self.header.info.name, taken))

    def _correct(self, timeout_s: float) -> None:
        self._corrected_s = self._clock.now()
        self._offset_s = self._inlet.time_correction(timeout_s) + lsl_lag_s(self._lsl, self._clock)

    def read(self) -> list[Chunk | Marker]:
        items: list[Chunk | Marker] = []
        try:
            while True:
                samples, stamps = self._inlet.pull_chunk(0.0, _PULL_SAMPLES)
                if len(stamps):
                    items += self._items(samples, stamps + self._offset_s)
                if len(stamps) < _PULL_SAMPLES:
                    break
            if self._clock.now() - self._corrected_s > 1:
                self._correct(0.0)
        except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
            pass  # the last offset stands, and the engine's own watch reports a silent stream
        return items

    def _items(self, samples: Any, times_s: Any) -> list[Chunk | Marker]:
        if self.header.is_markers:
            labels = [marker_label(sample[0]) for sample in samples]
            return [Marker(float(t), label) for t, label in zip(times_s, labels, strict=True)]
        data = self.header.convert(np.asarray(samples))
        return [Chunk(self.info.name, times_s, data, self._offset_s)]

    def close(self) -> None:
        self._inlet.close_stream()
        del self._inlet


class LslSource(Source):
    """The streams named, separated by commas, with their companions such as `NAME-Markers`."""

    class Settings(Schema):
        target: str = Field(title="NAME")
        lab_network: bool = False
        wait_s: float = Field(default=10, gt=0)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._inlets: list[_Inlet] = []

    def open(self, clock: Clock) -> SourceInfo:
        lsl = load_lsl(self._settings.lab_network)
        # The main stream is opened last, so that no marker is missed once its samples flow.
        for found in reversed(self._resolve(lsl)):
            self._inlets.insert(0, _Inlet(lsl, clock, found, [i.info.name for i in self._inlets]))
        signals = [inlet for inlet in self._inlets if not inlet.header.is_markers]
        return SourceInfo(
            tuple(inlet.info for inlet in signals),
            simulated=any(inlet.header.simulated for inlet in signals),
            has_markers=len(signals) < len(self._inlets),
            notes=tuple(note for inlet in signals for note in inlet.header.notes),
        )

    def read(self) -> list[Chunk | Marker]:
        return [item for inlet in self._inlets for item in inlet.read()]

    def close(self) -> None:
        while self._inlets:
            self._inlets.pop().close()

    def _resolve(self, lsl: ModuleType) -> list[Any]:
        target = self._settings.target
        deadline_s = time.monotonic() + self._settings.wait_s
        while True:
            found = [
                stream
                for stream in lsl.resolve_streams(1.0)
                if not stream.source_id().startswith(OWN_SOURCE_ID)
            ]
            present = [stream.name() for stream in found]
            names = [target] if target in present else [n.strip() for n in target.split(",")]
            if not (missing := [name for name in names if name not in present]):
                break
            if time.monotonic() > deadline_s:
                raise GaitloopError(
                    f"No LSL stream called '{missing[0]}' was found (found: "
                    f"{', '.join(sorted(present)) or 'none'}). Start the amplifier's LSL program, "
                    "and turn on the lab network if it runs on another computer."
                )
        if doubled := [name for name in names if present.count(name) > 1]:
            raise GaitloopError(
                f"Several LSL streams are called '{doubled[0]}', and one may be somebody else's. "
                "Close or rename all but one."
            )
        companion = re.compile(rf"({'|'.join(map(re.escape, names))})([-_ .].+|markers?)", re.I)
        others = [s for s in found if s.name() not in names and companion.fullmatch(s.name())]
        return [found[present.index(name)] for name in dict.fromkeys(names)] + others
