"""Tiles that have room for their halo. `room` counts the pixels that are read for one."""

import math

import numpy as np

from napari_fuzzyseg._core import Triple

SMALLEST_SIDE, SIDE_STEP, DEPTH_STEP = 32, 16, 8
# Where each voxel would be filtered more often than this, a tile gets twice the room.
MOST_REPEATS = 10
OUTPUT_WEIGHT = 3  # A tile's own voxels take at most a third of the room: they have outputs too.


def square_for(volume: Triple, halo: Triple, room: int, side: int) -> Triple:
    """In one plane, with this side or the largest half, quarter and so on that fits."""
    planes = zip(volume[1:], halo[1:], strict=True)
    if side > SMALLEST_SIDE and math.prod(min(n, side + 2 * h) for n, h in planes) > room:
        return square_for(volume, halo, room, side // 2)
    return 1, min(side, volume[1]), min(side, volume[2])


def block_for(volume: Triple, halo: Triple, room: int, largest_side: int) -> Triple:
    """The one that filters the fewest voxels in all: in a volume, most of them are halo."""
    depths = np.arange(DEPTH_STEP, largest_side + 1, DEPTH_STEP)[:, None]
    sides = np.arange(SMALLEST_SIDE, max(SMALLEST_SIDE, largest_side) + 1, SIDE_STEP)
    (deep, z), (high, y), (wide, x) = map(_reads, (depths, sides, sides), volume, halo)
    own = (
        np.minimum(depths, volume[0]) * np.minimum(sides, volume[1]) * np.minimum(sides, volume[2])
    )
    largest, repeats = np.maximum(deep * high * wide, OUTPUT_WEIGHT * own), z * y * x
    for limit in room, 2 * room:
        costs = np.where(largest <= max(limit, largest.min()), repeats, np.inf)
        if costs.min() <= MOST_REPEATS:
            break
    row, column = np.unravel_index(costs.argmin(), costs.shape)  # the smallest of equals
    depth, side = int(depths[row, 0]), int(sides[column])
    return min(depth, volume[0]), min(side, volume[1]), min(side, volume[2])


def _reads(sides: np.ndarray, size: int, halo: int) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis: the longest read, and how often a voxel is read, for each side."""
    counts = -(-size // sides)
    longest = np.minimum(size, sides + halo * np.minimum(counts - 1, 2))
    return longest, np.minimum(counts * longest, size + 2 * halo * (counts - 1)) / size
