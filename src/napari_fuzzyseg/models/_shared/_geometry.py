"""Distances and scales that several methods share."""

import numpy as np
from scipy.spatial.distance import cdist


def squared_distances(points: np.ndarray, prototypes: np.ndarray) -> np.ndarray:
    return cdist(points, prototypes, "sqeuclidean")


def typical_spread(points: np.ndarray) -> float:
    """The root mean variance of the features; 1 for identical points."""
    return float(np.sqrt(points.var(axis=0).mean())) or 1.0


def canonical(omega: np.ndarray) -> np.ndarray:
    """The unique matrix with the same metric: scaled eigenvectors, largest entry positive."""
    _, strength, directions = np.linalg.svd(omega, full_matrices=False)
    largest = directions[np.arange(len(directions)), np.abs(directions).argmax(axis=1)]
    return (strength * np.sign(largest))[:, None] * directions


def grid_positions(shape: tuple[int, int]) -> np.ndarray:
    """The (row, column) of each unit of a map, in row-major order."""
    return np.indices(shape, dtype=np.float64).reshape(2, -1).T


def topographic_product(prototypes: np.ndarray, positions: np.ndarray) -> float:
    """How well a grid suits its data: near 0 is good, below 0 the grid has too few dimensions."""
    count = len(prototypes)
    if count < 2:
        return 0.0
    others = ~np.eye(count, dtype=bool)
    in_data = cdist(prototypes, prototypes)[others].reshape(count, -1)
    in_data = np.maximum(in_data, 1e-9 * in_data.max() or 1.0)
    on_grid = cdist(positions, positions)[others].reshape(count, -1)
    # A grid has many equal distances. The other space breaks the ties, or a perfect map would lose.
    by_grid, by_data = np.lexsort((in_data, on_grid)), np.lexsort((on_grid, in_data))
    both = np.log(in_data * on_grid)
    ratios = np.take_along_axis(both, by_grid, 1) - np.take_along_axis(both, by_data, 1)
    return float((ratios.cumsum(axis=1) / (2 * np.arange(1, count))).mean())


def local_distances(
    points: np.ndarray, prototypes: np.ndarray, psi: np.ndarray | None
) -> np.ndarray:
    """Squared distances (point, prototype), each under that prototype's own matrix, if any."""
    if psi is None:
        return squared_distances(points, prototypes)
    pairs = zip(prototypes, psi, strict=True)
    return np.stack([(((points - w) @ own.T) ** 2).sum(axis=1) for w, own in pairs], axis=1)


def nearest_by_class(distances: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """From (point, prototype) distances to those of each class's nearest prototype."""
    return np.stack([distances[:, owners == k].min(axis=1) for k in np.unique(owners)], axis=1)


def neighbourhood(size: int, width: float) -> np.ndarray:
    """The Gaussian h along one side of the grid. Rows sum to 1, or the corners would always win."""
    places = np.arange(size)
    weights = np.exp(-((places[:, None] - places) ** 2) / (2 * width**2))
    weights[weights < 1e-12] = 0
    return weights / weights.sum(axis=1, keepdims=True)
