"""The fuzzy labelled neural gas."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from napari_fuzzyseg._core import training_kernel

from .._shared import Seed, prototype_count, require_number, typical_spread
from .._unlabelled import distances_to
from ._flsom import FINAL_RATE_SHARE, FLSOM, SCALE_SAMPLES, STAGES, best_labels
from ._flsom_steps import FAR

DEFAULT_PROTOTYPES = 49
FINAL_RANGE = 0.3


class FLNG(FLSOM):
    """FLSOM without a grid: a prototype's neighbourhood is its rank in distance from the sample.

    Parameters
    ----------
    n_prototypes : int, optional
        At most the number of samples. By default 49, or half the samples if that is fewer.
    beta, gamma, epochs, learning_rate, random_state : as in `FLSOM`

    Attributes
    ----------
    prototypes_ : (n_prototypes, n_features)
    label_vectors_ : (n_prototypes, n_classes), each entry in [0, 1]
    gamma_ : float

    Examples
    --------
    >>> X, y = [[0.0], [0.1], [1.0], [1.1]], ["a", "a", "b", "b"]
    >>> FLNG(n_prototypes=2, random_state=0).fit(X, y).predict([[0.9]]).tolist()
    ['b']
    """

    def __init__(
        self,
        n_prototypes: int | None = None,
        *,
        beta: float = 0.3,
        gamma: float | None = None,
        epochs: int | None = None,
        learning_rate: float = 0.5,
        random_state: Seed = None,
    ) -> None:
        self.n_prototypes = n_prototypes
        self.beta = beta
        self.gamma = gamma
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from samples X (n, n_features), with classes or label vectors as `FLSOM` does."""
        samples, targets = validate_data(self, X, y, dtype="f8", order="C", multi_output=True)
        labels = np.ascontiguousarray(self._label_vectors(targets))
        count = prototype_count(self.n_prototypes, DEFAULT_PROTOTYPES, len(samples))
        beta = require_number("beta", self.beta, most=0.999, zero=True)
        rate = require_number("learning_rate", self.learning_rate, most=1)
        order = self._order(len(samples), check_random_state(self.random_state))
        centre, spread = samples.mean(axis=0), typical_spread(samples)
        samples = samples - centre
        probe, prototypes = samples[order[:SCALE_SAMPLES]], samples[order[:count]]
        known = samples[labels.any(axis=1)], labels[labels.any(axis=1)]
        self.gamma_ = self._reach(probe, spread, np.zeros((1, len(centre))))
        vectors = best_labels(*known, prototypes, self.gamma_)
        ranges = np.geomspace(max(count / 4, 1), FINAL_RANGE, STAGES)
        rates = np.geomspace(rate, rate * FINAL_RATE_SHARE, STAGES)
        for part, reach, step in zip(np.array_split(order, STAGES), ranges, rates, strict=True):
            by_rank = np.exp(-np.minimum(np.arange(count) / reach, 50))
            settings = step, beta, self.gamma_
            flng_steps(
                samples, labels, part, prototypes, vectors, by_rank / by_rank.sum(), settings
            )
            self.gamma_ = min(self.gamma_, self._reach(probe, spread, prototypes))
        self.prototypes_ = prototypes + centre
        self.label_vectors_ = best_labels(*known, prototypes, self.gamma_)
        return self


@training_kernel
def flng_steps(
    samples: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    vectors: np.ndarray,
    by_rank: np.ndarray,
    settings: tuple[float, float, float],
) -> None:
    """Update prototypes (unit, feature) and label vectors (unit, class) in place."""
    rate, beta, gamma = settings
    distances = np.empty(len(prototypes))
    for index in order:
        sample, label = samples[index], labels[index]
        labelled = label.sum() > 0
        distances_to(sample, prototypes, distances)
        for unit in range(len(prototypes)):
            own, rank = distances[unit], 0
            for other in range(len(distances)):  # Counting vectorises, and beats a sort.
                rank += (distances[other] < own) | ((distances[other] == own) & (other < unit))
            pull = (1 - beta) * by_rank[rank]
            if labelled and own < FAR * 2 * gamma**2:
                reach = beta * np.exp(-own / (2 * gamma**2))
                for k in range(len(label)):
                    miss = label[k] - vectors[unit, k]
                    pull -= reach * miss * miss / 2
                    vectors[unit, k] += rate * reach * miss
            for i in range(len(sample)):
                prototypes[unit, i] += rate * pull * (sample[i] - prototypes[unit, i])
