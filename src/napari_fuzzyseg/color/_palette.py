"""Colours for prototypes, and default colours for classes."""

import colorsys

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import cdist

from ._hit_mds import hit_mds

# Kept clear at the cube's faces. Pure black stays reserved for unclassified pixels.
MARGIN = 0.04
_FIRST_COLORS = [
    "#f08c00",
    "#1c7ed6",
    "#2fb344",
    "#d6336c",
    "#ffe14d",
    "#7048e8",
    "#22d3ee",
    "#8c5a2b",
]


def default_color(index: int) -> str:
    """A distinct "#rrggbb" for the class at this position."""
    if index < len(_FIRST_COLORS):
        return _FIRST_COLORS[index]
    rgb = colorsys.hsv_to_rgb(
        index * 0.618034 % 1, (0.35, 0.9, 0.6)[index % 3], 1 - index % 2 / 2.5
    )
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def to_rgb(color: str) -> np.ndarray:
    """Red, green and blue in [0, 1] from "#rrggbb"."""
    return np.array(list(bytes.fromhex(color[1:]))) / 255


def similarity_colors(vectors: np.ndarray, wishes: np.ndarray) -> np.ndarray:
    """RGB in [0, 1] whose distances follow those between `vectors`, turned toward `wishes`.

    The embedding is only rotated, shifted and scaled alike on all axes, which keeps its distances.
    """
    points = hit_mds(cdist(vectors, vectors))
    centre = wishes.mean(axis=0)
    points = points @ orthogonal_procrustes(points, wishes - centre)[0]
    extent = np.ptp(points, axis=0).max()
    if extent > 0:
        points *= (1 - 2 * MARGIN) / extent
    return points + np.clip(centre, MARGIN - points.min(axis=0), 1 - MARGIN - points.max(axis=0))
