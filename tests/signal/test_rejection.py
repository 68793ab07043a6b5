import numpy as np
import pytest

from gaitloop.errors import GaitloopError
from gaitloop.signal.onset import Detection
from gaitloop.signal.rejection import eyes_moved, moved_early, muscle_active


@pytest.mark.parametrize(
    ("onsets", "early"), [([], False), ([9.0, 12.0], False), ([10.0], True), ([11.9, 14.0], True)]
)
def test_moved_early(onsets, early):
    assert moved_early(onsets, 10.0) is early


def test_a_blink_counts_but_offsets_and_hum_do_not():
    times = np.arange(2500) / 250
    eog = np.array([[20_000.0], [-9000.0]]) + 200 * np.sin(2 * np.pi * 50 * times)
    eog[1] += 150 * np.exp(-(((times - 6) / 0.1) ** 2))
    assert eyes_moved(eog, 250, (5, 7))
    assert not eyes_moved(eog, 250, (0, 5))
    assert not eyes_moved(eog[0], 250, (5, 7))
    assert not eyes_moved(eog, 250, (5, 7), limit_uv=200)


def test_missing_eog_cannot_clear_a_trial():
    assert eyes_moved([0.0, np.nan, 0.0], 1, (0, 3))


def test_a_span_outside_the_eog_is_refused():
    with pytest.raises(GaitloopError, match="holds none"):
        eyes_moved(np.zeros(250), 250, (2, 3))


@pytest.mark.parametrize(
    ("span", "active"), [((0, 4), False), ((3, 4.1), True), ((4.5, 5), True), ((6, 9), False)]
)
def test_muscle_active(span, active):
    detection = Detection(np.array([4.0]), np.array([6.0]), np.zeros(0), 1.0, ())
    assert muscle_active(detection, span) is active
