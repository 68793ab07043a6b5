import numpy as np
import pytest
import scipy.signal

from gaitloop.engine.clock import VirtualClock
from gaitloop.engine.interfaces import Cue
from gaitloop.engine.plugins import Choice, create
from gaitloop.signal.streams import join
from gaitloop_hardware.simulator import head, legs
from gaitloop_hardware.simulator.behaviour import Behaviour

CZ, FP1 = (head.INFO.names.index(name) for name in ("Cz", "Fp1"))


def simulate(cue=None, n_trials=30, step_s=1.0, **settings):
    """Trials of 8 s, cued from 4 s to 7 s: EEG and EMG as (n_channels, n_trials, n_samples)."""
    clock, source, chunks = VirtualClock(step_s), create("source", Choice("sim", settings)), []
    source.open(clock)
    while clock.now() < 8 * n_trials:
        if cue and clock.now() % 8 == 4:
            source.on_cue(cue)
        clock.wait()
        chunks += source.read()
    return [
        join([c for c in chunks if c.stream == info.name]).data.reshape(
            len(info.channels), n_trials, -1
        )
        for info in (head.INFO, legs.INFO)
    ]


def power(data, low, high):
    hz, density = scipy.signal.welch(data, 256, nperseg=256)
    return density[..., (hz >= low) & (hz <= high)].mean()


def test_rest_looks_like_eeg():
    eeg, emg = simulate()
    assert 8 < eeg[CZ].std() < 30
    assert np.abs(eeg.mean(axis=(1, 2))).max() > 5000
    assert power(eeg[CZ], 2, 4) > 10 * power(eeg[CZ], 35, 45)
    assert power(eeg[CZ], 50, 50) > 2 * power(eeg[CZ], 55, 60)
    assert np.corrcoef(eeg[CZ].ravel(), eeg[CZ + 1].ravel())[0, 1] > 0.5
    assert eeg[FP1].max() - np.median(eeg[FP1]) > 90
    assert emg[0].std() < 10


@pytest.mark.parametrize("band", [(10, 12), (20, 24)])
def test_imagery_lowers_mu_and_beta_and_moves_no_muscle(band):
    eeg, emg = simulate(Cue("imagine", 3), skill=1)
    assert power(eeg[CZ, :, 5 * 256 : 7 * 256], *band) < 0.7 * power(eeg[CZ, :, 512:1024], *band)
    assert emg[0].std() < 10


def test_a_movement_has_a_burst_and_a_negative_potential():
    eeg, emg = simulate(Cue("execute", 3), skill=1)
    mean = eeg[CZ].mean(axis=0)
    assert mean[round(4.4 * 256) : round(4.7 * 256)].mean() - mean[:768].mean() < -5
    assert emg[0, :, 4800:5100].std() > 100


def test_at_skill_zero_the_eeg_is_that_of_rest_and_steps_do_not_matter():
    cued, _ = simulate(Cue("execute", 3), 2, step_s=1 / 32, skill=0)
    np.testing.assert_allclose(cued, simulate(None, 2)[0], atol=0.01)


def test_the_participant_varies_and_makes_mistakes():
    behaviour, acts = Behaviour(1.0, np.random.default_rng(0)), []
    for n in range(500):
        behaviour.hear(Cue("imagine", 4, task_index=n % 2), 10.0 * n)
        acts.append(behaviour.acts[-1])
    assert 5 < sum(act.pattern != act.cue.task_index for act in acts) < 40
    assert 5 < sum(act.vigour == 0 for act in acts) < 50
    assert np.std([act.onset_s % 10 for act in acts]) > 0.05
