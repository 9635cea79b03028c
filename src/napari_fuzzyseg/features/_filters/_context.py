"""Context: how much of each of some local patterns lies around a pixel.

The patterns are k-means centres of the fine filters. Each node of a grid of stride 4 is shared
among the patterns that it resembles, and the shares are pooled at two scales.
"""

from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import SoftAssignment, mix, mixing_table, new_planes, padded

from .._columns import Column, Weighting, scaling_matrix
from ._bank import FilterBank
from ._blur import blur
from ._readout import Layer

PATTERNS, COMPONENTS, MEANS_STEPS, MOST_ROWS = 48, 8, 10, 2000
INPUT_WEIGHTING = Weighting(falloff=0.5, shape=0.6, near_context=0, far_context=0)


class Patterns(NamedTuple):
    """A pattern's share follows exp(direction . (projection @ inputs) + bias)."""

    projection: np.ndarray  # (components, inputs)
    directions: np.ndarray  # (patterns, components)
    biases: np.ndarray  # (patterns,)

    def columns(self, bank: FilterBank) -> list[Column]:
        sigmas = 4, bank.scales[-1].sigma
        return [Column("pattern", sigma, "context") for sigma in sigmas for _ in self.biases]

    def pooled(self, inputs: np.ndarray, bank: FilterBank) -> list[Layer]:
        """From (input, z, y, x) planes on grid 2."""
        places = new_planes((len(self.projection), *inputs.shape[1:]))
        mix(mixing_table(self.projection), inputs, places, add=False)
        shares = new_planes((len(self.biases), *inputs.shape[1:]))
        SoftAssignment(self.directions, self.biases)(places, shares)
        near = far = blur(shares, bank.context_taps)
        for scale in bank.scales[3:]:
            far = blur(far, scale.taps, scale.thinning)
        for planes in near, far:
            np.sqrt(padded(planes), out=padded(planes))
        return [Layer(2, near), Layer(len(bank.scales) - 1, far)]


def fit_patterns(
    columns: list[Column], rows: np.ndarray, spread: np.ndarray, seed: int
) -> Patterns:
    """From the (n, input) values of some pixels."""
    random = np.random.default_rng(seed)
    rows = random.permutation(rows)[:MOST_ROWS].astype(np.float64)
    scaling = np.zeros((len(columns),) * 2)
    if spread.max() > 1e-4:
        scaling = scaling_matrix(columns, spread, rows, INPUT_WEIGHTING)
    centred = (rows - rows.mean(axis=0)) @ scaling
    projection = (scaling @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :COMPONENTS]).T
    centres, nearest = _k_means(rows @ projection.T, random)
    # The floor keeps the shares smooth in an image without noise.
    width = max(float(np.median(nearest)), 0.01)
    parts = projection, 2 * centres / width, -(centres**2).sum(axis=1) / width
    return Patterns(*(np.ascontiguousarray(part, np.float32) for part in parts))


def _k_means(points: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.cluster import kmeans_plusplus

    points = np.resize(points, (max(len(points), PATTERNS), points.shape[1]))
    centres = kmeans_plusplus(points, PATTERNS, random_state=int(random.integers(2**31)))[0]
    for _ in range(MEANS_STEPS):  # Unlike KMeans, this takes fewer distinct points than centres.
        distances = (centres**2).sum(axis=1) - 2 * points @ centres.T
        members = distances.argmin(axis=1) == np.arange(PATTERNS)[:, None]
        centres = (members @ points + 1e-9 * centres) / (members.sum(axis=1, keepdims=True) + 1e-9)
    return centres, distances.min(axis=1) + (points**2).sum(axis=1)
