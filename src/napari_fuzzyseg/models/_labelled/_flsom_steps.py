"""FLSOM's stochastic gradient steps."""

import math

import numpy as np

from napari_fuzzyseg._core import training_kernel

# Beyond this exponent, g is under 1e-5 and the label term is skipped.
FAR = 12.0


def flsom_steps(
    samples: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    prototypes: np.ndarray,
    vectors: np.ndarray,
    grid: tuple[np.ndarray, np.ndarray],
    settings: tuple[float, float, float],
) -> None:
    """Update prototypes (feature, unit) and label vectors (class, unit) in place.

    The cost is not free of units, so it is taken with distances measured in gammas.
    """
    known, scratch = labels[order].any(axis=1), np.empty((3, prototypes.shape[1]))
    _steps(samples, labels, order, known, prototypes, vectors, *grid, *settings, *scratch)


@training_kernel
def _steps(
    samples: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    known: np.ndarray,
    prototypes: np.ndarray,
    vectors: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    rate: float,
    beta: float,
    gamma: float,
    distances: np.ndarray,
    pulls: np.ndarray,
    sums: np.ndarray,
) -> None:
    (n_features, n_units), rows, columns = prototypes.shape, down.shape[0], across.shape[0]
    for step in range(order.shape[0]):
        index = order[step]
        for unit in range(n_units):
            distances[unit] = 0.0
        for i in range(n_features):
            value = samples[index, i]
            for unit in range(n_units):
                apart = value - prototypes[i, unit]
                distances[unit] += apart * apart
        # Heskes' winner: the unit whose neighbourhood, not the unit alone, is nearest.
        best, best_row, best_column = 0.0, 0, 0
        for row in range(rows):
            for column in range(columns):
                total = 0.0
                for other in range(rows):
                    total += down[row, other] * distances[other * columns + column]
                sums[column] = total
            for column in range(columns):
                total = 0.0
                for other in range(columns):
                    total += across[column, other] * sums[other]
                if total < best or row + column == 0:
                    best, best_row, best_column = total, row, column
        for unit in range(n_units):
            pull = (
                (1 - beta) * down[best_row, unit // columns] * across[best_column, unit % columns]
            )
            exponent = distances[unit] / (2 * gamma * gamma)
            if known[step] and exponent < FAR:
                reach = beta * math.exp(-exponent)
                for k in range(vectors.shape[0]):
                    miss = labels[index, k] - vectors[k, unit]
                    pull -= reach * miss * miss / 2
                    vectors[k, unit] += rate * reach * miss
            pulls[unit] = pull
        for i in range(n_features):
            value = samples[index, i]
            for unit in range(n_units):
                prototypes[i, unit] += rate * pulls[unit] * (value - prototypes[i, unit])
