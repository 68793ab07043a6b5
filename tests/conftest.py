"""Keeps the suite to itself: LSL on loopback, its own display and its own settings."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
ROOT = Path(__file__).parents[1]
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "lsl_api.cfg")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    home = tempfile.TemporaryDirectory(prefix="gaitloop-tests-")
    config.add_cleanup(home.cleanup)
    os.environ["GAITLOOP_HOME"] = home.name
    if not sys.platform.startswith("linux"):
        return
    os.environ.pop("WAYLAND_DISPLAY", None)
    if not shutil.which("Xvfb"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    server = subprocess.Popen(
        [*command, "-terminate"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    config.xvfb = server


@pytest.fixture(scope="session", autouse=True)
def _display(qapp):
    """The application is the display's first client, and Xvfb ends when its last has gone."""


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """A home of its own for each test, which may leave no process or thread behind."""
    monkeypatch.setenv("GAITLOOP_HOME", str(tmp_path / "home"))
    before = set(threading.enumerate())
    yield
    children = multiprocessing.active_children()
    for child in children:
        child.kill()
    assert not children
    assert set(threading.enumerate()) <= before


@pytest.fixture(scope="session")
def data_dir():
    folder = Path(os.environ.get("GAITLOOP_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"the public recordings are not in {folder}; set GAITLOOP_DATA")
    return folder


@pytest.fixture(scope="session")
def physionet_model(data_dir):
    from gaitloop.analysis.calibration import calibrate

    runs = [data_dir / "physionet" / f"S001R{run}.edf" for run in ("06", "10")]
    return calibrate(runs, events={"fists": ["T1"], "feet": ["T2"]})


@pytest.fixture(scope="session")
def sim_runs(tmp_path_factory):
    from support import record_simulated

    folder = tmp_path_factory.mktemp("runs")
    return [record_simulated(folder / f"run-{seed}.xdf", trials=12, seed=seed) for seed in (1, 2)]


@pytest.fixture(scope="session")
def sim_model(sim_runs):
    from gaitloop.analysis.calibration import calibrate

    return calibrate(sim_runs)


@pytest.fixture
def stream_name():
    return f"test{uuid.uuid4().hex[:8]}"
