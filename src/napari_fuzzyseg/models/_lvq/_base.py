"""What GRLVQ and LiRaM LVQ share: prototypes with crisp classes, and the descent schedule."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from napari_fuzzyseg._core import training_kernel

from .._shared import (
    Seed,
    nearest_by_class,
    require_count,
    require_number,
    squared_distances,
    typical_spread,
)

# The published schedule: rates fall as 1 / (1 + DECAY * epoch).
DECAY = 1e-4
DEFAULT_STEPS = 400_000
MOST_DEFAULT_EPOCHS = 1000
SCORED_SAMPLES = 2000


class LVQ(ClassifierMixin, TransformerMixin, BaseEstimator, ABC):
    """Stochastic descent on the GLVQ cost. Subclasses supply the metric."""

    prototypes_per_class: int | Sequence[int]
    epochs: int | None
    learning_rate: float
    metric_learning_rate: float
    keep_best: bool
    random_state: Seed

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn prototypes and metric from samples X (n, n_features) of classes y (n,)."""
        samples, targets = validate_data(self, X, y, dtype=np.float64, order="C")
        check_classification_targets(targets)
        self.classes_, classes = np.unique(targets, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y holds only one class; give samples of at least two.")
        rate = require_number("learning_rate", self.learning_rate)
        metric_rate = require_number("metric_learning_rate", self.metric_learning_rate, zero=True)
        random = check_random_state(self.random_state)

        # The published rates assume unit variance; one common scale leaves the metric alone.
        centre, spread = samples.mean(axis=0), typical_spread(samples)
        samples = (samples - centre) / spread
        owners = np.repeat(np.arange(len(self.classes_)), self._counts())
        prototypes = self._initial_prototypes(samples, classes, owners, random)
        metric = self._initial_metric(random)
        self.n_iter_ = self._epochs(len(samples))
        delay = self.n_iter_ // 20  # prototypes settle before the metric moves
        scored = random.permutation(len(samples))[:SCORED_SAMPLES]
        best, most_correct = (prototypes, metric), 0
        for epoch in range(self.n_iter_):
            rates = (
                rate / (1 + DECAY * epoch),
                metric_rate / (1 + DECAY * (epoch - delay)) if epoch >= delay else 0.0,
            )
            order = random.permutation(len(samples))
            self._descend(samples, classes, order, prototypes, owners, metric, rates)
            if self.keep_best:
                projected = self._project(samples[scored], metric)
                nearest = squared_distances(projected, self._project(prototypes, metric)).argmin(1)
                correct = int(np.count_nonzero(owners[nearest] == classes[scored]))
                if correct >= most_correct:
                    best, most_correct = (prototypes.copy(), metric.copy()), correct

        prototypes, metric = best
        self.prototypes_ = prototypes * spread + centre
        self.prototype_classes_ = self.classes_[owners]
        self._metric = self._publish(metric)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Map samples to the space in which the learnt distance is Euclidean."""
        check_is_fitted(self)
        return self._project(validate_data(self, X, dtype=np.float64, reset=False), self._metric)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class of the nearest prototype."""
        nearest = self._class_distances(X).argmin(axis=1)
        return self.classes_[nearest]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Memberships (n, n_classes), inverse to each class's smallest distance, squared."""
        return softmax(-2 * np.log(self._class_distances(X) + 1e-300), axis=1)

    def _class_distances(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        points = self._project(validate_data(self, X, dtype=np.float64, reset=False), self._metric)
        distances = squared_distances(points, self._project(self.prototypes_, self._metric))
        return nearest_by_class(distances, self.prototype_classes_)

    def _counts(self) -> list[int]:
        asked: Any = self.prototypes_per_class
        counts = list(asked) if np.ndim(asked) else [asked] * len(self.classes_)
        if len(counts) != len(self.classes_):
            raise ValueError(
                f"prototypes_per_class has {len(counts)} entries, but y has "
                f"{len(self.classes_)} classes. Give one number, or one per class."
            )
        return [require_count("prototypes_per_class", count) for count in counts]

    def _initial_prototypes(
        self,
        samples: np.ndarray,
        classes: np.ndarray,
        owners: np.ndarray,
        random: np.random.RandomState,
    ) -> np.ndarray:
        return np.array([_mean_of_a_third(samples[classes == k], random) for k in owners])

    def _epochs(self, n_samples: int) -> int:
        if self.epochs is None:
            return int(np.clip(DEFAULT_STEPS // n_samples, 5, MOST_DEFAULT_EPOCHS))
        return require_count("epochs", self.epochs)

    @abstractmethod
    def _initial_metric(self, random: np.random.RandomState) -> np.ndarray: ...

    @abstractmethod
    def _descend(self, *state: Any) -> None:
        """Run one epoch in place."""

    @abstractmethod
    def _publish(self, metric: np.ndarray) -> np.ndarray:
        """Set the public attributes of the metric, and return its final form."""

    @abstractmethod
    def _project(self, points: np.ndarray, metric: np.ndarray) -> np.ndarray: ...


def _mean_of_a_third(samples: np.ndarray, random: np.random.RandomState) -> np.ndarray:
    return samples[random.permutation(len(samples))[: max(1, len(samples) // 3)]].mean(axis=0)


@training_kernel
def rivals(distances: np.ndarray, owners: np.ndarray, target: int) -> tuple[int, int, float, float]:
    """The nearest right and wrong prototype, and the slope of mu in each one's distance."""
    right, wrong = -1, -1
    for j in range(len(owners)):
        if owners[j] == target:
            if right < 0 or distances[j] < distances[right]:
                right = j
        elif wrong < 0 or distances[j] < distances[wrong]:
            wrong = j
    total = distances[right] + distances[wrong] + 1e-12
    return right, wrong, 2 * distances[wrong] / total**2, -2 * distances[right] / total**2
