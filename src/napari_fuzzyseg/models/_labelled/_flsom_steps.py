"""FLSOM's stochastic gradient steps."""

import numpy as np

from napari_fuzzyseg._core import training_kernel

# Beyond this exponent, g is under 1e-5 and the label term is skipped.
FAR = 12.0


@training_kernel
def heskes_winner(
    distances: np.ndarray, down: np.ndarray, across: np.ndarray, scratch: np.ndarray
) -> tuple[int, int]:
    """The (row, column) of the unit whose neighbourhood, not the unit alone, is nearest."""
    rows, columns = len(down), len(across)
    best, best_row, best_column = 0.0, 0, 0
    for row in range(rows):
        for column in range(columns):
            scratch[column] = 0.0
        for other in range(rows):
            weight, first = down[row, other], np.uintp(other * columns)
            if weight > 0:
                for column in range(columns):
                    scratch[column] += weight * distances[first + np.uintp(column)]
        for column in range(columns):
            total = 0.0
            for other in range(columns):
                total += across[column, other] * scratch[other]
            if total < best or row + column == 0:
                best, best_row, best_column = total, row, column
    return best_row, best_column


@training_kernel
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
    (down, across), (rate, beta, gamma) = grid, settings
    n_features, n_units = prototypes.shape
    distances, pulls, scratch = np.empty(n_units), np.empty(n_units), np.empty(len(across))
    for index in order:
        for unit in range(n_units):
            distances[unit] = 0.0
        for i in range(n_features):
            value = samples[index, i]
            for unit in range(n_units):
                distances[unit] += (value - prototypes[i, unit]) ** 2
        best_row, best_column = heskes_winner(distances, down, across, scratch)
        for row in range(len(down)):
            weight, first = (1 - beta) * down[best_row, row], np.uintp(row * len(across))
            for column in range(len(across)):
                pulls[first + np.uintp(column)] = weight * across[best_column, column]
        labelled = False
        for k in range(len(vectors)):
            labelled |= labels[index, k] > 0
        for unit in range(n_units if labelled else 0):
            exponent = distances[unit] / (2 * gamma**2)
            if exponent < FAR:
                reach, error = beta * np.exp(-exponent), 0.0
                for k in range(len(vectors)):
                    miss = labels[index, k] - vectors[k, unit]
                    error += miss * miss
                    vectors[k, unit] += rate * reach * miss
                pulls[unit] -= reach * error / 2
        for i in range(n_features):
            value = samples[index, i]
            for unit in range(n_units):
                prototypes[i, unit] += rate * pulls[unit] * (value - prototypes[i, unit])
