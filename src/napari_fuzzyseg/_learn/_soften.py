"""Sharing a crisp stroke's label with the classes that its pixels resemble."""

import numpy as np

# What softening leaves to the painted class at least. Over a half, so it stays the largest.
OWN_SHARE = 0.51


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
