"""High-throughput multidimensional scaling (HiT-MDS-2)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from napari_fuzzyseg._core import training_kernel

FISHER_A = 1.001
MOST_STEPS = 200


def hit_mds(distances: ArrayLike, n_components: int = 3) -> np.ndarray:
    """Place points so that their distances correlate as well as possible with the given ones.

    Parameters
    ----------
    distances : (n, n), symmetric and non-negative
    n_components : int

    Returns
    -------
    (n, n_components) coordinates, centred, on the scale of `distances`. The result is
    deterministic, and coincident points stay together.

    Examples
    --------
    >>> points = hit_mds([[0, 3, 4], [3, 0, 5], [4, 5, 0]], n_components=2)
    >>> float(np.linalg.norm(points[1] - points[2]).round(3))
    5.0
    """
    source = _checked(distances, n_components)
    largest = source.max()
    if largest == 0:
        return np.zeros((len(source), n_components))
    source = source / largest
    twin = (source < 1e-9).argmax(axis=1)
    pairs = squareform(source, checks=False)
    points = _classical_scaling(source, n_components)[twin]
    if np.abs(pdist(points) - pairs).max() > 1e-6:
        # Symmetric inputs start on a saddle, with distinct points on top of each other.
        points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)[twin]
        if pairs.std() < 1e-9:
            points = _spread_evenly(points)
        else:
            points = _climb(points, squareform(pairs - pairs.mean()))[twin]
    found = pdist(points)
    return (points - points.mean(axis=0)) * largest * (found @ pairs) / (found @ found)


def _checked(distances: ArrayLike, n_components: int) -> np.ndarray:
    source = np.asarray(distances, np.float64)
    if source.ndim != 2 or source.shape[0] != source.shape[1] or not source.size:
        raise ValueError(
            f"distances must be a square matrix, not of shape {source.shape}. For points, "
            "pass scipy.spatial.distance.cdist(points, points)."
        )
    if not np.isfinite(source).all() or source.min() < 0:
        raise ValueError("distances must be finite and not negative.")
    if max(np.abs(source - source.T).max(), source.diagonal().max()) > 1e-5 * source.max():
        raise ValueError("distances must be symmetric, with zeros on the diagonal.")
    if not isinstance(n_components, int | np.integer) or n_components < 1:
        raise ValueError(f"n_components must be a whole number above 0, not {n_components!r}.")
    return (source + source.T) / 2 * (1 - np.eye(len(source)))


def _classical_scaling(source: np.ndarray, n_components: int) -> np.ndarray:
    squares = source**2
    inner = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares) / 2
    strength, axes = np.linalg.eigh(inner)
    points = (axes * np.sqrt(strength.clip(0)))[:, ::-1][:, :n_components]
    return np.pad(points, ((0, 0), (0, n_components - points.shape[1])))


def _spread_evenly(points: np.ndarray) -> np.ndarray:
    """Equal distances correlate with nothing, so make the distances as equal as they can be."""
    for _ in range(MOST_STEPS):
        pull = squareform(1 / pdist(points).clip(1e-9))
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / len(points)
    return points


def _climb(points: np.ndarray, centred_source: np.ndarray) -> np.ndarray:
    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        slope = np.zeros(points.shape)
        return -fisher_z(flat.reshape(points.shape), centred_source, slope), -slope.ravel()

    options = {"maxiter": MOST_STEPS, "ftol": 1e-7}
    found = minimize(cost, points.ravel(), jac=True, method="L-BFGS-B", options=options)
    return found.x.reshape(points.shape)


@training_kernel
def fisher_z(points: np.ndarray, centred_source: np.ndarray, slope: np.ndarray) -> float:
    """Fisher's Z of the correlation between both sets of distances; adds its gradient to slope."""
    n, dimensions = points.shape
    target, mean = np.zeros((n, n)), 0.0
    for i in range(n):
        for j in range(i):
            for k in range(dimensions):
                target[i, j] += (points[i, k] - points[j, k]) ** 2
            target[i, j] = np.sqrt(target[i, j])
            mean += target[i, j] * 2 / (n * (n - 1))
    b, c, d = 0.0, 0.0, 1e-30
    for i in range(n):
        for j in range(i):
            b += centred_source[i, j] * (target[i, j] - mean)
            c += centred_source[i, j] ** 2
            d += (target[i, j] - mean) ** 2
    r = b / np.sqrt(c * d)
    factor = FISHER_A / (FISHER_A**2 - r**2) / (d * np.sqrt(c * d))
    for i in range(n):
        for j in range(i):
            if target[i, j] > 1e-9:
                pull = factor * (centred_source[i, j] * d - (target[i, j] - mean) * b)
                for k in range(dimensions):
                    step = pull * (points[i, k] - points[j, k]) / target[i, j]
                    slope[i, k] += step
                    slope[j, k] -= step
    return 0.5 * np.log((FISHER_A + r) / (FISHER_A - r))
