"""LiRaM LVQ with a small local metric on top of the shared projection."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from napari_fuzzyseg._core import training_kernel

from .._shared import Seed, local_distances, nearest_by_class
from ._base import rivals
from ._liram import LiRaMLVQ


class LocalLiRaMLVQ(LiRaMLVQ):
    """Localised LiRaM: the distance is |Psi Omega (x - w)|^2, so class borders can curve.

    Parameters
    ----------
    n_components, prototypes_per_class : as in `LiRaMLVQ`
    local : "class" or "prototype"
        What each matrix Psi belongs to.
    epochs, learning_rate, metric_learning_rate, random_state : as in `LiRaMLVQ`

    Attributes
    ----------
    prototypes_, prototype_classes_, omega_, relevances_ : as in `LiRaMLVQ`
    psi_ : (n_prototypes, n_components, n_components), to be applied after `omega_`

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> LocalLiRaMLVQ(n_components=2, random_state=0).fit(*load_iris(return_X_y=True)).psi_.shape
    (3, 2, 2)
    """

    keep_best = False  # Epochs are compared in the shared projection, which ignores Psi.

    def __init__(
        self,
        n_components: int | None = None,
        prototypes_per_class: int | Sequence[int] = 1,
        *,
        local: str = "class",
        epochs: int | None = None,
        learning_rate: float = 0.01,
        metric_learning_rate: float = 0.001,
        random_state: Seed = None,
    ) -> None:
        self.n_components = n_components
        self.prototypes_per_class = prototypes_per_class
        self.local = local
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.metric_learning_rate = metric_learning_rate
        self.random_state = random_state

    def _initial_metric(self, random: np.random.RandomState) -> np.ndarray:
        if self.local not in ("class", "prototype"):
            raise ValueError(f'local must be "class" or "prototype", not {self.local!r}.')
        omega, counts = super()._initial_metric(random), self._counts()
        classes = np.repeat(np.arange(len(counts)), counts)
        self._matrix_of = classes if self.local == "class" else np.arange(len(classes))
        self._psi = np.tile(np.eye(len(omega)), (self._matrix_of[-1] + 1, 1, 1))
        return omega

    def _descend(self, *state: Any) -> None:
        samples, classes, order, prototypes, owners, omega, (rate, metric_rate) = state
        metric, rates = (omega, self._psi, self._matrix_of), (rate, metric_rate, metric_rate)
        local_liram_epoch(samples, classes, order, prototypes, owners, metric, rates)

    def _publish(self, metric: np.ndarray) -> np.ndarray:
        omega = super()._publish(metric)
        # The canonical form turns the projection, so Psi turns back.
        self.psi_ = self._psi[self._matrix_of] @ (metric @ np.linalg.pinv(omega))
        return omega

    def _class_distances(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False) @ self.omega_.T
        distances = local_distances(points, self.prototypes_ @ self.omega_.T, self.psi_)
        return nearest_by_class(distances, self.prototype_classes_)


@training_kernel
def local_liram_epoch(
    samples: np.ndarray,
    classes: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    owners: np.ndarray,
    metric: tuple[np.ndarray, np.ndarray, np.ndarray],
    rates: tuple[float, float, float],
) -> None:
    """`metric` is Omega, the Psis and each prototype's Psi; `rates` are for w, Omega and Psi."""
    omega, psi, matrix_of = metric
    (rank, n_features), count = omega.shape, len(prototypes)
    distances, offsets = np.empty(count), np.empty(prototypes.shape)
    shared, local, back = np.empty((count, rank)), np.empty((count, rank)), np.empty((2, rank))
    for index in order:
        for j in range(count):
            for i in range(n_features):
                offsets[j, i] = samples[index, i] - prototypes[j, i]
            _multiply(omega, offsets, shared, j)
            distances[j] = _multiply(psi[matrix_of[j]], shared, local, j)
        right, wrong, pull, push = rivals(distances, owners, classes[index])
        for side, j, slope in ((0, right, 2 * pull), (1, wrong, 2 * push)):
            own = psi[matrix_of[j]]
            back[side] = 0.0
            for m in range(rank):
                for n in range(rank):
                    back[side, n] += slope * own[m, n] * local[j, m]
                    own[m, n] -= rates[2] * slope * local[j, m] * shared[j, n]
            _rescale(own, rank)
            for m in range(rank):
                for i in range(n_features):
                    prototypes[j, i] += rates[0] * back[side, m] * omega[m, i]
        if rates[1] > 0:
            for m in range(rank):
                near, far = rates[1] * back[0, m], rates[1] * back[1, m]
                for i in range(n_features):
                    omega[m, i] -= near * offsets[right, i] + far * offsets[wrong, i]
            _rescale(omega, 1)


@training_kernel
def _multiply(matrix: np.ndarray, vectors: np.ndarray, out: np.ndarray, row: int) -> float:
    """out[row] = matrix @ vectors[row]; returns its squared length."""
    length = 0.0
    for m in range(len(matrix)):
        total = 0.0
        for i in range(matrix.shape[1]):
            total += matrix[m, i] * vectors[row, i]
        out[row, m] = total
        length += total * total
    return length


@training_kernel
def _rescale(matrix: np.ndarray, sum_of_squares: int) -> None:
    flat, total = matrix.reshape(-1), 0.0
    for i in range(len(flat)):
        total += flat[i] ** 2
    factor = np.sqrt(sum_of_squares / total)
    for i in range(len(flat)):
        flat[i] *= factor
