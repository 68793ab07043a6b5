"""The last few seconds of a stream, in fixed memory."""

import numpy as np

from gaitloop.signal.streams import Array


class RingBuffer:
    """Keeps the newest `capacity` samples and their times."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self._times = np.zeros(capacity)
        self._data = np.zeros((n_channels, capacity), dtype=np.float32)
        self._count = 0

    def push(self, times_s: Array, data: Array) -> None:
        capacity = len(self._times)
        kept = min(len(times_s), capacity)
        self._count += len(times_s)
        columns = np.arange(self._count - kept, self._count) % capacity
        self._times[columns] = times_s[len(times_s) - kept :]
        self._data[:, columns] = data[:, len(times_s) - kept :]

    def latest(self, n_samples: int) -> tuple[Array, Array]:
        """Times and data of up to `n_samples` samples, oldest first."""
        kept = min(n_samples, self._count, len(self._times))
        columns = np.arange(self._count - kept, self._count) % len(self._times)
        return self._times[columns], self._data[:, columns]
