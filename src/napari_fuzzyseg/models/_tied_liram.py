"""LiRaM LVQ for strokes: batch descent, tied to a regularised linear start.

The pixels of a stroke are near copies, so the published descent memorises them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax
from sklearn.cluster import KMeans

from ._shared import Cost, descend, squared_distances

RIDGE = 3e-4  # for features whose variances sum to 1
MAX_DISCRIMINANTS = 24
SPARE_DIMENSIONS, SPARE_WEIGHT = 2, 0.35
PROTOTYPES_PER_CLASS = 3
STEEPNESS = 3.0  # of Phi, a softplus: samples far on the right side stop pulling
TIE = 0.2


@dataclass(frozen=True)
class Projection:
    omega: np.ndarray  # (dimensions, features)
    prototypes: np.ndarray  # (n, dimensions)
    owners: np.ndarray  # (n,) class numbers


def balanced_weights(targets: np.ndarray) -> np.ndarray:
    """(sample, class) weights that sum to 1, and to the same for every class."""
    shares = targets / targets.sum(axis=1, keepdims=True)
    per_sample = (shares / shares.sum(axis=0).clip(1e-9)).sum(axis=1, keepdims=True)
    return shares * per_sample / per_sample.sum()


def linear_cost(samples: np.ndarray, weights: np.ndarray) -> Cost:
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
        slope = design @ (odds * (per_sample / total) - wanted).T + RIDGE * matrix
        return float(loss) + RIDGE / 2 * flat @ flat, slope.ravel()

    return cost


def linear_discriminant(samples: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Multinomial logistic weights (features, classes) and biases, for any label vectors."""
    shape = samples.shape[1] + 1, targets.shape[1]
    cost = linear_cost(samples, balanced_weights(targets))
    matrix = descend(cost, np.zeros(shape).ravel(), 60).reshape(shape)
    return matrix[:-1], matrix[-1]


def class_shares(scores: np.ndarray) -> np.ndarray:
    """How common each class is among typical pixels, from scores that assume equal classes."""
    return softmax(scores, axis=1).mean(axis=0).clip(1e-3)


def learn_projection(
    samples: np.ndarray, targets: np.ndarray, discriminant: np.ndarray, seed: int
) -> Projection:
    """Start from the discriminant's directions and k-means, then descend on the GLVQ cost."""
    omega = starting_omega(samples, discriminant)
    # A fuzzy sample stands for each class that has a real share in it.
    weights = balanced_weights(targets)
    rows, classes = np.nonzero((targets >= 0.2) | (targets == targets.max(axis=0)))
    samples, weights = samples[rows], weights[rows, classes]
    projected = samples @ omega.T
    centres = [_centres(projected[classes == k], seed) for k in range(targets.shape[1])]
    owners = np.repeat(np.arange(len(centres)), [len(group) for group in centres])
    start = Projection(omega, np.vstack(centres), owners)
    cost, unpack = glvq_cost(samples, classes, weights, start)
    return unpack(descend(cost, np.zeros(omega.size + start.prototypes.size), 20))


def glvq_cost(
    samples: np.ndarray, classes: np.ndarray, weights: np.ndarray, start: Projection
) -> tuple[Cost, Callable[[np.ndarray], Projection]]:
    """The cost of a relative move away from `start`, and the model that such a move gives."""
    omega_unit = float(np.linalg.norm(start.omega))
    prototype_unit = float((samples @ start.omega.T).std() * np.sqrt(len(start.owners)))
    own, rows = classes[:, None] == start.owners, np.arange(len(samples))

    def unpack(move: np.ndarray) -> Projection:
        turn, shift = np.split(move, [start.omega.size])
        return Projection(
            start.omega + omega_unit * turn.reshape(start.omega.shape),
            start.prototypes + prototype_unit * shift.reshape(start.prototypes.shape),
            start.owners,
        )

    def cost(move: np.ndarray) -> tuple[float, np.ndarray]:
        model, turn = unpack(move), move[: start.omega.size]
        points = samples @ model.omega.T.astype(samples.dtype)
        distances = squared_distances(points, model.prototypes) + 1e-12
        right = np.where(own, distances, np.inf).argmin(axis=1)
        wrong = np.where(own, np.inf, distances).argmin(axis=1)
        near, far = distances[rows, right], distances[rows, wrong]
        margin = STEEPNESS * (near - far) / (near + far)
        common = 4 * weights * expit(margin) / (near + far) ** 2
        pulls = np.zeros_like(distances)
        pulls[rows, right], pulls[rows, wrong] = common * far, -common * near
        by_point = pulls.sum(axis=1)[:, None] * points - pulls @ model.prototypes
        by_prototype = pulls.sum(axis=0)[:, None] * model.prototypes - pulls.T @ points
        by_omega = by_point.T.astype(samples.dtype) @ samples
        slope = (
            omega_unit * by_omega.ravel() + 2 * TIE * turn,
            prototype_unit * by_prototype.ravel(),
        )
        value = weights @ np.logaddexp(0, margin) / STEEPNESS + TIE * turn @ turn
        return float(value), np.concatenate(slope)

    return cost, unpack


def starting_omega(samples: np.ndarray, discriminant: np.ndarray) -> np.ndarray:
    """The discriminant, plus the main directions it leaves out, where classes may have parts."""
    directions, strength, _ = np.linalg.svd(discriminant, full_matrices=False)
    omega = (directions * strength).T[: min(discriminant.shape[1] - 1, MAX_DISCRIMINANTS)]
    centred = samples - samples.mean(axis=0, dtype=np.float64)
    points = centred @ omega.T
    explained = np.linalg.lstsq(points, centred, rcond=1e-6)[0]
    rest = centred - points @ explained
    variances, axes = np.linalg.eigh(rest.T @ rest / len(rest))
    spare = axes[:, ::-1].T[:SPARE_DIMENSIONS]
    spare = spare - spare @ explained.T @ omega
    # The floors matter where no straight border exists, and where nothing is left over.
    gain = SPARE_WEIGHT * np.sqrt(max(points.var(axis=0).mean(), 4) / max(variances[-1], 0.01))
    return np.vstack([omega, gain * spare])


def _centres(points: np.ndarray, seed: int) -> np.ndarray:
    count = min(PROTOTYPES_PER_CLASS, len(np.unique(points.round(4), axis=0)))
    return KMeans(count, n_init=1, random_state=seed).fit(points).cluster_centers_
