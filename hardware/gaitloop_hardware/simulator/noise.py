"""Endless coloured noise that is the same however it is asked for."""

from collections.abc import Callable

import numpy as np

from gaitloop.signal.streams import Array


class Noise:
    """Rows of unit variance whose amplitude spectra follow `shape(frequencies_hz)`.

    Independent blocks are cross-faded with a window whose squares sum to one.
    """

    def __init__(
        self,
        n_rows: int,
        sfreq: float,
        shape: Callable[[Array], Array],
        random: np.random.Generator,
    ) -> None:
        self._random = random
        self._length = 4 * int(sfreq)
        gain = shape(np.fft.rfftfreq(self._length, 1 / sfreq))
        gain = gain * np.sqrt(self._length / 2 / np.mean(gain**2, axis=-1, keepdims=True))
        self._gain = gain.astype(np.float32)
        self._fade = np.sin(
            np.pi * (np.arange(self._length, dtype=np.float32) + 0.5) / self._length
        )
        self._ready: Array = np.empty((n_rows, 0), np.float32)
        self._tail = self._block()[:, self._length // 2 :]

    def take(self, n_samples: int) -> Array:
        half = self._length // 2
        while self._ready.shape[1] < n_samples:
            block = self._block()
            self._ready = np.hstack([self._ready, self._tail + block[:, :half]])
            self._tail = block[:, half:]
        taken, self._ready = self._ready[:, :n_samples], self._ready[:, n_samples:]
        return taken

    def _block(self) -> Array:
        parts = self._random.standard_normal((len(self._ready), self._length + 2), np.float32)
        return np.asarray(np.fft.irfft(parts.view(np.complex64) * self._gain) * self._fade)
