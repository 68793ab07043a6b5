"""The cross-validated scores of cva-lda on PhysioNet's fists against feet."""

import argparse
import json
import os
from pathlib import Path

from gaitloop.analysis.calibration import calibrate

DATA = Path(os.environ.get("GAITLOOP_DATA") or Path(__file__).parents[2] / "shared" / "data")
RUNS = {"imagined": (6, 10, 14), "executed": (5, 9, 13)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    as_json = parser.parse_args().json
    people = sorted({path.name[:4] for path in DATA.glob("physionet/S*R*.edf")})
    if not people:
        raise SystemExit(f"There are no recordings in {DATA / 'physionet'}. Set GAITLOOP_DATA.")
    results = {}
    for person in people:
        for task, runs in RUNS.items():
            paths = [
                p for run in runs if (p := DATA / f"physionet/{person}R{run:02d}.edf").exists()
            ]
            scores = calibrate(paths, events={"fists": ["T1"], "feet": ["T2"]}).scores
            results[f"{person} {task}"] = scores.model_dump()
            if not as_json:
                print(f"{person} {task}: {scores.summary} {scores.headline}.")
    if as_json:
        print(json.dumps(results))


if __name__ == "__main__":
    main()
