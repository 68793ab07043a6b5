"""The classifiers, as scikit-learn estimators."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from gaitloop.signal.streams import Array


def discriminant_power(features: Array, labels: NDArray[Any]) -> Array:
    """Each feature's share, summing to 1, of the discriminant power that CVA finds in one run.

    CVA weights the squared within-class correlation of a feature with each canonical variate by
    the variate's eigenvalue. Summed over variates, that is the feature's between-class scatter
    over its within-class scatter, times a constant. This form needs no matrix inverse, so it
    holds with more features than windows too.
    """
    groups = [features[labels == label] for label in np.unique(labels)]
    centre = features.mean(axis=0)
    between = sum(len(group) * (group.mean(axis=0) - centre) ** 2 for group in groups)
    within = sum(len(group) * group.var(axis=0) for group in groups)
    ratio = np.asarray(between / np.maximum(within, 1e-12))
    return np.asarray(ratio / max(ratio.sum(), 1e-300))


class CvaLda(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Keeps the features of most discriminant power, and classifies them with shrinkage LDA.

    Liu, Chen, Lee, Pei and Millán (2017). `X` is (n_windows, n_features). Priors are equal.
    After `fit`: `power_` (n_features,), summing to 1; `selected_`, the columns kept; and `lda_`.
    """

    def __init__(self, n_features: int = 10) -> None:
        self.n_features = n_features

    def fit(self, X: Array, y: NDArray[Any], runs: NDArray[Any] | None = None) -> Self:
        """`runs` gives each window's run. Power is pooled over runs, favouring stable features."""
        self.classes_ = np.unique(y)
        runs = np.zeros(len(y)) if runs is None else runs
        parts = [runs == run for run in np.unique(runs) if len(np.unique(y[runs == run])) > 1]
        shares = [discriminant_power(X[part], y[part]) for part in parts]
        self.power_ = np.mean(shares, axis=0) if shares else discriminant_power(X, y)
        self.selected_ = np.argsort(-self.power_, kind="stable")[: self.n_features]
        priors = np.full(len(self.classes_), 1 / len(self.classes_))
        self.lda_ = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
        self.lda_.fit(X[:, self.selected_], y)
        return self

    def predict_proba(self, X: Array) -> Array:
        return np.asarray(self.lda_.predict_proba(X[:, self.selected_]))

    def predict(self, X: Array) -> NDArray[Any]:
        return np.asarray(self.lda_.predict(X[:, self.selected_]))
