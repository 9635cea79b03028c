"""Anchors at work: each adds a bump to the log memberships of what is near it and looks like it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_fuzzyseg._core import LANES, Box, decay, kernel, larger, load, smaller, splat, store

# Added to a membership before its logarithm is taken, so that a sure mistake can be overturned.
DOUBT = 0.01


@dataclass(frozen=True)
class Anchors:
    """A bump is height * (1 - q)^4, and exactly 0 from q = 1 on, where
    q = |look - anchor's look|^2 + |(place - anchor's place) / reach|^2.
    """

    likeness: np.ndarray  # (dimensions, features): a look is this times the features
    times: np.ndarray  # (n,) ascending
    places: np.ndarray  # (n, 3) in pixels
    reaches: np.ndarray  # (n, 3) in pixels
    looks: np.ndarray  # (n, dimensions)
    heights: np.ndarray  # (n, classes)

    def coarsened(self, factors: tuple[float, ...]) -> Self:
        places = (self.places + 0.5) / factors - 0.5
        return replace(self, places=places, reaches=self.reaches / factors)

    def near(self, time: int, box: Box) -> "NearAnchors | None":
        rows = slice(*np.searchsorted(self.times, [time, time + 1]))
        places, reaches = self.places[rows], self.reaches[rows]
        low, high = np.array([(part.start, part.stop - 1) for part in box]).T
        found = np.flatnonzero(((places + reaches > low) & (places - reaches < high)).all(axis=1))
        if not len(found):
            return None
        tables = places - low, 1 / reaches, self.looks[rows], self.heights[rows]
        return NearAnchors([np.ascontiguousarray(t[found], np.float32) for t in tables])


class NearAnchors:
    """The anchors that reach into one tile. One thread uses it at a time."""

    def __init__(self, tables: list[np.ndarray]) -> None:
        places, closeness, looks, heights = tables
        self._tables = places, closeness, looks, heights
        self._chosen = np.empty(len(places), np.intp)
        self._field = np.empty((heights.shape[1], LANES), np.float32)

    def apply(
        self, looks: np.ndarray, strip: Box, colors: np.ndarray, out: np.ndarray, start: int
    ) -> None:
        """Change the memberships of some rows of the tile, which begin at `start` in `out`.

        `colors` is (class, 3), by which the rows after the memberships follow, or (class, 0).
        """
        corner = strip[0].start, strip[1].start, strip[2].stop - strip[2].start
        _apply(looks, *corner, *self._tables, colors, self._chosen, self._field, out, start)


_COUNTING = np.arange(LANES, dtype=np.float32)


@kernel
def _apply(
    pixel_looks: np.ndarray,
    z: int,
    top: int,
    width: int,
    places: np.ndarray,
    closeness: np.ndarray,
    looks: np.ndarray,
    heights: np.ndarray,
    colors: np.ndarray,
    chosen: np.ndarray,
    field: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    size, length, n_classes = pixel_looks.shape[1], out.shape[1], len(field)
    for row in range(size // width):
        count = 0
        for a in range(len(places)):
            dz, dy = (
                (z - places[a, 0]) * closeness[a, 0],
                (top + row - places[a, 1]) * closeness[a, 1],
            )
            chosen[count] = a
            count += dz * dz + dy * dy < 1
        for x in range(0, width, LANES):
            n, at, touched = width - x, row * width + x, False
            for k in range(n_classes):
                store(field, k * LANES, LANES, splat(0))
            for number in range(count):
                a = chosen[number]
                if (abs(x + (LANES - 1) / 2 - places[a, 2]) - LANES / 2) * closeness[a, 2] >= 1:
                    continue
                dz = (z - places[a, 0]) * closeness[a, 0]
                dy = (top + row - places[a, 1]) * closeness[a, 1]
                dx = (load(_COUNTING, 0, LANES) + (x - places[a, 2])) * closeness[a, 2]
                bump, touched = (1 - dz * dz - dy * dy) - dx * dx, True
                for i in range(len(pixel_looks)):
                    apart = load(pixel_looks, i * size + at, n) - looks[a, i]
                    bump = bump - apart * apart
                bump = larger(bump, 0)
                bump = (bump * bump) * (bump * bump)
                for k in range(n_classes):
                    store(
                        field,
                        k * LANES,
                        LANES,
                        load(field, k * LANES, LANES) + heights[a, k] * bump,
                    )
            if not touched:
                continue
            best, before, lifted, after = splat(-1e30), splat(0), splat(0), splat(1e-30)
            for k in range(n_classes):
                best = larger(best, load(field, k * LANES, LANES))
            for k in range(n_classes):
                old = load(out, k * length + start + at, n)
                new = (old + DOUBT) * decay(load(field, k * LANES, LANES) - best)
                before, lifted = before + old, lifted + new
                store(field, k * LANES, LANES, new)
            scale = (before + n_classes * DOUBT) / lifted
            for k in range(n_classes):
                new = larger(load(field, k * LANES, LANES) * scale - DOUBT, 0)
                after = after + new
                store(field, k * LANES, LANES, new)
            scale = before / after
            for k in range(n_classes):
                new = smaller(load(field, k * LANES, LANES) * scale, 1)
                change = new - load(out, k * length + start + at, n)
                store(out, k * length + start + at, n, new)
                for part in range(colors.shape[1]):
                    i = (n_classes + part) * length + start + at
                    store(out, i, n, load(out, i, n) + colors[k, part] * change)
