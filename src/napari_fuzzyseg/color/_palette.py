"""Colours for prototypes, and default colours for classes."""

import colorsys

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform

from ._hex import to_hex
from ._hit_mds import fisher_z, hit_mds
from ._spaces import into_space, out_of_space

# Kept clear at the cube's faces. Pure black stays reserved for unclassified pixels.
MARGIN = 0.04
# The correlation given up to stay near the wishes, per share of their variance moved.
STEADY_TIE = 0.15
LEAST_DISTANCE = 0.4  # between two classes, beside the largest difference of looks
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
    return to_hex(rgb)


def similarity_colors(vectors: np.ndarray, wishes: np.ndarray, space: str = "rgb") -> np.ndarray:
    """RGB in [0, 1] whose distances follow those between `vectors`, turned toward `wishes`.

    The embedding is only rotated, shifted and scaled alike on all axes, which keeps its distances.
    """
    points = hit_mds(cdist(vectors, vectors))
    if space != "rgb":
        wishes = into_space(_off_the_faces(wishes), space)
    centre = wishes.mean(axis=0)
    points = points @ orthogonal_procrustes(points, wishes - centre)[0]
    extent = np.ptp(points, axis=0).max()
    if space != "rgb":
        grey = into_space(np.full((1, 3), 0.55), space)[0]  # Most room is around mid-grey.
        return _within_gamut(points / (extent or 1), (centre + grey) / 2, 1.0, space)
    if extent > 0:
        points *= (1 - 2 * MARGIN) / extent
    return points + np.clip(centre, MARGIN - points.min(axis=0), 1 - MARGIN - points.max(axis=0))


def class_palette(looks: np.ndarray, wishes: np.ndarray, space: str = "rgb") -> np.ndarray:
    """A colour for each class: the more alike two look, the closer, and as near `wishes` as may be.

    Every distance gets the same amount added, which keeps their order and the closest apart.
    """
    distances = pdist(looks)
    wanted = squareform(LEAST_DISTANCE + distances / (distances.max() or 1))
    wished = into_space(_off_the_faces(wishes), space)
    centre = wished.mean(axis=0)
    points = _majorised(hit_mds(wanted), wanted)
    points = points @ orthogonal_procrustes(points, wished - centre)[0]
    # As large as the wishes, so that two classes get their own colours; larger for many classes.
    size = max(np.linalg.norm(wished - centre), 0.3 * np.sqrt(len(points)) * (space == "rgb"))
    points *= max(size / np.linalg.norm(points), 0.2 / pdist(points).min().clip(0.05))
    if space != "rgb":
        grey = into_space(np.full((1, 3), 0.55), space)[0]  # Most room is around mid-grey.
        return _within_gamut(points, (centre + grey) / 2, 1.0, space)
    points *= min(1, (1 - 2 * MARGIN) / np.ptp(points, axis=0).max())
    return points + np.clip(centre, MARGIN - points.min(axis=0), 1 - MARGIN - points.max(axis=0))


def _majorised(points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Part the points that lie too close: a correlation does not mind them, but the eye does."""
    for _ in range(30):
        pull = wanted / cdist(points, points).clip(1e-9)
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / len(points)
    return points


def steady_colors(vectors: np.ndarray, wishes: np.ndarray, space: str = "rgb") -> np.ndarray:
    """Like `similarity_colors`, but tied to `wishes`, so that similar input gives similar colours.

    HiT-MDS-2 starts at the wishes, and pays for each step away from them.
    """
    start = into_space(_off_the_faces(wishes), space)
    distances = pdist(vectors)
    spread = ((start - start.mean(axis=0)) ** 2).sum()
    if distances.std() < 1e-9 or spread < 1e-6:  # Nothing to correlate, or nothing to lean on.
        return similarity_colors(vectors, wishes, space)
    source = squareform(distances - distances.mean())

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        points, slope = flat.reshape(start.shape), np.zeros(start.shape)
        share = np.tanh(fisher_z(points, source, slope))  # the correlation over FISHER_A
        pull = STEADY_TIE * (points - start) / spread
        return (pull * (points - start)).sum() - share, (2 * pull - (1 - share**2) * slope).ravel()

    found = minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 25})
    centre = start.mean(axis=0)
    return _within_gamut(found.x.reshape(start.shape) - centre, centre, 1.0, space)


def _off_the_faces(rgb: np.ndarray) -> np.ndarray:
    return 2 * MARGIN + (1 - 4 * MARGIN) * rgb


def _within_gamut(points: np.ndarray, centre: np.ndarray, most: float, space: str) -> np.ndarray:
    """RGB of the points around a centre, at the largest scale up to `most` that a screen shows."""
    low, high = 0.0, most
    for _ in range(14):
        scale = (low + high) / 2
        rgb = out_of_space(centre + scale * points, space)
        low, high = (scale, high) if rgb.min() >= MARGIN / 4 and rgb.max() < 1 else (low, scale)
    return out_of_space(centre + low * points, space).clip(0, 1)
