"""Generalised relevance learning vector quantisation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_fuzzyseg._core import training_kernel

from .._shared import Seed
from ._base import LVQ, rivals


class GRLVQ(LVQ):
    """Nearest-prototype classifier that learns one relevance per feature.

    Parameters
    ----------
    prototypes_per_class : int, or one int per class
    epochs : int, optional
        Sweeps through the data. By default, enough for about 400,000 steps, at most 1,000.
    learning_rate, metric_learning_rate : float
        Starting rates of the prototypes and of the relevances.
    keep_best : bool
        Keep the epoch of best training accuracy, as the cost and the accuracy can part ways.
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (n_prototypes, n_features)
    prototype_classes_ : (n_prototypes,)
    relevances_ : (n_features,), non-negative with sum 1

    Examples
    --------
    >>> X, y = [[0, 5], [1, 0], [8, 5], [9, 0]], ["a", "a", "b", "b"]
    >>> GRLVQ(random_state=0).fit(X, y).predict([[7, 3]]).tolist()
    ['b']
    """

    def __init__(
        self,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        epochs: int | None = None,
        learning_rate: float = 0.01,
        metric_learning_rate: float = 1e-4,
        keep_best: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.prototypes_per_class = prototypes_per_class
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.metric_learning_rate = metric_learning_rate
        self.keep_best = keep_best
        self.random_state = random_state

    def _initial_metric(self, random: np.random.RandomState) -> np.ndarray:
        return np.full(self.n_features_in_, 1 / self.n_features_in_)

    def _descend(self, *state: Any) -> None:
        grlvq_epoch(*state)

    def _publish(self, metric: np.ndarray) -> np.ndarray:
        self.relevances_ = metric
        return metric

    def _project(self, points: np.ndarray, metric: np.ndarray) -> np.ndarray:
        return points * np.sqrt(metric)


@training_kernel
def grlvq_epoch(
    samples: np.ndarray,
    classes: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    owners: np.ndarray,
    relevances: np.ndarray,
    rates: tuple[float, float],
) -> None:
    distances, updated = np.empty(len(prototypes)), np.empty(len(relevances))
    for index in order:
        sample = samples[index]
        for j in range(len(prototypes)):
            total = 0.0
            for i in range(len(sample)):
                total += relevances[i] * (sample[i] - prototypes[j, i]) ** 2
            distances[j] = total
        right, wrong, pull, push = rivals(distances, owners, classes[index])
        total = 0.0
        for i in range(len(sample)):
            near, far = sample[i] - prototypes[right, i], sample[i] - prototypes[wrong, i]
            prototypes[right, i] += 2 * rates[0] * pull * relevances[i] * near
            prototypes[wrong, i] += 2 * rates[0] * push * relevances[i] * far
            updated[i] = max(0.0, relevances[i] - rates[1] * (pull * near**2 + push * far**2))
            total += updated[i]
        if total > 0:
            for i in range(len(sample)):
                relevances[i] = updated[i] / total
