"""The last step of training: make the blend of the label vectors agree with the samples' labels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, softmax

from ._classifier import Classifier
from ._linear import balanced_weights
from ._shared import Cost, descend

TIE, LABEL_FLOOR = 2.5e-3, 0.008


def sharpness(distances: np.ndarray, targets: np.ndarray) -> float:
    """The factor that turns class distances into the best log odds, kept from growing unbounded."""
    weights = balanced_weights(targets)
    unit = 20 / max(float(np.mean(np.ptp(distances, axis=1))), 1e-12)

    def cost(exponent: float) -> float:
        chances = softmax(-distances * unit * np.exp(exponent), axis=1)
        return float(0.01 * np.exp(exponent) - (weights * np.log(chances + 1e-9)).sum())

    return float(unit * np.exp(minimize_scalar(cost, bounds=(-6, 3), method="bounded").x))


def fine_tune(
    start: Classifier, places: np.ndarray, targets: np.ndarray, steps: int, movable: bool = True
) -> Classifier:
    """Nudge weights, label vectors and, if `movable`, prototypes.

    A unit's label is a local mean, and blending averages again; this undoes the double blur.
    """
    cost, unpack = blend_cost(start, places, targets, movable)
    size = start.prototypes.size + start.log_weights.size + start.label_vectors.size
    return unpack(descend(cost, np.zeros(size), steps))


def blend_cost(
    start: Classifier, places: np.ndarray, targets: np.ndarray, movable: bool = True
) -> tuple[Cost, Callable[[np.ndarray], Classifier]]:
    """The class-balanced cross-entropy after a move away from `start`, and what that move gives."""
    kind = places.dtype
    scaled = np.ascontiguousarray(places.T / kind.type(start.width))
    per_sample = balanced_weights(targets).sum(axis=1)
    wanted, unwanted = (
        np.ascontiguousarray(t.T * per_sample, kind) for t in (targets, 1 - targets)
    )
    sums_to_one = np.allclose(targets.sum(axis=1), 1, atol=0.01)
    floored = start.label_vectors.clip(LABEL_FLOOR, 1 - LABEL_FLOOR)
    odds = np.log(floored) if sums_to_one else logit(floored)
    first, count = start.prototypes.size, len(odds)
    # Fuzzy labels are the user's own word on the shares, and deserve a closer fit.
    tie = TIE if targets.max(axis=1).min() > 0.99 else TIE / 25

    def parts(move: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        moved = odds + move[first + count :].reshape(odds.shape)
        return (
            start.prototypes / start.width + move[:first].reshape(count, -1),
            start.log_weights + move[first : first + count],
            softmax(moved, axis=1) if sums_to_one else expit(moved),
        )

    def unpack(move: np.ndarray) -> Classifier:
        centres, boosts, labels = parts(move)
        prototypes = centres * start.width if movable else start.prototypes
        return replace(start, prototypes=prototypes, log_weights=boosts, label_vectors=labels)

    def cost(move: np.ndarray) -> tuple[float, np.ndarray]:
        centres, boosts, labels = (part.astype(kind) for part in parts(move))
        shares = centres @ scaled
        shares += (boosts - (centres**2).sum(axis=1) / 2)[:, None]
        shares -= shares.max(axis=0)
        np.exp(np.maximum(shares, -30, out=shares), out=shares)
        shares /= shares.sum(axis=0)
        blend = labels.T @ shares
        loss, by_blend = -np.vdot(wanted, np.log(blend + 1e-6)), -wanted / (blend + 1e-6)
        if not sums_to_one:
            loss -= np.vdot(unwanted, np.log(1 + 1e-5 - blend))
            by_blend += unwanted / (1 + 1e-5 - blend)
        by_label = shares @ by_blend.T
        by_label -= (by_label * labels).sum(1, keepdims=True) if sums_to_one else by_label * labels
        shares *= labels @ by_blend - (by_blend * blend).sum(axis=0)
        by_weight = shares.sum(axis=1)
        by_place = movable * (shares @ scaled.T - by_weight[:, None] * centres)
        slope = np.concatenate([by_place.ravel(), by_weight, (labels * by_label).ravel()])
        return float(loss) + tie / 2 * move @ move, slope + tie * move

    return cost, unpack
