"""The basins of one tile. A basin is all the pixels whose climb ends on the same summit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, relative

from ._ascent import contacts, summits
from ._relief import Relief


class Basins(NamedTuple):
    """Pixels are named by their flat index in the volume. A basin may lie outside the tile."""

    ends: np.ndarray  # the pixel where the climb ends, ascending
    unfinished: np.ndarray  # whether it ends there only because the tile's margin does
    peaks: np.ndarray  # the height there
    sizes: np.ndarray  # pixels in the tile
    firsts: np.ndarray  # the first of those
    at_edge: np.ndarray  # whether one of those lies on the edge of the image
    pairs: np.ndarray  # (n, 2) basins that touch
    passes: np.ndarray  # the highest way between each pair


def basins_in(
    relief: Relief, read: Callable[[Box], np.ndarray], box: Box, outer: Box
) -> tuple[np.ndarray, Basins]:
    """The box with its basins numbered from 1. Climbs are followed as far as `outer`."""
    heights, core = relief.heights(read, outer), relative(box, outer)
    # A pixel on the rim cannot see all its neighbours, unless the image ends there.
    spans = zip(outer, relief.volume, heights.shape, strict=True)
    free = np.array([(cut.start > 0, n - (cut.stop < size)) for cut, size, n in spans])
    reached = summits(heights, free, relief.steps)
    first, second, passes = contacts(reached, heights, np.array([(c.start, c.stop) for c in core]))
    inside = np.flatnonzero(heights[core])
    own = reached[core].ravel()[inside]
    used = np.zeros(heights.size, bool)
    used[own] = used[second] = True
    ends = np.flatnonzero(used)
    number_of = np.zeros(heights.size, np.uint32)
    number_of[ends] = np.arange(len(ends))
    owners = number_of[own]
    numbers = np.zeros(heights[core].shape, np.uint32)
    numbers.ravel()[inside] = owners + 1
    earliest = np.full(len(ends), numbers.size - 1)
    np.minimum.at(earliest, owners, inside)
    sizes = np.bincount(owners, minlength=len(ends))
    places = np.transpose(np.unravel_index(ends, heights.shape))
    pairs, passes = highest_passes(number_of[first], number_of[second], passes)
    return numbers, Basins(
        _in_volume(ends, outer, relief),
        np.logical_or.reduce((places < free[:, 0]) | (places >= free[:, 1]), axis=1),
        heights.ravel()[ends],
        sizes,
        np.where(sizes > 0, _in_volume(earliest, box, relief), np.iinfo(np.int64).max),
        _at_edge(numbers, len(ends), box, relief),
        pairs,
        passes,
    )


def highest_passes(
    first: np.ndarray, second: np.ndarray, passes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair once, in ascending order."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    keys, which = np.unique(low.astype(np.int64) << 32 | high, return_inverse=True)
    highest = np.zeros(len(keys), np.float32)
    np.maximum.at(highest, which, passes)
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.uint32), highest


def _in_volume(indices: np.ndarray, box: Box, relief: Relief) -> np.ndarray:
    places = np.unravel_index(indices, [cut.stop - cut.start for cut in box])
    moved = tuple(place + cut.start for place, cut in zip(places, box, strict=True))
    return np.ravel_multi_index(moved, relief.volume).astype(np.int64)


def _at_edge(numbers: np.ndarray, count: int, box: Box, relief: Relief) -> np.ndarray:
    found = np.zeros(count + 1, bool)
    for axis in range(relief.volume[0] == 1, 3):
        if box[axis].start == 0:
            found[numbers.take(0, axis)] = True
        if box[axis].stop == relief.volume[axis]:
            found[numbers.take(-1, axis)] = True
    return found[1:]
