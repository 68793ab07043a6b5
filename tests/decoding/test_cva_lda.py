import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from sklearn.base import clone

from gaitloop.decoding.cva_lda import MONTAGE, CvaLdaDesign
from gaitloop.decoding.decoder import TrialFeatures
from gaitloop.decoding.estimators import CvaLda, discriminant_power
from gaitloop.decoding.evidence import DecisionRule, Evidence, choose_threshold
from gaitloop.decoding.scores import chance_level, score_trials, wilson_interval
from gaitloop.decoding.validation import held_out_probabilities, make_folds


def classes_apart(n_classes, n_features, seed=0):
    random = np.random.default_rng(seed)
    labels = np.arange(300) % n_classes
    noise = random.normal(size=(300, n_features)) @ random.normal(size=(n_features, n_features))
    return noise + random.normal(size=(n_classes, n_features))[labels], labels


@pytest.mark.parametrize("n_classes", [2, 4])
def test_discriminant_power_equals_literal_canonical_variate_analysis(n_classes):
    features, labels = classes_apart(n_classes, 8)
    means = np.array([features[labels == k].mean(axis=0) for k in range(n_classes)])[labels]
    within, between = features - means, means - features.mean(axis=0)
    values, vectors = scipy.linalg.eigh(between.T @ between, within.T @ within)
    power = np.zeros(8)
    for value, vector in zip(values[1 - n_classes :], vectors.T[1 - n_classes :], strict=True):
        power += value * np.array([np.corrcoef(x, within @ vector)[0, 1] ** 2 for x in within.T])
    np.testing.assert_allclose(discriminant_power(features, labels), power / power.sum())


def test_a_feature_that_holds_in_every_run_beats_one_that_held_once():
    random = np.random.default_rng(0)
    labels, runs = np.arange(1200) % 2, np.arange(1200) // 300
    features = random.normal(size=(1200, 5))
    features[:, 1] += labels
    features[:, 3] += 20 * labels * (runs == 0)
    assert clone(CvaLda(n_features=1)).fit(features, labels, runs).selected_.tolist() == [1]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_stored_weights_give_the_probabilities_of_scikit_learn(n_classes):
    features, labels = classes_apart(n_classes, 3 * 45)
    trials = [
        TrialFeatures(row[None], label, 0) for row, label in zip(features, labels, strict=True)
    ]
    fitted = CvaLdaDesign(["C3", "Cz", "C4"], 256).fit(trials)
    np.testing.assert_allclose(
        fitted.classify(features), CvaLda().fit(features, labels).predict_proba(features)
    )


def test_the_preset_has_the_papers_765_features_and_says_when_it_cannot():
    assert CvaLdaDesign(MONTAGE, 2048).feature_stage(2048).n_values == 765
    assert "ends at 45 Hz" in CvaLdaDesign(MONTAGE, 100).notes[-1]
    assert "common average" in CvaLdaDesign(["E1", "E2"], 256).notes[-1]


@pytest.mark.parametrize("n_runs", [1, 3])
def test_noise_scores_chance_because_features_are_chosen_inside_the_fold(n_runs):
    """Each trial's windows are nearly the same, so any leak would score near 1."""
    random = np.random.default_rng(1)
    trials = [
        TrialFeatures(
            random.normal(size=765) + 0.1 * random.normal(size=(8, 765)), n % 2, n * n_runs // 90
        )
        for n in range(90)
    ]
    folds, scheme = make_folds(trials)
    assert sorted(index for fold in folds for index in fold) == list(range(90))
    assert (scheme == "leave one run out") == (n_runs > 1)
    held_out = held_out_probabilities(CvaLdaDesign(MONTAGE, 256), trials, folds, lambda _: None)
    scores = score_trials(held_out, [trial.label for trial in trials], DecisionRule())
    assert not scores.fit
    assert scores.balanced_accuracy == pytest.approx(0.5, abs=0.13)


@pytest.mark.parametrize(("n", "k"), [(1, 2), (15, 2), (300, 2), (70, 7)])
def test_chance_and_interval_equal_scipy(n, k):
    assert chance_level(n, k) == scipy.stats.binom.ppf(0.95, n, 1 / k) / n
    expected = scipy.stats.binomtest(n // 2, n).proportion_ci(method="wilson")
    assert wilson_interval(n // 2 / n, n) == pytest.approx(tuple(expected), abs=1e-6)


def test_always_guessing_the_common_class_scores_chance():
    scores = score_trials([np.array([[0.9, 0.1]])] * 100, [0] * 90 + [1] * 10, DecisionRule())
    assert (scores.balanced_accuracy, scores.verdict, scores.chance) == (0.5, "chance", 23 / 36)


def test_evidence_follows_the_papers_smoothing():
    evidence, level = Evidence(DecisionRule(), 2), 0.5
    for step in range(1, 11):
        level = 0.95 * level + 0.05
        assert evidence.push(np.array([0.0, 1.0])) == (1 if step == 10 else None)
        assert evidence.level[1] == pytest.approx(level)
    assert (
        Evidence(DecisionRule(), 2, commands=[0]).first_command(np.tile([0.0, 1.0], (99, 1)))
        is None
    )


@pytest.mark.parametrize(("p", "threshold"), [(0.5, 0.53), (0.62, 0.62), (0.99, 0.7)])
def test_the_threshold_is_one_that_trials_reach(p, threshold):
    trials = [np.tile([p, 1 - p], (200, 1))] * 5
    assert choose_threshold(DecisionRule(), trials).threshold == threshold


def test_one_easy_class_does_not_make_a_model_ready():
    guesses = np.array([[1.0, 0, 0], [0, 1.0, 0], [0, 0, 1.0]])
    trials = [guesses[[n % 2]] for n in range(60)] + [guesses[[2]]] * 30
    scores = score_trials(trials, [0] * 30 + [1] * 30 + [2] * 30, DecisionRule())
    assert (scores.balanced_accuracy, scores.verdict) == (pytest.approx(2 / 3), "unclear")
