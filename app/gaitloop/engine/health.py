"""Whether each stream is arriving, on time and in order."""

import math
from dataclasses import dataclass

import numpy as np

from gaitloop.signal.streams import Chunk, StreamInfo

STALE_S = 0.4
_FIRST_SAMPLE_S = 3.0  # how long a newly opened stream may take to begin
_SETTLE_S = 1.0  # after a break, until no decoder window spans it


@dataclass(frozen=True)
class StreamHealth:
    """`problem` is empty while the stream can be trusted."""

    name: str
    rate_hz: float
    problem: str


class StreamWatch:
    """Judges a stream by when its samples arrive and by the stamps that they carry."""

    def __init__(self, info: StreamInfo, now_s: float) -> None:
        self._info = info
        self._limit_s = max(STALE_S, 3 / info.sfreq) if info.sfreq else math.inf
        self._arrived_s = now_s
        self._newest_s: float | None = None
        self._broken_s = -math.inf
        self._counted_from_s, self._count, self._rate_hz = now_s, 0, info.sfreq

    @property
    def begun(self) -> bool:
        return self._newest_s is not None

    def see(self, chunk: Chunk, now_s: float) -> None:
        if not len(chunk.times_s):
            return
        times_s = chunk.times_s
        seam_s = 0 if self._newest_s is None else abs(times_s[0] - self._newest_s)
        if np.abs(times_s[1:] - times_s[:-1]).max(initial=seam_s) > self._limit_s:
            self._broken_s = now_s
        self._arrived_s, self._newest_s = now_s, float(chunk.times_s[-1])
        self._count += len(chunk.times_s)
        if now_s - self._counted_from_s >= 5:
            self._rate_hz = self._count / (now_s - self._counted_from_s)
            self._counted_from_s, self._count = now_s, 0

    def problem(self, now_s: float) -> str:
        name = self._info.name
        if now_s - self._arrived_s > (
            self._limit_s if self.begun else self._limit_s + _FIRST_SAMPLE_S
        ):
            return f"No data from {name}. Check the amplifier and its software."
        if self._newest_s is not None and abs(now_s - self._newest_s) > 2 * self._limit_s:
            return (
                f"The samples of {name} are stamped {now_s - self._newest_s:+.1f} s from now. "
                "They arrive late, or their sender does not use LSL's clock."
            )
        if now_s - self._broken_s < _SETTLE_S:
            return f"{name} has a gap or a jump in time. Wait a moment for clean data."
        return ""

    def health(self, now_s: float) -> StreamHealth:
        return StreamHealth(self._info.name, self._rate_hz, self.problem(now_s))
