"""Boxes of (z, y, x) pixels, and how a volume is cut into them."""

import itertools
from collections.abc import Iterator

import numpy as np

Triple = tuple[int, int, int]
Box = tuple[slice, slice, slice]
Region = tuple[slice, ...]


def whole(shape: tuple[int, ...]) -> Box:
    return slice(0, shape[0]), slice(0, shape[1]), slice(0, shape[2])


def shape_of(box: Box) -> tuple[int, int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start, box[2].stop - box[2].start


def relative(box: Box, origin: Box) -> Box:
    z, y, x = (slice(p.start - o.start, p.stop - o.start) for p, o in zip(box, origin, strict=True))
    return z, y, x


def within(box: Box, part: Box) -> Box:
    """A part of a box, in the coordinates that the box is in."""
    z, y, x = (slice(b.start + p.start, b.start + p.stop) for b, p in zip(box, part, strict=True))
    return z, y, x


def bounding_box(points: np.ndarray) -> Box:
    """The smallest box around (n, 3) points."""
    z, y, x = (slice(int(axis.min()), int(axis.max()) + 1) for axis in points.T)
    return z, y, x


def boxes(volume: Triple, tile: Triple) -> Iterator[Box]:
    z, y, x = (cuts(size, side) for size, side in zip(volume, tile, strict=True))
    return itertools.product(z, y, x)


def cuts(size: int, side: int) -> list[slice]:
    return [slice(start, min(start + side, size)) for start in range(0, size, side)]


def overlap(first: Region, second: Region) -> tuple[Region, Region]:
    """What two regions share, as seen from within each."""
    shared = [
        (max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)
    ]

    def within(region: Region) -> Region:
        pairs = zip(shared, region, strict=True)
        return tuple(slice(low - p.start, max(low, high) - p.start) for (low, high), p in pairs)

    return within(first), within(second)
