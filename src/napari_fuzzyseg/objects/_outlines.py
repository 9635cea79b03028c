"""Traces objects along the edges of their pixels, one band of rows at a time."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Triple, cuts, kernel

from ._blocks import BlockStore
from ._scan import Progress

BAND, STRETCH = 256, 4096  # the rows and columns that are read at once
OBJECT, Y, X, GOES_DOWN, GOES_RIGHT, IS_CONVEX = range(6)  # what is known of a corner


class Outline(NamedTuple):
    """One object in one plane. The pixel (0, 0) spans from (0, 0) to (1, 1)."""

    object: int
    time: int
    z: int
    # Each piece is its outer ring and then its holes. A ring is (n, 2) corners as x and y, and
    # has a positive area by the shoelace formula unless it is a hole.
    pieces: list[list[np.ndarray]]


def outlines_of(
    labels: BlockStore,
    n_times: int,
    volume: Triple,
    last_rows: np.ndarray,
    progress: Progress | None,
) -> Iterator[Outline]:
    """`last_rows` holds each object's last row, after which its corners need not be kept."""
    bands = cuts(volume[1] + 1, BAND)
    steps = list(itertools.product(range(n_times), range(volume[0]), bands))
    corners = np.empty((0, 6), np.int64)
    for done, (time, z, band) in enumerate(steps, 1):
        found = [corners]
        for stretch in cuts(volume[2] + 1, STRETCH):
            rows, columns = (slice(cut.start - 1, cut.stop) for cut in (band, stretch))
            box = slice(z, z + 1), rows, columns
            plane = labels.parcel(time, box).read(box)[0]
            found.append(_corners(plane, band.start, stretch.start))
        corners = np.concatenate(found)
        is_whole = last_rows[corners[:, OBJECT] - 1] + 1 < band.stop
        for number, rings in _rings(corners[is_whole]):
            yield Outline(number, time, z, _pieces(rings))
        corners = corners[~is_whole]
        if progress:
            progress(done / len(steps))


def _corners(plane: np.ndarray, top: int, left: int) -> np.ndarray:
    """Where an outline turns. Each grid point is looked at from the four pixels around it."""
    views = {(0, 0): plane[:-1, :-1], (0, 1): plane[:-1, 1:], (1, 0): plane[1:, :-1]}
    views[1, 1] = plane[1:, 1:]
    found = []
    for (down, right), own in views.items():
        beside, across = views[down, 1 - right], views[1 - down, right]
        convex = (own > 0) & (own != beside) & (own != across)
        concave = (beside > 0) & (own != beside) & (beside == across)
        concave &= beside == views[1 - down, 1 - right]
        for is_convex, where, owners in (1, convex, own), (0, concave, beside):
            y, x = np.nonzero(where)
            kind = np.broadcast_to([down, right, is_convex], (len(y), 3))
            found.append(np.c_[owners[y, x], y + top, x + left, kind])
    return np.concatenate(found).astype(np.int64)


def _rings(corners: np.ndarray) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Along each row and each column, an object's corners pair up into edges."""
    owner, y, x, down, right, convex = corners.T
    corners = corners[np.lexsort((right, x, y, owner))]  # Now n and n ^ 1 share a level edge.
    owner, y, x, down, right, convex = corners.T
    by_column = np.lexsort((down, y, x, owner))
    partners = np.empty_like(by_column)
    partners[by_column] = by_column[np.arange(len(by_column)) ^ 1]
    order, starts = _walk(partners)
    points = np.c_[x, y][order]
    is_doubled = (np.diff(corners[:, : X + 1], axis=0) == 0).all(axis=1)
    pinched = set(owner[1:][is_doubled].tolist())
    firsts = order[starts[:-1]]
    spans = zip(owner[firsts].tolist(), convex[firsts], starts[:-1], starts[1:], strict=True)
    for number, own in itertools.groupby(spans, key=lambda span: span[0]):
        # A ring starts at its top left, which is convex unless the ring is a hole.
        rings = [points[start:stop][:: 1 if is_outer else -1] for _, is_outer, start, stop in own]
        if number in pinched:
            rings = [loop for ring in rings for loop in _loops(ring)]
        yield number, rings


@kernel
def _walk(partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners ring by ring, and where each ring starts among them."""
    order, starts = np.empty_like(partners), np.zeros(len(partners) // 4 + 1, np.int64)
    seen, count, n_rings = np.zeros(len(partners), np.bool_), 0, 0
    for first in range(len(partners)):
        if not seen[first]:
            at = first
            while not seen[at]:
                order[count], order[count + 1] = at, at ^ 1
                seen[at], seen[at ^ 1] = True, True
                at, count = partners[at ^ 1], count + 2
            n_rings += 1
            starts[n_rings] = count
    return order, starts[: n_rings + 1]


def _loops(ring: np.ndarray) -> Iterator[np.ndarray]:
    """Cuts a ring where it touches itself, which no valid polygon may do."""
    path: dict[tuple[int, ...], int] = {}
    for point in map(tuple, ring.tolist()):
        if point in path:
            loop = [path.popitem()[0] for _ in range(len(path) - path[point])]
            yield np.array(loop[::-1])
        path[point] = len(path)
    yield np.array(list(path))


def _pieces(rings: list[np.ndarray]) -> list[list[np.ndarray]]:
    if len(rings) == 1:
        return [rings]
    areas = [_area(ring) for ring in rings]
    pieces = [[rings[at]] for at in np.argsort(areas, kind="stable") if areas[at] > 0]
    for hole in (ring for ring, area in zip(rings, areas, strict=True) if area < 0):
        within = hole[np.lexsort(hole.T)[0]] + 0.5  # the centre of its first pixel
        around = (piece for piece in pieces[:-1] if _encloses(piece[0], within))
        next(around, pieces[-1]).append(hole)
    return pieces


def _area(ring: np.ndarray) -> int:
    x, y = ring.T
    return int((x * (np.roll(y, -1) - y)).sum())


def _encloses(ring: np.ndarray, point: np.ndarray) -> bool:
    below = ring[:, 1] > point[1]
    return bool(np.count_nonzero((below != np.roll(below, -1)) & (ring[:, 0] > point[0])) % 2)
