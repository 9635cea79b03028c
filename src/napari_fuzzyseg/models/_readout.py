"""The small thing that every method ends as, and the fit that sharpens it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, softmax

from ._shared import Cost, descend, nearest_by_class, squared_distances
from ._tied_liram import balanced_weights

TIE = 1e-3
LABEL_STEP = 2.0
LABEL_FLOOR = 0.01


@dataclass(frozen=True)
class Readout:
    """Memberships are label vectors blended with weights exp(log_weight - d^2 / (2 width^2))."""

    prototypes: np.ndarray  # (n, dimensions)
    label_vectors: np.ndarray  # (n, classes)
    log_weights: np.ndarray  # (n,)
    width: float


def class_distances(points: np.ndarray, prototypes: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """The squared distance from each point to the nearest prototype of each class."""
    return nearest_by_class(squared_distances(points, prototypes), owners)


def sharpness(distances: np.ndarray, targets: np.ndarray) -> float:
    """The factor that turns class distances into the best log odds, kept from growing unbounded."""
    weights = balanced_weights(targets)
    unit = 20 / max(float(np.mean(np.ptp(distances, axis=1))), 1e-12)

    def cost(exponent: float) -> float:
        chances = softmax(-distances * unit * np.exp(exponent), axis=1)
        return float(0.01 * np.exp(exponent) - (weights * np.log(chances + 1e-9)).sum())

    return float(unit * np.exp(minimize_scalar(cost, bounds=(-6, 3), method="bounded").x))


def fine_tune(start: Readout, points: np.ndarray, targets: np.ndarray, steps: int = 40) -> Readout:
    """Nudge a map until its blend reproduces the label vectors of the points.

    A unit's label is a local mean, and blending averages again; this undoes the double blur.
    """
    cost, unpack = blend_cost(start, points, targets)
    size = start.prototypes.size + start.log_weights.size + start.label_vectors.size
    return unpack(descend(cost, np.zeros(size), steps))


def blend_cost(
    start: Readout, points: np.ndarray, targets: np.ndarray
) -> tuple[Cost, Callable[[np.ndarray], Readout]]:
    """The squared error of a move away from `start`, and the readout that such a move gives."""
    scaled, wanted = (points / start.width).T.copy(), targets.T.astype(points.dtype, order="C")
    sums_to_one = np.allclose(targets.sum(axis=1), 1, atol=1e-3)
    floored = start.label_vectors.clip(LABEL_FLOOR, 1 - LABEL_FLOOR)
    odds = np.log(floored) if sums_to_one else logit(floored)
    count, tie = len(odds), TIE / len(odds)

    def unpack(move: np.ndarray) -> Readout:
        shift, boost, relabel = np.split(move, np.cumsum([start.prototypes.size, count]))
        moved = odds + LABEL_STEP * relabel.reshape(odds.shape)
        return Readout(
            start.prototypes + start.width * shift.reshape(start.prototypes.shape),
            softmax(moved, axis=1) if sums_to_one else expit(moved),
            start.log_weights + boost,
            start.width,
        )

    def cost(move: np.ndarray) -> tuple[float, np.ndarray]:
        model = unpack(move)
        places = (model.prototypes / start.width).astype(scaled.dtype)
        labels = model.label_vectors.astype(scaled.dtype)
        shares = places @ scaled
        shares += (model.log_weights - (places**2).sum(axis=1) / 2).astype(scaled.dtype)[:, None]
        shares -= shares.max(axis=0)
        np.exp(np.maximum(shares, -30, out=shares), out=shares)
        shares /= shares.sum(axis=0)
        blend = labels.T @ shares
        miss = blend - wanted
        by_blend = 2 * miss / len(points)
        by_label = shares @ by_blend.T
        by_label -= (by_label * labels).sum(1, keepdims=True) if sums_to_one else by_label * labels
        shares *= labels @ by_blend - (by_blend * blend).sum(axis=0)
        by_weight = shares.sum(axis=1)
        by_place = shares @ scaled.T - by_weight[:, None] * places
        slope = np.concatenate(
            [by_place.ravel(), by_weight, LABEL_STEP * (labels * by_label).ravel()]
        )
        return float(np.vdot(miss, miss)) / len(points) + tie * move @ move, slope + 2 * tie * move

    return cost, unpack
