"""Fuzzy labels from class scores: 1 at a class's typical pixel, falling evenly toward the next."""

import numpy as np
from scipy.spatial import KDTree

from napari_fuzzyseg.models import class_shares

# In log odds: the narrowest ramp, for classes that overlap so much that no pixel is typical.
LEAST_MARGIN = 2.0
# What a crisp stroke's own label counts against its softened one.
CRISP_SHARE = 0.15
NEIGHBOURS = 8
# What softening leaves to the painted class at least. Over a half, so it stays the largest.
OWN_SHARE = 0.51


def onto_simplex(scores: np.ndarray) -> np.ndarray:
    """The nearest non-negative vectors of sum 1. Unlike softmax, it reaches 0 and 1."""
    ranked = -np.sort(-scores, axis=1)
    threshold = ((ranked.cumsum(axis=1) - 1) / np.arange(1, scores.shape[1] + 1)).max(axis=1)
    return np.maximum(scores - threshold[:, None], 0)


def softened(values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Crisp label vectors, each shared with the class that its pixel lies furthest toward.

    The share is the part of the way from the mean of its own class to that of the other.
    """
    means, own = (targets / targets.sum(axis=0)).T @ values, targets.argmax(axis=1)
    shared = np.zeros(targets.shape)
    for k in np.unique(own):
        rows, ways = np.flatnonzero(own == k), means - means[k]
        lengths = np.linalg.norm(ways, axis=1) + 1e-9
        gone = (values[rows] - means[k]) @ ways.T / lengths
        other = gone.argmax(axis=1)
        shared[rows, other] = np.clip(gone.max(axis=1) / lengths[other], 0, 1 - OWN_SHARE)
        shared[rows, k] += 1 - shared[rows, other]
    crisp = (targets.max(axis=1) == 1) & (targets.sum(axis=1) == 1)
    return np.where(crisp[:, None], shared, targets).astype(np.float32)


def soft_labels(scores: np.ndarray, points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A label vector for every row. The first rows are painted, with these targets."""
    n_painted = len(targets)
    fuzzy = (targets.max(axis=1) < 0.99) | (targets.sum(axis=1) > 1.01)
    # Strokes say nothing about how common a class is; the image does.
    corrected = scores + np.log(class_shares(scores[n_painted:]))
    margin = _typical_margin(corrected[:n_painted], targets.argmax(axis=1))
    ramps = [(corrected, margin)]
    if fuzzy.any():
        ramps = [
            (s, margin * wider) for s in (corrected, scores) for wider in np.geomspace(1, 16, 9)
        ]
    errors = [((onto_simplex(s[:n_painted] / m) - targets) ** 2).sum() for s, m in ramps]
    chosen, margin = ramps[int(np.argmin(errors))]
    labels = onto_simplex(chosen / margin)

    misses = targets - labels[:n_painted]
    if fuzzy.any():
        # A fuzzy stroke is the user's own word, also for the pixels that look like it.
        ranks = range(1, min(NEIGHBOURS, n_painted) + 1)
        nearest = KDTree(points[:n_painted]).query(points[n_painted:], list(ranks))[1]
        labels[n_painted:] += (misses * fuzzy[:, None])[nearest].mean(axis=1)
    labels[:n_painted] += misses * np.where(fuzzy, 1, CRISP_SHARE)[:, None]
    if np.allclose(targets.sum(axis=1), 1, atol=0.01):
        return onto_simplex(labels)
    return labels.clip(0, 1)


def _typical_margin(scores: np.ndarray, classes: np.ndarray) -> float:
    own = classes[:, None] == np.arange(scores.shape[1])
    margins = scores[own] - np.where(own, -np.inf, scores).max(axis=1)
    typical = np.median([np.median(margins[classes == k]) for k in np.unique(classes)])
    return max(float(typical), LEAST_MARGIN)
