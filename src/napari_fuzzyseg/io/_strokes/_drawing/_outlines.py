"""Outlines to pixels. Pixel (0, 0) spans 0 to 1, and is inside where its centre is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Rows are filled in bands of about this many pixels or crossings, to bound the memory.
BAND = 2**22
SPLINE_STEPS = 32  # from one node to the next


@dataclass(frozen=True)
class Area:
    """Closed rings of (x, y) on one plane. Where they overlap, they make holes or unite."""

    rings: list[np.ndarray]
    plane: tuple[int, int]  # T, Z
    id: int
    unite: bool = False

    @cached_property
    def bounds(self) -> np.ndarray:
        corners = np.concatenate(self.rings)[:, ::-1]
        low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        return np.array([[*self.plane, *low], [*np.add(self.plane, 1), *high]], np.int64)

    def paint(self, canvas: np.ndarray, corner: np.ndarray) -> None:
        # Shifted, so that pixel centres lie at whole numbers.
        starts = np.concatenate(self.rings) - 0.5
        ends = np.concatenate([part for ring in self.rings for part in (ring[1:], ring[:1])]) - 0.5
        height, width = canvas.shape[2:]
        step = max(1, BAND // max(width, len(starts) // 64))
        for top in range(0, height, step):
            band = canvas[0, 0, top : top + step]
            winding = _winding(starts, ends, corner[2] + top, corner[3], band.shape)
            band[(winding if self.unite else winding & 1) != 0] = self.id


def _winding(
    starts: np.ndarray, ends: np.ndarray, top: int, left: int, shape: tuple[int, ...]
) -> np.ndarray:
    """How often the edges wind around each pixel, from where they cross its row."""
    from_row, to_row = (
        np.ceil(points[:, 1]).clip(top, top + shape[0]).astype(np.int64)
        for points in (starts, ends)
    )
    edges, offsets = _counted_out(np.abs(to_row - from_row))
    rows = np.minimum(from_row, to_row)[edges] + offsets
    (x0, y0), (x1, y1) = starts[edges].T, ends[edges].T
    crossings = np.ceil(x0 + (rows - y0) * (x1 - x0) / (y1 - y0))
    columns = (crossings - left).clip(0, shape[1]).astype(np.int64)
    steps = np.zeros((shape[0], shape[1] + 1), np.int32)
    np.add.at(steps, (rows - top, columns), np.sign(y1 - y0).astype(np.int32))
    return steps[:, :-1].cumsum(axis=1, dtype=np.int32)


def length_of(path: np.ndarray) -> float:
    """In pixels, with a diagonal step counted as one."""
    return float(np.abs(np.diff(path, axis=0)).max(axis=1).sum())


def along(path: np.ndarray) -> np.ndarray:
    """Points on a path of (x, y), at most a pixel apart."""
    moves = np.diff(path, axis=0)
    counts = np.ceil(np.abs(moves).max(axis=1)).astype(np.int64)
    edges, offsets = _counted_out(counts)
    points = path[edges] + moves[edges] * offsets[:, None] / counts[edges, None]
    return np.concatenate([points, path[-1:]])


def ellipse(centre: np.ndarray, radii: np.ndarray | float, n_corners: int = 128) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, n_corners, endpoint=False)
    return centre + radii * np.c_[np.cos(angles), np.sin(angles)]


def spline(nodes: np.ndarray, is_closed: bool) -> np.ndarray:
    """Points on a cubic spline through (x, y) nodes, spaced by the roots of their distances."""
    from scipy.interpolate import CubicSpline

    if len(nodes) < 3 or not np.isfinite(nodes).all():
        return nodes
    if is_closed:
        nodes = np.concatenate([nodes, nodes[:1]])
    steps = np.sqrt(np.hypot(*np.diff(nodes, axis=0).T)).clip(1e-3)  # Nodes may be repeated.
    knots = np.r_[0, steps.cumsum()]
    curve = CubicSpline(knots, nodes, bc_type="periodic" if is_closed else "natural")
    between = knots[:-1, None] + steps[:, None] * np.arange(SPLINE_STEPS) / SPLINE_STEPS
    return curve(np.r_[between.ravel(), knots[-1]])


def widened(path: np.ndarray, width: float) -> list[np.ndarray]:
    """Rings, all turning one way, that unite to a line with round joints and flat ends."""
    moves = np.diff(path, axis=0)
    lengths = np.hypot(*moves.T)[:, None]
    sides = moves[:, ::-1] * (-1, 1) * (width / 2) / np.maximum(lengths, 1e-9)
    starts, ends = path[:-1], path[1:]
    bars = np.stack([starts - sides, ends - sides, ends + sides, starts + sides], axis=1)
    return [*bars, *(path[1:-1, None] + ellipse(np.zeros(2), width / 2, 16))]


def _counted_out(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count says, and the running number within each."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
