"""Fuzzy c-means."""

import numpy as np

from napari_fuzzyseg._core import training_kernel

from .._shared import typical_spread
from ._map_steps import distances_to

TOLERANCE = 1e-3  # of the data's spread


def fuzzy_cmeans(
    samples: np.ndarray, prototypes: np.ndarray, fuzziness: float, steps: int
) -> tuple[np.ndarray, int]:
    """Alternate memberships and weighted means; returns the prototypes and the steps taken."""
    tolerance = TOLERANCE * typical_spread(samples)
    for step in range(1, steps + 1):
        weights = fuzzy_memberships(samples, prototypes, float(fuzziness)) ** fuzziness + 1e-200
        before, prototypes = prototypes, weights.T @ samples / weights.sum(axis=0)[:, None]
        if np.abs(prototypes - before).max() < tolerance:
            return prototypes, step
    return prototypes, steps


@training_kernel
def fuzzy_memberships(samples: np.ndarray, prototypes: np.ndarray, fuzziness: float) -> np.ndarray:
    """(sample, prototype) shares, proportional to distance ** (-2 / (fuzziness - 1))."""
    shares, power = np.empty((len(samples), len(prototypes))), 1 / (fuzziness - 1)
    for index in range(len(samples)):
        row, total = shares[index], 0.0
        least = row[distances_to(samples[index], prototypes, row)] + 1e-150
        for j in range(len(row)):
            row[j] = least / (row[j] + 1e-150)
        if power == 2:  # The common exponents avoid the slow general power.
            for j in range(len(row)):
                row[j] *= row[j]
        elif power != 1:
            for j in range(len(row)):
                row[j] **= power
        for j in range(len(row)):
            total += row[j]
        for j in range(len(row)):
            row[j] /= total
    return shares
