"""A regularised linear fit, which gives the prototype methods a projection to start from.

The pixels of a stroke are near copies, so a projection that is learnt from nothing memorises them.
"""

import numpy as np
from scipy.linalg import eigh

from ._shared import Cost, descend

RIDGE = 3e-4  # for features whose variances sum to about 1
MAX_DISCRIMINANTS = 24
# Directions beside the discriminant's. More weight lets a classifier bend, and memorise strokes.
SPARE_WEIGHT, CURVED_DIMENSIONS, CURVED_DEVIATION = 0.15, 3, 8.0


def balanced_weights(targets: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """(sample, class) weights that sum to 1, and to the same for every class.

    `counts` says how many samples each stands for.
    """
    shares = targets / targets.sum(axis=1, keepdims=True)
    masses = shares if counts is None else shares * counts[:, None]
    per_sample = (masses / masses.sum(axis=0).clip(1e-9)).sum(axis=1, keepdims=True)
    return shares * per_sample / per_sample.sum()


def linear_cost(samples: np.ndarray, weights: np.ndarray, ridge: float = RIDGE) -> Cost:
    """Ridge-penalised cross-entropy of linear scores; the last row of the matrix is the bias."""
    design = np.c_[samples, np.ones(len(samples))].astype(samples.dtype).T.copy()
    wanted = weights.T.astype(samples.dtype, order="C")
    per_sample = wanted.sum(axis=0)

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        matrix = flat.reshape(len(design), -1)
        scores = matrix.T.astype(design.dtype) @ design
        scores -= scores.max(axis=0)
        odds = np.exp(scores)
        total = odds.sum(axis=0)
        loss = per_sample @ np.log(total) - np.vdot(wanted, scores)
        slope = design @ (odds * (per_sample / total) - wanted).T + ridge * matrix
        return float(loss) + ridge / 2 * flat @ flat, slope.ravel()

    return cost


def linear_discriminant(
    samples: np.ndarray,
    targets: np.ndarray,
    steps: int = 60,
    ridge: float = RIDGE,
    counts: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Multinomial logistic weights (features, classes), with the biases as a last row."""
    shape = samples.shape[1] + 1, targets.shape[1]
    cost = linear_cost(samples, balanced_weights(targets, counts), ridge)
    start = np.zeros(shape) if start is None else start
    return descend(cost, start.ravel(), steps).reshape(shape)


def starting_omega(samples: np.ndarray, matrix: np.ndarray, curved: bool) -> np.ndarray:
    """The discriminant's directions, in log odds, and the main ones that it leaves out.

    In those, classes may have parts. They count most where borders are known to be `curved`.
    """
    directions, strength, _ = np.linalg.svd(matrix[:-1], full_matrices=False)
    omega = (directions * strength).T[: min(matrix.shape[1] - 1, MAX_DISCRIMINANTS)]
    centred = samples[:: 1 + len(samples) // 700].astype(np.float64)
    centred -= centred.mean(axis=0)
    if curved:
        variances, main = main_directions(centred, CURVED_DIMENSIONS)
        return np.vstack([omega, CURVED_DEVIATION / np.sqrt(max(variances[0], 0.01)) * main])
    points = centred @ omega.T
    explained = np.linalg.lstsq(points, centred, rcond=1e-6)[0]
    rest = centred - points @ explained
    variances, spare = main_directions(rest, 1 + (len(omega) == 1))
    spare = spare - spare @ explained.T @ omega
    deviation = SPARE_WEIGHT * np.sqrt(max(points.var(axis=0).mean(), 1))
    return np.vstack([omega, deviation / np.sqrt(max(variances[0], 0.01)) * spare])


def main_directions(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest mean squares of centred rows, and their (count, features) directions."""
    size = rows.shape[1]
    last = max(0, size - count), size - 1
    squares, axes = eigh((rows.T @ rows).astype(np.float64) / len(rows), subset_by_index=last)
    return squares[::-1], axes.T[::-1]
