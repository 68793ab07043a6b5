"""The published presets against literal SciPy and loop references."""

import numpy as np
import pytest
from scipy import signal

from gaitloop.signal.onset import PRESETS, detect_onsets

SFREQ = 256
INSIDE = slice(3 * SFREQ, -3 * SFREQ)


@pytest.fixture(scope="module")
def samples():
    noise = np.random.default_rng(0).standard_normal(14 * SFREQ)
    noise[8 * SFREQ : 9 * SFREQ] *= 20
    return noise - noise[0]


def butter(x, order, edges, kind, causal):
    b, a = signal.butter(order, edges, kind, fs=SFREQ)
    return signal.lfilter(b, a, x) if causal else signal.filtfilt(b, a, x)


def tkeo(x, causal):
    energy = np.zeros(x.size)
    for n in range(1, x.size - 1):
        energy[n + causal] = x[n] ** 2 - x[n - 1] * x[n + 1]
    return energy


def jeong(x, causal):
    rectified = np.abs(butter(x, 2, (100, 125), "bandpass", causal))
    ends = np.arange(x.size) // 26 * 26 + 1
    return np.array([rectified[max(0, end - 2 * SFREQ) : end].mean() for end in ends])


def liu(x, causal):
    rectified = np.abs(butter(x, 6, 30, "highpass", causal))
    return tkeo(butter(rectified, 2, 50, "lowpass", causal), causal)


def chaisaen(x, causal):
    energy = tkeo(butter(x, 2, 1, "highpass", causal), causal)
    return butter(np.abs(butter(energy, 2, (15, 124), "bandpass", causal)), 2, 3, "lowpass", causal)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("reference", [jeong, liu, chaisaen])
def test_envelope(samples, reference, causal):
    found = detect_onsets(samples, SFREQ, PRESETS[reference.__name__], causal=causal)
    expected = reference(samples, causal)
    np.testing.assert_allclose(found.envelope[INSIDE], expected[INSIDE], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(("reference", "more_than", "dip"), [(liu, 20, 8), (chaisaen, 5, 0)])
def test_threshold_and_onset(samples, reference, more_than, dip):
    envelope = reference(samples, False)
    rest = envelope[4 * SFREQ : 6 * SFREQ]
    threshold = rest.mean() + 10 * rest.std()
    first = last = -SFREQ
    for n in np.flatnonzero(envelope > threshold):
        first, last = (n if n - last > dip + 1 else first), n
        if last - first >= more_than:
            break
    found = detect_onsets(samples, SFREQ, PRESETS[reference.__name__], rest=[(4, 6)])
    assert found.threshold == pytest.approx(threshold, rel=1e-4)
    assert found.onsets_s.tolist() == [first / SFREQ]
