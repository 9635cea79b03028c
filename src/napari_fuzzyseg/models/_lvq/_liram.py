"""Limited rank matrix learning vector quantisation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_fuzzyseg._core import training_kernel

from .._shared import Seed, canonical, require_count
from ._base import LVQ, rivals


class LiRaMLVQ(LVQ):
    """Nearest-prototype classifier that learns a projection; at full rank it is GMLVQ.

    Parameters
    ----------
    n_components : int, optional
        The rank M of the projection, at most the number of features. By default, full rank.
    prototypes_per_class : int, or one int per class
    epochs : int, optional
        Sweeps through the data. By default, enough for about 400,000 steps, at most 1,000.
    learning_rate, metric_learning_rate : float
        Starting rates of the prototypes and of the projection.
    keep_best : bool
        Keep the epoch of best training accuracy, as the cost and the accuracy can part ways.
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (n_prototypes, n_features)
    prototype_classes_ : (n_prototypes,)
    omega_ : (n_components, n_features), in canonical form; its squares sum to 1
    relevances_ : (n_features,), the diagonal of ``omega_.T @ omega_``

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> LiRaMLVQ(n_components=2, random_state=0).fit(X, y).transform(X).shape
    (150, 2)
    """

    def __init__(
        self,
        n_components: int | None = None,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        epochs: int | None = None,
        learning_rate: float = 0.01,
        metric_learning_rate: float = 0.001,
        keep_best: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.n_components = n_components
        self.prototypes_per_class = prototypes_per_class
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.metric_learning_rate = metric_learning_rate
        self.keep_best = keep_best
        self.random_state = random_state

    def _initial_metric(self, random: np.random.RandomState) -> np.ndarray:
        rank = self.n_features_in_
        if self.n_components is not None:
            rank = require_count("n_components", self.n_components)
        if rank > self.n_features_in_:
            raise ValueError(
                f"n_components={rank} exceeds n_features={self.n_features_in_}. "
                "Lower it, or pass None for full rank."
            )
        omega = random.uniform(-1, 1, (rank, self.n_features_in_))
        return omega / np.linalg.norm(omega)

    def _descend(self, *state: Any) -> None:
        liram_epoch(*state)

    def _publish(self, metric: np.ndarray) -> np.ndarray:
        self.omega_ = canonical(metric)
        self.relevances_ = (self.omega_**2).sum(axis=0)
        return self.omega_

    def _project(self, points: np.ndarray, metric: np.ndarray) -> np.ndarray:
        return points @ metric.T


@training_kernel
def liram_epoch(
    samples: np.ndarray,
    classes: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    owners: np.ndarray,
    omega: np.ndarray,
    rates: tuple[float, float],
) -> None:
    rank, n_features = omega.shape
    distances, offsets = np.empty(len(prototypes)), np.empty(prototypes.shape)
    projected = np.empty((len(prototypes), rank))
    for index in order:
        for j in range(len(prototypes)):
            for i in range(n_features):
                offsets[j, i] = samples[index, i] - prototypes[j, i]
            distances[j] = 0.0
            for m in range(rank):
                total = 0.0
                for i in range(n_features):
                    total += omega[m, i] * offsets[j, i]
                projected[j, m] = total
                distances[j] += total * total
        right, wrong, pull, push = rivals(distances, owners, classes[index])
        norm = 0.0
        for m in range(rank):
            near, far = 2 * pull * projected[right, m], 2 * push * projected[wrong, m]
            for i in range(n_features):
                prototypes[right, i] += rates[0] * near * omega[m, i]
            for i in range(n_features):
                prototypes[wrong, i] += rates[0] * far * omega[m, i]
            for i in range(n_features):
                omega[m, i] -= rates[1] * (near * offsets[right, i] + far * offsets[wrong, i])
                norm += omega[m, i] ** 2
        shrink = 1 / np.sqrt(norm)
        for m in range(rank):
            for i in range(n_features):
                omega[m, i] *= shrink
