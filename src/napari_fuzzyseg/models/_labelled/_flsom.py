"""The fuzzy labelled self-organising map."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from .._shared import (
    Seed,
    grid_positions,
    neighbourhood,
    random_order,
    require_count,
    require_grid,
    require_number,
    squared_distances,
    topographic_product,
    typical_spread,
)
from ._flsom_steps import flsom_steps

DEFAULT_STEPS = 30_000
STAGES = 25  # of the schedule; the width and the rate are constant within one
FINAL_WIDTH = 0.4
FINAL_RATE_SHARE = 0.05
SCALE_SAMPLES = 500


class FLSOM(ClassifierMixin, BaseEstimator):
    """A self-organising map whose units learn a fuzzy label beside their prototype.

    Parameters
    ----------
    shape : (rows, columns) of the grid
    beta : float in [0, 1)
        The weight of label accuracy against the map's quantisation error.
    gamma : float, optional
        How far, in the units of X, a sample's label reaches. By default it follows the
        distance between the samples and their nearest prototypes.
    epochs : int, optional
        Sweeps through the data. By default, 30,000 steps or one sweep, whichever is more.
    learning_rate : float in (0, 1]
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (rows * columns, n_features), row-major
    label_vectors_ : (rows * columns, n_classes), each entry in [0, 1]
    gamma_ : float
    topographic_product_ : float, near 0 where the grid suits the data

    Examples
    --------
    >>> X = [[0.0], [0.1], [1.0], [1.1], [0.5]]
    >>> y = [[1, 0], [1, 0], [0.3, 0.7], [0.3, 0.7], [0, 0]]  # the last is unlabelled
    >>> FLSOM(shape=(1, 5), random_state=0).fit(X, y).predict_proba([[1.1]]).round(1).tolist()
    [[0.3, 0.7]]
    """

    def __init__(
        self,
        shape: tuple[int, int] = (7, 7),
        *,
        beta: float = 0.3,
        gamma: float | None = None,
        epochs: int | None = None,
        learning_rate: float = 0.5,
        random_state: Seed = None,
    ) -> None:
        self.shape = shape
        self.beta = beta
        self.gamma = gamma
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from samples X (n, n_features).

        `y` holds classes (n,), or label vectors (n, n_classes) in [0, 1] that need not sum
        to 1. A vector of zeros marks an unlabelled sample; `classes_` then numbers the columns.
        """
        samples, targets = validate_data(self, X, y, dtype=np.float64, multi_output=True)
        labels = self._label_vectors(targets)
        shape, centre = require_grid(self.shape), samples.mean(axis=0)
        prototypes, vectors = self._train(samples - centre, labels, shape)
        self.prototypes_, self.label_vectors_ = prototypes + centre, vectors
        self.topographic_product_ = topographic_product(self.prototypes_, grid_positions(shape))
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """The label vectors of nearby prototypes, blended. Possibilistic ones need not sum to 1."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        distances = squared_distances(samples, self.prototypes_)
        return softmax(-distances / (2 * self.gamma_**2), axis=1) @ self.label_vectors_

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class of the largest membership."""
        largest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[largest]

    def _label_vectors(self, targets: np.ndarray) -> np.ndarray:
        if targets.ndim == 1 or targets.shape[1] == 1:
            targets = column_or_1d(targets, warn=True)
            check_classification_targets(targets)
            self.classes_, classes = np.unique(targets, return_inverse=True)
            return np.eye(len(self.classes_))[classes]
        labels = np.asarray(targets, np.float64)
        if labels.min() < 0 or labels.max() > 1 + 1e-6 or not labels.any():
            raise ValueError("Label vectors in y must lie in [0, 1], and not all may be zero.")
        self.classes_ = np.arange(labels.shape[1])
        return np.minimum(labels, 1)

    def _train(
        self, samples: np.ndarray, labels: np.ndarray, shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        beta = require_number("beta", self.beta, most=0.999, zero=True)
        rate = require_number("learning_rate", self.learning_rate, most=1)
        random = check_random_state(self.random_state)
        order = self._order(len(samples), random)
        probe = samples[order[:SCALE_SAMPLES]]
        spread, known = typical_spread(probe), labels.any(axis=1)
        prototypes = _principal_plane(samples, shape)
        self.gamma_ = self._reach(probe, spread, prototypes)
        vectors = best_labels(samples[known], labels[known], prototypes, self.gamma_)

        # The kernel wants units last, so that its loops run along them.
        prototypes_t, vectors_t = prototypes.T.copy(), vectors.T.copy()
        samples, labels = np.ascontiguousarray(samples), np.ascontiguousarray(labels)
        widths = np.geomspace(max(*shape, 2) / 4, FINAL_WIDTH, STAGES)
        rates = np.geomspace(rate, rate * FINAL_RATE_SHARE, STAGES)
        for part, width, step in zip(np.array_split(order, STAGES), widths, rates, strict=True):
            # Never wider: the label term repels prototypes, and gamma would chase them outward.
            self.gamma_ = min(self.gamma_, self._reach(probe, spread, prototypes_t.T))
            grid = neighbourhood(shape[0], width), neighbourhood(shape[1], width)
            settings = step, beta, self.gamma_
            flsom_steps(samples, labels, part, prototypes_t, vectors_t, grid, settings)
        prototypes = prototypes_t.T.copy()
        return prototypes, best_labels(samples[known], labels[known], prototypes, self.gamma_)

    def _order(self, n_samples: int, random: np.random.RandomState) -> np.ndarray:
        if self.epochs is None:
            epochs = -(-DEFAULT_STEPS // n_samples)
        else:
            epochs = require_count("epochs", self.epochs)
        return random_order(n_samples, epochs * n_samples, random)

    def _reach(self, probe: np.ndarray, spread: float, prototypes: np.ndarray) -> float:
        if self.gamma is not None:
            return require_number("gamma", self.gamma)
        # A matrix product is several times faster than differences, and exact enough here.
        scores = (prototypes**2).sum(axis=1)[:, None] - 2 * prototypes @ probe.T
        nearest = np.median(scores.min(axis=0) + (probe**2).sum(axis=1))
        return float(max(0.5 * np.sqrt(max(nearest, 0)), 0.02 * spread))


def _principal_plane(samples: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """An ordered start: the grid laid flat, its longer side along the first principal axis."""
    _, strength, directions = np.linalg.svd(samples, full_matrices=False)
    axes = (strength[:2, None] * directions[:2]) / np.sqrt(len(samples))
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    places = 3 * ((grid_positions(shape) + 0.5) / shape - 0.5)
    return (places if shape[0] >= shape[1] else places[:, ::-1])[:, : len(axes)] @ axes


def best_labels(
    samples: np.ndarray, labels: np.ndarray, prototypes: np.ndarray, gamma: float
) -> np.ndarray:
    """Where the label update comes to rest: each unit's g-weighted mean label."""
    weights = softmax(-squared_distances(prototypes, samples) / (2 * gamma**2), axis=1)
    return np.clip(weights @ labels, 0, 1)
