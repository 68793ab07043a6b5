"""Factories and drivers that several test modules use."""

import contextlib
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from gaitloop.cli import main
from gaitloop.engine import messages as m
from gaitloop.engine.clock import VirtualClock
from gaitloop.engine.loop import Engine
from gaitloop.engine.plan import Rig, RunPlan
from gaitloop.engine.plugins import Choice
from gaitloop.engine.unattended import Unattended
from gaitloop.protocol.loading import load_paradigm, with_form
from gaitloop.signal.channels import Channel
from gaitloop.signal.streams import StreamInfo

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
GAITLOOP = [sys.executable, "-m", "gaitloop"]


def eeg_info(names, sfreq=256, dtype="float64"):
    return StreamInfo("Test EEG", "EEG", sfreq, tuple(Channel(name) for name in names), dtype)


def plan_for(
    path, form="calibration", trials=4, paradigm="flexion-extension", changes=(), **options
):
    return RunPlan(
        path,
        with_form(load_paradigm(paradigm), form, trials=trials, **dict(changes)),
        form,
        **options,
    )


def sim_rig(seed=0, skill=1.0, **options):
    return Rig(Choice("sim", {"seed": seed, "skill": skill}), Choice("virtual"), **options)


def record_simulated(path, seed=0, skill=1.0, **options):
    with Unattended(sim_rig(seed, skill), VirtualClock()) as session:
        assert session.run(plan_for(path, seed=seed, **options)).reason == ""
    return path


def write_fif(path, names, sfreq, data_uv, events=()):
    """A recording as another program would save it. Events are (onset, duration, label)."""
    import mne

    raw = mne.io.RawArray(
        np.asarray(data_uv) * 1e-6, mne.create_info(list(names), sfreq, "eeg"), verbose=0
    )
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))
    raw.save(path, fmt="double", verbose="ERROR")
    return path


def cli(*args):
    """Run a command in this process. Returns its exit code, its JSON and its standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([*map(str, args), "--json"])
        except SystemExit as stop:
            code = stop.code
    return code, json.loads(out.getvalue() or "null"), err.getvalue()


@contextlib.contextmanager
def streaming(*args):
    """`gaitloop stream` in another process, with its outlets up."""
    with subprocess.Popen(
        [*GAITLOOP, "stream", *map(str, args)], stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline().startswith(b"Streaming")
            yield process
        finally:
            process.kill()


def wait_for(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.005)
    return result


class Bench:
    """An engine stepped by hand, with all that it emits."""

    def __init__(self, rig, clock=None):
        self.clock, self.events = clock or VirtualClock(1 / 16), []
        self.engine = Engine(rig, self.clock, self.events.append)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.engine.close()

    @property
    def status(self):
        return self.engine.status()

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def until(self, condition, limit_s=600):
        end_s = self.clock.now() + limit_s
        while not condition():
            assert self.clock.now() < end_s, f"it did not happen: {self.status}"
            self.clock.wait()
            self.engine.step()

    def pass_time(self, seconds):
        end_s = self.clock.now() + seconds
        self.until(lambda: self.clock.now() >= end_s)

    def start(self, plan):
        self.engine.handle(m.Start(plan))
        self.until(lambda: self.status.run or self.seen(m.Problem))

    def finish(self):
        self.until(lambda: self.seen(m.RunEnded))
        return self.seen(m.RunEnded)[-1]
