"""The onset detectors on public recordings."""

import mne
import numpy as np
import pytest

from gaitloop.signal.onset import PRESETS, detect_onsets

# Model-labelled from plots: full-size contractions with no marker within a second.
UNMARKED_S = [205.0, 267.2, 283.4, 324.0, 338.9]


@pytest.fixture(scope="module")
def dorsiflexion(data_dir):
    path = data_dir / "dorsiflexion" / "dorsiflexion.vhdr"
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    return raw.get_data(["TA"])[0] * 1e6, raw.annotations.onset


def test_every_dorsiflexion_is_found_once(dorsiflexion):
    samples, markers = dorsiflexion
    onsets = detect_onsets(samples, 250).onsets_s
    lead = markers[np.abs(onsets[:, None] - markers).argmin(axis=1)] - onsets
    marked = np.abs(lead) < 1
    assert marked.sum() == 32
    assert np.median(lead[marked]) == pytest.approx(0.25, abs=0.06)
    assert onsets[~marked] == pytest.approx(UNMARKED_S, abs=0.4)


def test_heartbeats_do_not_fire_the_live_detector(dorsiflexion):
    samples, _ = dorsiflexion
    offline = detect_onsets(samples, 250).onsets_s
    live = detect_onsets(samples, 250, rest=[(0, 5)], causal=True).onsets_s
    assert live == pytest.approx(offline, abs=1)


@pytest.mark.parametrize(
    ("name", "column", "preset", "count"),
    [
        ("1Nsen", 0, "default", 4),
        ("3Nsen", 2, "default", 4),
        ("1Nmar", 0, "default", 5),
        ("3Nmar", 0, "default", 5),
        ("3Nsen", 4, "level", 4),
        ("2Nmar", 4, "level", 5),
    ],
)
def test_one_onset_for_each_knee_movement(data_dir, name, column, preset, count):
    """The counts are model-labelled, from plots against the knee angle."""
    lines = (data_dir / "emg" / f"{name}.txt").read_text(encoding="latin-1").splitlines()[7:]
    table = np.array([row for line in lines if len(row := line.split()) == 5], dtype=float)
    assert detect_onsets(table[:, column], 1000, PRESETS[preset]).onsets_s.size == count
