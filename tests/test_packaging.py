import os
import subprocess
import sys
import zipfile

from support import ROOT


def test_the_wheel_holds_all_that_the_checkout_does_and_runs_outside_it(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for folder in ("paradigms", "assets"):
        for file in (ROOT / folder).rglob("*.*"):
            if file.suffix != ".pyc":
                assert (tmp_path / "site/gaitloop/bundled" / file.relative_to(ROOT)).is_file()
    script = (
        "from gaitloop.cli import main; from gaitloop.files import bundled\n"
        "print(bundled('assets'))\n"
        "exit(main('run --paradigm flexion-extension --source sim --headless --trials 2'.split()))"
    )
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path))
