"""From recordings to a model with honest scores."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from gaitloop import __version__
from gaitloop.analysis import training_data
from gaitloop.analysis.training_data import LabelledRun
from gaitloop.analysis.trials import Events
from gaitloop.decoding.catalogue import DEFAULT_DECODER, find_decoder
from gaitloop.decoding.decoder import Design, TrialFeatures
from gaitloop.decoding.evidence import DecisionRule, choose_threshold
from gaitloop.decoding.model import Model, Provenance, TrainingFile
from gaitloop.decoding.pipeline import Pipeline
from gaitloop.decoding.scores import score_trials
from gaitloop.decoding.validation import held_out_probabilities, make_folds
from gaitloop.errors import GaitloopError

Progress = Callable[[float, str], None]


def calibrate(
    paths: Sequence[Path | str],
    decoder: str | None = None,
    events: Events | None = None,
    *,
    progress: Progress = lambda fraction, text: None,
) -> Model:
    """Train a decoder on cued runs, and score it by cross-validation.

    `events` gives each class's marker labels, such as `{"feet": ["T2"], ...}`. Gaitloop's own
    recordings need none, and name their paradigm's decoder too.
    """
    if not paths:
        raise GaitloopError("There is nothing to train on. Choose at least one run.")
    if decoder:
        find_decoder(decoder)
    training_data.check_events(events or {})
    runs: list[LabelledRun] = []
    for index, path in enumerate(map(Path, paths)):
        progress(0.3 * index / len(paths), f"Reading {path.name}")
        runs.append(training_data.read_run(path, events, runs))
    paradigm = runs[0].recording.settings.get("paradigm") or {}
    decoder = decoder or paradigm.get("decoder", DEFAULT_DECODER)
    channels, notes = training_data.shared_channels(runs)
    sfreq = min(run.recording.main.info.sfreq for run in runs)
    design = find_decoder(decoder).design(channels, sfreq)

    classes = list(events or sorted({epoch.label for run in runs for epoch in run.epochs}))
    rule = DecisionRule()
    trials = []
    for index, run in enumerate(runs):
        progress(0.3 + 0.3 * index / len(runs), f"Computing features of {run.recording.path.name}")
        trials += _features(design, run, index, classes, rule.settle_s)
    labels = [trial.label for trial in trials]
    training_data.check_counts({name: labels.count(k) for k, name in enumerate(classes)}, runs)
    if lost := sum(len(run.epochs) for run in runs) - len(trials):
        notes.append(f"{lost} trials are left out: too short, or with invalid samples.")

    folds, scheme = make_folds(trials)
    held_out = held_out_probabilities(
        design,
        trials,
        folds,
        lambda n: progress(0.6 + 0.3 * n / len(folds), f"Testing fold {n + 1} of {len(folds)}"),
    )
    rule = choose_threshold(rule, held_out)
    hits = [bool(p.mean(axis=0).argmax() == k) for p, k in zip(held_out, labels, strict=True)]
    progress(0.9, "Training on all trials")
    return Model.model_validate(
        {
            "decoder": decoder,
            "classes": classes,
            "channels": design.channels,
            "sfreq": sfreq,
            "decision": rule,
            "scores": score_trials(held_out, labels, rule),
            "notes": [*design.notes, *notes, *(note for r in runs for note in r.recording.notes)],
            "provenance": _provenance(runs, trials, hits, classes, scheme),
            "fitted": design.fit(trials),
        }
    )


def _features(
    design: Design, run: LabelledRun, index: int, classes: list[str], settle_s: float
) -> list[TrialFeatures]:
    stream = run.recording.main
    pipeline = Pipeline(stream.info, design.channels, design.feature_stage(stream.info.sfreq))
    outputs = pipeline.push(stream.times_s, stream.data)
    return [
        TrialFeatures(features, classes.index(epoch.label), index)
        for epoch in run.epochs
        if len(features := epoch.cut(outputs, settle_s))
    ]


def _provenance(
    runs: list[LabelledRun],
    trials: list[TrialFeatures],
    hits: list[bool],
    classes: list[str],
    scheme: str,
) -> Provenance:
    settings = [run.recording.settings for run in runs]
    epochs = [epoch for run in runs for epoch in run.epochs]
    return Provenance(
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
        gaitloop_version=__version__,
        files=tuple(
            TrainingFile(
                name=run.recording.path.name,
                folder=run.recording.path.resolve().parent.name,
                sha256=run.sha256,
                n_correct=sum(hit for t, hit in zip(trials, hits, strict=True) if t.run == index),
                n_trials=sum(trial.run == index for trial in trials),
            )
            for index, run in enumerate(runs)
        ),
        events={c: tuple(sorted({e.marker for e in epochs if e.label == c})) for c in classes},
        validation=scheme,
        participant=", ".join(sorted({s["participant"] for s in settings if s.get("participant")})),
        paradigm=(settings[0].get("paradigm") or {}).get("name", ""),
        simulated=any(s.get("simulated") for s in settings),
    )
