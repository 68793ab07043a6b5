import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from gaitloop.storage.readers import read_recording
from support import GAITLOOP, cli, streaming, wait_for, write_fif


def test_with_no_display_the_app_runs_the_headless_demo_and_says_so(tmp_path):
    if not sys.platform.startswith("linux"):
        pytest.skip("other systems always have a display")
    env = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM")}
    done = subprocess.run(
        [*GAITLOOP, "--json"], env=env | {"TMPDIR": str(tmp_path)}, capture_output=True, text=True
    )
    result = json.loads(done.stdout)
    assert (done.returncode, "no display" in done.stderr) == (0, True)
    assert result["online"]["accuracy"] > result["online"]["chance"]
    assert result["online"]["commands"] >= 20
    for path in result["recordings"][-2:]:
        for stream in pyxdf.load_xdf(path)[0]:
            channels = stream["info"]["desc"][0]["channels"][0]["channel"]
            assert len(channels) == int(stream["info"]["channel_count"][0])
            assert all(channel[key][0] for channel in channels for key in ("label", "type", "unit"))


def test_the_null_participant_scores_chance_and_is_not_fit(tmp_path):
    code, result, said = cli("demo", "--headless", "--null", "--out", tmp_path)
    assert (code, result["fit_for_feedback"]) == (0, False)
    assert "not fit for feedback" in said
    low, high = result["online"]["interval"]
    assert low < 0.5 < high


def test_calibrate_evaluate_and_replay_on_real_eeg(data_dir, tmp_path):
    runs = {n: data_dir / "physionet" / f"S001R{n:02d}.edf" for n in (6, 10, 14)}
    model = tmp_path / "new folder" / "model"
    _, trained, _ = cli(
        "calibrate", runs[6], runs[10], "--classes", "fists=T1, feet=T2", "--out", model
    )
    assert (trained["decoder"], trained["score"] > trained["chance"]) == ("cva-lda", True)
    _, scores, _ = cli("evaluate", model, runs[14])
    assert min(scores["auc"], scores["balanced_accuracy"]) > scores["chance"]

    main = read_recording(runs[14]).main
    rows = [
        row
        for row, name in enumerate(main.info.names)
        if name.upper() in map(str.upper, trained["channels"])
    ]
    bare = write_fif(
        tmp_path / "bare_raw.fif", [main.info.names[r] for r in rows], 160, main.data[rows]
    )
    tables = []
    for file in (runs[14], bare):
        assert cli("replay", model, file, "--out", tmp_path / "out.csv")[0] == 0
        tables.append(np.array(list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))))
    assert tables[0][0].tolist() == ["time", "p_fists", "p_feet", "command"]
    assert tables[0][1:3, 0].tolist() == ["0.99375", "1.05625"]
    assert set(tables[0][1:, 3]) == {"", "fists", "feet"}
    assert np.array_equal(tables[0][:, 3], tables[1][:, 3])
    np.testing.assert_allclose(*(table[1:, :3].astype(float) for table in tables), atol=1e-9)


def test_info(sim_runs):
    _, info, _ = cli("info", sim_runs[0])
    assert (info["sfreq"], info["simulated"]) == (256, True)
    assert info["n_samples"] == round(256 * info["duration_s"])
    assert info["channels"][-1] == {"name": "HEOG", "type": "eog", "unit": "microvolts"}
    assert info["events"]["imagine/extension"] == info["events"]["imagine/flexion"] == 6


def test_run_records_into_the_study_and_gives_feedback(sim_model, tmp_path):
    common = (
        "run",
        "--paradigm",
        "flexion-extension",
        "--source",
        "sim",
        "--headless",
        "--trials",
        4,
        "--seed",
        1,
    )
    _, first, _ = cli(*common, "--participant", "P01")
    assert Path(first["recording"]).parts[-3::2] == (
        "P01",
        "run-01_flexion-extension_calibration.xdf",
    )
    sim_model.save(tmp_path / "m.json")
    code, second, _ = cli(*common, "--model", tmp_path / "m.json", "--device", "virtual")
    moves = [e for e in read_recording(second["recording"]).log if e.get("action") == "command"]
    assert (code, len(moves)) == (0, second["online"]["commands"])
    assert moves


def test_a_streamed_file_is_recorded_sample_for_sample_with_its_markers(tmp_path, stream_name):
    data = np.random.default_rng(0).normal(0, 10, (2, 600))
    file = write_fif(tmp_path / "a_raw.fif", ["C3", "Cz"], 200, data, [(1.5, 0, "gó")])
    with streaming(file, "--name", stream_name, "--wait"):
        code, _, _ = cli(
            "record",
            "--source",
            f"lsl:{stream_name}",
            "--out",
            tmp_path / "b.xdf",
            "--duration",
            2.5,
        )
    recording = read_recording(tmp_path / "b.xdf")
    kept = recording.main.data
    first = int(np.abs(data[0] - kept[0, 0]).argmin())
    assert (code, recording.main.info.names) == (0, ["C3", "Cz"])
    assert kept.shape[1] > 400
    np.testing.assert_allclose(kept, data[:, first : first + kept.shape[1]])
    (marker,) = recording.markers
    assert (marker.label, marker.time_s) == ("gó", pytest.approx(1.5 - first / 200, abs=0.005))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_recording_ends_in_order_when_it_is_told_to(tmp_path):
    path = tmp_path / "a.xdf"
    with subprocess.Popen([*GAITLOOP, "record", "--source", "sim", "--out", path]) as process:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size > 50_000)
        finally:
            process.terminate()
    assert process.returncode == 0
    assert all("footer" in stream for stream in pyxdf.load_xdf(path)[0])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nothing.edf", "no file nothing.edf"),
        ("calibrate RUN --out new --decoder magic", "no decoder 'magic'"),
        ("calibrate RUN --out new --classes T1,T2", "CLASS=EVENT"),
        ("calibrate RUN --out taken.xdf", "already exists"),
        ("evaluate taken.xdf RUN", "not a Gaitloop model"),
        ("replay model RUN --out taken.xdf", "already exists"),
        ("record --source sim --out taken.xdf", "never overwritten"),
        ("record --source sim --out new.edf", ".xdf"),
        ("record --source sim --out new.xdf --duration -1", "above 0"),
        ("record --source usb --out new.xdf", "no source 'usb'"),
        ("run --paradigm hop --source sim", "no paradigm 'hop'"),
        ("run --paradigm flexion-extension --source sim --form feedback", "needs a model"),
        (
            "run --paradigm flexion-extension --source sim --headless --device rex",
            "no device 'rex'",
        ),
        (
            "run --paradigm flexion-extension --source sim --model model --threshold 0.4",
            "threshold",
        ),
        ("stream nothing.edf --name x", "no file nothing.edf"),
        ("dance", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_loses_nothing(
    sim_runs, sim_model, tmp_path, monkeypatch, line, message
):
    monkeypatch.chdir(tmp_path)
    Path("taken.xdf").write_text("precious")
    sim_model.save("model")
    code, result, said = cli(*(sim_runs[0] if word == "RUN" else word for word in line.split()))
    assert (code, result) == (2, None)
    assert message in said
    assert said.count("\n") == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model", "taken.xdf"]
    assert Path("taken.xdf").read_text() == "precious"
