"""Cross-validation that never lets a trial, or a window that overlaps it, train its own test."""

from collections.abc import Callable, Sequence

import numpy as np

from gaitloop.decoding.decoder import Design, TrialFeatures
from gaitloop.signal.streams import Array

N_FOLDS = 5
FEWEST_TRIALS = N_FOLDS  # of each class


def make_folds(trials: Sequence[TrialFeatures]) -> tuple[list[list[int]], str]:
    """The trials that each fold holds out, and the scheme in words.

    Whole runs are held out if what remains always has enough of each class. Otherwise each
    class's trials are cut, in order of time, into five blocks.
    """
    labels = np.array([trial.label for trial in trials])
    runs = np.array([trial.run for trial in trials])
    classes = np.unique(labels)
    if all(
        np.sum((runs != run) & (labels == label)) >= FEWEST_TRIALS - 1
        for run in np.unique(runs)
        for label in classes
    ):
        return [
            np.flatnonzero(runs == run).tolist() for run in np.unique(runs)
        ], "leave one run out"
    blocks = [np.array_split(np.flatnonzero(labels == label), N_FOLDS) for label in classes]
    folds = [sorted(np.concatenate(parts).tolist()) for parts in zip(*blocks, strict=True)]
    return folds, f"{N_FOLDS} chronological folds of whole trials"


def held_out_probabilities(
    design: Design,
    trials: Sequence[TrialFeatures],
    folds: Sequence[Sequence[int]],
    on_fold: Callable[[int], None],
) -> list[Array]:
    """Each trial's (n_windows, n_classes), from a decoder fitted without that trial's fold."""
    found: dict[int, Array] = {}
    for number, fold in enumerate(folds):
        on_fold(number)
        fitted = design.fit([trial for index, trial in enumerate(trials) if index not in fold])
        found |= {index: fitted.classify(trials[index].features) for index in fold}
    return [found[index] for index in range(len(trials))]
