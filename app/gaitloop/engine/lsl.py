"""Lab Streaming Layer: how far discovery reaches, and outlets of our own."""

import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from gaitloop.engine.clock import Clock
from gaitloop.signal.streams import Chunk, Marker, StreamInfo

OWN_SOURCE_ID = "gaitloop-engine"

_QUIET = "[log]\nlevel = -2\n"
_THIS_COMPUTER = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def users_config() -> Path | None:
    """The configuration file that liblsl would find by itself, if there is one."""
    places = [
        os.environ.get("LSLAPICFG", ""),
        "lsl_api.cfg",
        "~/lsl_api/lsl_api.cfg",
        "/etc/lsl_api/lsl_api.cfg",
    ]
    return next((p for place in places if (p := Path(place).expanduser()).is_file()), None)


def config_content(lab_network: bool) -> str | None:
    """The settings to give liblsl, or None where the user's own file rules."""
    if users_config():
        return None
    return ("[multicast]\nResolveScope = site\n" if lab_network else _THIS_COMPUTER) + _QUIET


def load_lsl(lab_network: bool = False) -> ModuleType:
    """pylsl, configured. liblsl reads its settings once, so a process's first call decides."""
    import pylsl

    if content := config_content(lab_network):
        pylsl.set_config_content(content)
    module: ModuleType = pylsl
    return module


def lsl_lag_s(lsl: ModuleType, clock: Clock) -> float:
    """What to add to a time on this computer's LSL clock to get ours."""
    readings = [(clock.now(), lsl.local_clock(), clock.now()) for _ in range(5)]
    before, theirs, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float((before + after) / 2 - theirs)


@dataclass(frozen=True)
class Listing:
    """A stream that discovery found."""

    name: str
    type: str
    sfreq: float
    n_channels: int
    host: str


def discover(lab_network: bool, progress: Callable[[float, str], None]) -> list[Listing]:
    progress(0, "Looking for streams")
    found = [
        Listing(s.name(), s.type(), s.nominal_srate(), s.channel_count(), s.hostname())
        for s in load_lsl(lab_network).resolve_streams(1.5)
        if not s.source_id().startswith(OWN_SOURCE_ID)
    ]
    return sorted(found, key=lambda stream: (-stream.sfreq * stream.n_channels, stream.name))


class SignalOutlet:
    """Publishes a stream with its labels, types and units, and a stamp on every sample."""

    def __init__(
        self, lsl: ModuleType, clock: Clock, name: str, info: StreamInfo, *, simulated: bool
    ) -> None:
        encoding = "double64" if info.dtype == "float64" else "float32"
        header = lsl.StreamInfo(
            name, info.type, len(info.channels), info.sfreq, encoding, f"gaitloop-stream-{name}"
        )
        header.set_channel_labels(info.names)
        header.set_channel_types([channel.type.upper() for channel in info.channels])
        header.set_channel_units([channel.unit for channel in info.channels])
        if simulated:
            header.desc().append_child_value("simulated", "true")
        self._outlet = lsl.StreamOutlet(header)
        self._lag_s = lsl_lag_s(lsl, clock)

    @property
    def has_consumers(self) -> bool:
        return bool(self._outlet.have_consumers())

    def push(self, chunk: Chunk) -> None:
        self._outlet.push_chunk(chunk.data.T, (chunk.times_s - self._lag_s).tolist())


class MarkerOutlet:
    """Publishes text markers. One that is `own` is the engine's, and no source picks it up."""

    def __init__(
        self, lsl: ModuleType, clock: Clock, name: str, kind: str = "Markers", *, own: bool = False
    ) -> None:
        source_id = f"{OWN_SOURCE_ID}-{uuid.uuid4()}" if own else f"gaitloop-stream-{name}"
        self._outlet = lsl.StreamOutlet(lsl.StreamInfo(name, kind, 1, 0, "string", source_id))
        self._lsl, self._clock = lsl, clock

    def push(self, marker: Marker) -> None:
        self._outlet.push_sample([marker.label], marker.time_s - lsl_lag_s(self._lsl, self._clock))
