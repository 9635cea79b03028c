"""Joins the basins of all tiles of one volume into objects."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import kernel

from ._basins import Basins, highest_passes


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

    def merged(self, pass_share: float, smallest: int) -> Merged:
        """Two hills are one where the pass reaches this share of the lower, or one is too small."""
        order = np.argsort(-self._passes, kind="stable")
        peaks, sizes = self._peaks.copy(), self._sizes.copy()
        roots = _join(self._pairs[order], self._passes[order], peaks, sizes, pass_share, smallest)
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
    pairs: np.ndarray,
    passes: np.ndarray,
    peaks: np.ndarray,
    sizes: np.ndarray,
    pass_share: float,
    smallest: int,
) -> np.ndarray:
    """The root of each basin, after going through the passes from the highest down."""
    parents = np.arange(len(peaks))
    for number in range(len(pairs)):
        a, b = (
            _root(parents, np.int64(pairs[number, 0])),
            _root(parents, np.int64(pairs[number, 1])),
        )
        is_shallow = passes[number] >= pass_share * min(peaks[a], peaks[b])
        if a != b and (is_shallow or min(sizes[a], sizes[b]) < smallest):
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
