"""Joins the basins of all tiles of one volume into objects."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import kernel

from ._basins import Basins, highest_passes
from ._relief import Relief

# Two hills are round up to this size and slender from this, in balls as high as the higher.
ROUND, SLENDER = 6.0, 12.0
RIPPLE = 0.15  # The pixel grid alone makes a ridge rise and fall by this much.
# By the user's splitting. Slender things need a deep pass, as each bend or fork is a hill too.
SPLITTINGS = (0, 0.25, 0.5, 1)
ROUND_SHARES, SLENDER_SHARES = (0, 0.7, 0.87, 1), (0, 0.5, 0.63, 0.95)
BOUNDARY_SHARES = (0, 0.62, 0.79, 1)  # for round hills, where a painted boundary does most
SMALLEST_PARTS = (40, 40, 40, 5)


class Joining(NamedTuple):
    """Two hills are one where their pass reaches a share of the lower, or where one is tiny."""

    round_share: float
    slender_share: float
    smallest_part: float  # pixels
    n_axes: int
    ball: float  # the pixels in a ball of radius 1

    @classmethod
    def of(cls, splitting: float, relief: Relief) -> "Joining":
        round_shares = BOUNDARY_SHARES if relief.follows_boundary else ROUND_SHARES
        tables = round_shares, SLENDER_SHARES, SMALLEST_PARTS
        a, b, smallest = (float(np.interp(splitting, SPLITTINGS, table)) for table in tables)
        ball = math.pi * (4 / 3 if relief.n_axes == 3 else 1) / math.prod(relief.steps)
        return cls(a, b, smallest, relief.n_axes, ball)


class Merged(NamedTuple):
    """Objects are in the order of their first pixels."""

    sizes: np.ndarray
    firsts: np.ndarray
    at_edge: np.ndarray
    owners: list[np.ndarray]  # for each tile, the object of each of its basins


class BasinGraph:
    """The basins of a volume, as if it had been one tile."""

    def __init__(
        self, tiles: Sequence[Basins], ends_from: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """`ends_from` says where the climbs from some pixels end, as their own tiles see it."""
        self._starts = np.cumsum([0, *(len(tile.ends) for tile in tiles)])
        joined = Basins(*map(np.concatenate, zip(*tiles, strict=True)))
        summits, self._basin_of = np.unique(_summits(joined, ends_from), return_inverse=True)
        basin_of, count = self._basin_of, len(summits)
        self._peaks = _gathered(np.maximum, basin_of, joined.peaks, count)
        self._sizes = _gathered(np.add, basin_of, joined.sizes, count)
        self._firsts = _gathered(np.minimum, basin_of, joined.firsts, count)
        self._at_edge = _gathered(np.logical_or, basin_of, joined.at_edge, count)
        offsets = np.repeat(self._starts[:-1], [len(tile.pairs) for tile in tiles])
        first, second = (basin_of[side + offsets] for side in joined.pairs.T)
        self._pairs, self._passes = highest_passes(first, second, joined.passes)

    def merged(self, rule: Joining) -> Merged:
        order = np.argsort(-self._passes, kind="stable")
        peaks, sizes = self._peaks.copy(), self._sizes.copy()
        roots = _join(self._pairs[order], self._passes[order], peaks, sizes, rule)
        starts = _gathered(np.minimum, roots, self._firsts, len(roots))[roots]
        firsts, owners = np.unique(starts, return_inverse=True)
        return Merged(
            _gathered(np.add, owners, self._sizes, len(firsts)),
            firsts,
            _gathered(np.logical_or, owners, self._at_edge, len(firsts)),
            np.split(owners[self._basin_of], self._starts[1:-1]),
        )


def _summits(basins: Basins, ends_from: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Follows each climb that left its tile through the next tiles, doubling the stride."""
    ends = basins.ends.copy()
    stops, which = np.unique(ends[basins.unfinished], return_inverse=True)
    onward = ends_from(stops)
    while len(stops):
        at = np.minimum(np.searchsorted(stops, onward), len(stops) - 1)
        further = np.where(stops[at] == onward, onward[at], onward)
        if np.array_equal(further, onward):
            break
        onward = further
    ends[basins.unfinished] = onward[which]
    return ends


def _gathered(how: np.ufunc, groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    out = np.full(count, np.iinfo(np.int64).max if how is np.minimum else 0, values.dtype)
    how.at(out, groups, values)
    return out


@kernel
def _join(
    pairs: np.ndarray, passes: np.ndarray, peaks: np.ndarray, sizes: np.ndarray, rule: Joining
) -> np.ndarray:
    """The root of each basin, after going through the passes from the highest down."""
    parents = np.arange(len(peaks))
    for number in range(len(pairs)):
        a = _root(parents, np.int64(pairs[number, 0]))
        b = _root(parents, np.int64(pairs[number, 1]))
        if a == b:
            continue
        length = (sizes[a] + sizes[b]) / max(peaks[a], peaks[b]) ** rule.n_axes
        slenderness = min(max((length / rule.ball - ROUND) / (SLENDER - ROUND), 0), 1)
        share = rule.round_share + slenderness * (rule.slender_share - rule.round_share)
        is_shallow = passes[number] + RIPPLE >= share * min(peaks[a], peaks[b])
        if is_shallow or min(sizes[a], sizes[b]) < rule.smallest_part:
            if sizes[a] < sizes[b]:
                a, b = b, a
            parents[b], peaks[a], sizes[a] = a, max(peaks[a], peaks[b]), sizes[a] + sizes[b]
    for basin in range(len(parents)):
        parents[basin] = _root(parents, basin)
    return parents


@kernel
def _root(parents: np.ndarray, basin: int | np.int64) -> int | np.int64:
    while parents[basin] != basin:
        parents[basin] = parents[parents[basin]]
        basin = parents[basin]
    return basin
