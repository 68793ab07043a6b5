"""Behaviour of the onset detectors on synthetic signals."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import signal

from gaitloop.errors import GaitloopError
from gaitloop.signal.onset import PRESETS, OnsetDetector, Step, detect_onsets

RATES = [160, 250, 1000, 4000]
LEVEL = PRESETS["level"]
both_modes = pytest.mark.parametrize("causal", [False, True])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=5)


def emg(sfreq, bursts=((4, 5), (8, 9)), *, duration_s=11, gain=20, seed=0):
    rng = np.random.default_rng(seed)
    times = np.arange(duration_s * sfreq) / sfreq
    band = signal.butter(2, (20, min(250, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
    carrier = signal.sosfilt(band, rng.standard_normal(times.size))
    on = sum((times >= start) & (times < stop) for start, stop in bursts)
    return rng.standard_normal(times.size) + gain * on * carrier / carrier.std()


def sine(freq, sfreq, size):
    return np.sin(2 * np.pi * freq * np.arange(size) / sfreq)


def live(samples, sfreq, preset="default", *, rest_s=3, cuts=()):
    detector, lead = OnsetDetector(sfreq, PRESETS[preset]), round(rest_s * sfreq)
    edges = sorted([0, min(lead, samples.size), *cuts, samples.size])
    onsets = [o for a, b in pairwise(edges) for o in detector.push(samples[a:b], rest=a < lead)]
    return onsets, detector


def held_bytes(item):
    if isinstance(item, np.ndarray):
        return item.nbytes
    parts = item if isinstance(item, list) else getattr(item, "__dict__", {}).values()
    return sum(held_bytes(part) for part in parts)


def level(*points, sfreq=200, noise=0.0):
    times = np.arange(points[-1][0] * sfreq) / sfreq
    jitter = noise * np.random.default_rng(0).standard_normal(times.size)
    return np.interp(times, *np.transpose(points)) + jitter


@both_modes
@pytest.mark.parametrize("sfreq", RATES)
def test_finds_bursts_under_an_offset_and_lines(sfreq, causal):
    samples = emg(sfreq) + 25_000
    samples += 100 * sine(50.1, sfreq, samples.size) + 30 * sine(75, sfreq, samples.size)
    found = detect_onsets(samples, sfreq, causal=causal)
    assert found.onsets_s == pytest.approx([4, 8], abs=0.05)
    assert found.offsets_s == pytest.approx([5, 9], abs=0.12)
    assert found.envelope.shape == samples.shape
    assert any("50, 75 Hz" in note for note in found.notes)


@both_modes
@pytest.mark.parametrize("preset", ["default", "jeong", "liu", "chaisaen"])
def test_every_preset_is_scale_free(preset, causal):
    def onsets(samples):
        return detect_onsets(samples, 500, PRESETS[preset], rest=[(1, 3)], causal=causal).onsets_s

    samples = emg(500)
    assert onsets(samples) == pytest.approx([4, 8], abs=0.25)
    assert onsets(samples * -1e-6 + 0.02) == pytest.approx(onsets(samples))


@both_modes
def test_lobes_of_one_movement_merge(causal):
    found = detect_onsets(emg(1000, [(4, 4.4), (4.65, 5), (8, 9)]), 1000, causal=causal)
    assert found.onsets_s == pytest.approx([4, 8], abs=0.03)


def test_finds_rest_when_the_muscle_is_mostly_active():
    bursts = [(start, start + 1.6) for start in np.arange(0.5, 10, 2)]
    found = detect_onsets(emg(1000, bursts, duration_s=10), 1000)
    assert found.onsets_s == pytest.approx([start for start, _ in bursts], abs=0.04)
    assert found.offsets_s[-1] == 10


def test_rest_spans_set_the_threshold():
    samples = emg(1000)
    assert detect_onsets(samples, 1000, rest=[(0, 3)]).onsets_s.size == 2
    assert detect_onsets(samples, 1000, rest=[(4.2, 4.8)]).onsets_s.size == 0


@both_modes
@pytest.mark.parametrize("sfreq", RATES)
def test_noise_spikes_pops_and_new_hum_never_fire(sfreq, causal):
    samples = emg(sfreq, [], duration_s=20)
    samples[4 * sfreq : 6 * sfreq : sfreq // 16] += 500
    samples[8 * sfreq :] += 1e5
    samples[11 * sfreq :] -= 5000 * np.exp(-np.arange(9 * sfreq) / (0.1 * sfreq))
    samples[15 * sfreq :] += 300 * sine(60, sfreq, 5 * sfreq)
    assert detect_onsets(samples, sfreq, rest=[(0, 3)], causal=causal).onsets_s.size == 0


@both_modes
@pytest.mark.parametrize("preset", ["default", "jeong", "liu", "chaisaen"])
@pytest.mark.parametrize("fill", [np.nan, np.inf, 0.0])
def test_a_dead_stretch_neither_fires_nor_lowers_the_threshold(fill, preset, causal):
    samples = emg(250, [(14, 15)], duration_s=17)
    samples[750:2250] = fill
    found = detect_onsets(samples, 250, PRESETS[preset], causal=causal)
    assert found.onsets_s == pytest.approx([14], abs=0.25)


@both_modes
def test_a_gap_inside_a_movement_does_not_split_it(causal):
    samples = emg(500, [(4, 8)])
    samples[2500:3000] = np.nan
    assert detect_onsets(samples, 500, causal=causal).onsets_s == pytest.approx([4], abs=0.03)


@both_modes
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "samples", [[], [1.0], np.arange(60.0) % 3, np.full(2000, 7.0), np.full(2000, np.nan)]
)
def test_short_flat_and_missing_signals_hold_no_onsets(samples, preset, causal):
    found = detect_onsets(samples, 250, PRESETS[preset], causal=causal)
    assert found.onsets_s.size == found.offsets_s.size == 0
    assert found.envelope.size == len(samples)


def test_an_unplugged_channel_does_not_calibrate_or_fire_when_plugged_in():
    detector = OnsetDetector(500)
    detector.push(np.full(2000, 3.0), rest=True)
    assert detector.threshold is None
    assert "flat" in detector.notes[0]
    assert detector.push(emg(500)) == []


def test_a_second_of_rest_calibrates():
    samples, detector = emg(500), OnsetDetector(500)
    detector.push(samples[:400], rest=True)
    assert detector.threshold is None
    detector.push(samples[400:500], rest=True)
    assert detector.threshold > detector.level > 0
    (onset,) = detector.push(samples[500:2400])
    assert detector.level > detector.threshold
    assert onset.sample == pytest.approx(2000, abs=15)
    assert 2000 < onset.detected_sample < 2100


def test_a_tail_and_a_twitch_in_rest_do_not_blind_the_detector():
    clean = live(emg(500, []), 500, rest_s=4)[1].threshold
    untidy = live(emg(500, [(0, 0.9), (2.5, 2.7)]), 500, rest_s=4)[1].threshold
    assert clean <= untidy < 2 * clean


def test_the_threshold_follows_recent_rest_in_bounded_memory():
    noise = emg(250, [])
    _, detector = live(noise, 250, rest_s=11)
    threshold, size = detector.threshold, held_bytes(detector)
    for _ in range(3):
        detector.push(5 * noise, rest=True)
    assert detector.threshold == pytest.approx(5 * threshold, rel=0.2)
    assert held_bytes(detector) < 1.1 * size


@seeded
@pytest.mark.parametrize("preset", PRESETS)
@given(cuts=st.lists(st.integers(0, 2750), max_size=40), single=st.integers(700, 1050))
def test_chunking_changes_nothing(preset, cuts, single):
    samples = emg(250) + 4 * sine(75, 250, 2750)
    samples[1600:1650] = np.nan
    whole, reference = live(samples, 250, preset)
    parts, detector = live(samples, 250, preset, cuts=[*cuts, *range(single, single + 20)])
    assert whole
    assert parts == whole
    assert (detector.threshold, detector.level) == pytest.approx(
        (reference.threshold, reference.level)
    )


@seeded
@pytest.mark.parametrize("preset", PRESETS)
@given(stop=st.integers(950, 2300))
def test_an_onset_needs_exactly_the_samples_up_to_its_detection(preset, stop):
    samples = emg(250)
    whole, _ = live(samples, 250, preset)
    for end in (stop, whole[0].detected_sample, whole[0].detected_sample + 1):
        assert live(samples[:end], 250, preset)[0] == [o for o in whole if o.detected_sample < end]


@both_modes
@pytest.mark.parametrize("sign", [1, -1])
def test_a_footswitch_gives_one_onset_a_press(sign, causal):
    samples = np.zeros(2000)
    samples[600:760] = samples[900:1060] = samples[1500] = sign
    found = detect_onsets(samples, 200, LEVEL, causal=causal)
    assert found.onsets_s == pytest.approx([3, 4.5], abs=0.011)


@both_modes
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_goniometer_may_settle_at_a_new_angle(noise, causal):
    points = (0, 90), (3, 90), (4, 5), (8, 5), (9, 88), (13, 88), (14, 30), (15, 86), (17, 86)
    found = detect_onsets(level(*points, noise=noise), 200, LEVEL, causal=causal)
    assert found.onsets_s == pytest.approx([3, 8, 13], abs=0.06)


def test_a_missing_band_is_replaced_and_reported():
    assert "96-120 Hz is used" in OnsetDetector(250, PRESETS["jeong"]).notes[0]
    assert OnsetDetector(1000, PRESETS["jeong"]).notes == ()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: OnsetDetector(100), "at least 150"),
        (lambda: detect_onsets(np.zeros(500), np.nan), "at least 150"),
        (lambda: detect_onsets(np.zeros((2, 500)), 250), "single row"),
        (lambda: detect_onsets(np.zeros(500), 250, rest=[(1, 0)]), "forwards"),
        (lambda: detect_onsets(np.zeros(500), 250, rest=[(30, 40)]), "longer spans"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(GaitloopError, match=message):
        call()


@pytest.mark.parametrize("kind", ["butterworth", "fir", "median"])
def test_an_incomplete_step_is_refused(kind):
    with pytest.raises(ValidationError, match="needs"):
        Step(kind=kind)


def test_importing_does_not_load_scipy():
    code = "import sys, gaitloop.signal.rejection; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
