"""Anchors at work: each adds a bump to the log memberships of what is near it and looks like it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Floats,
    Indices,
    Planes,
    counting,
    decay,
    larger,
    load,
    pitch_of,
    pixel_kernel,
    smaller,
    splat,
    step_of,
    store,
)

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
        self._tables, (count, n_classes) = tables, tables[-1].shape
        self._chosen = np.empty(count, np.int64)
        self._field = np.empty((n_classes, LANES), np.float32)

    def apply(self, looks: np.ndarray, strip: Box, colors: np.ndarray, out: np.ndarray) -> None:
        """Change the memberships `out` of a strip of the tile.

        `colors` is (class, 3), by which the rows after the memberships follow, or (class, 0).
        """
        z, rows, _ = strip
        _apply(
            *(looks, len(looks), step_of(looks), z.start, rows.start, rows.stop, pitch_of(out)),
            *(*self._tables, self._chosen, len(self._chosen), self._field, len(self._field)),
            *(colors, colors.shape[1], out, step_of(out)),
        )


@pixel_kernel
def _apply(
    pixel_looks: Planes,
    dimensions: int,
    size: int,
    z: int,
    top: int,
    bottom: int,
    pitch: int,
    places: Floats,
    closeness: Floats,
    looks: Floats,
    heights: Floats,
    chosen: Indices,
    n_anchors: int,
    field: Floats,
    n_classes: int,
    colors: Floats,
    n_colors: int,
    out: Planes,
    length: int,
) -> None:
    for y in range(top, bottom):
        count = 0
        for a in range(n_anchors):
            dz = (z - places[3 * a]) * closeness[3 * a]
            dy = (y - places[3 * a + 1]) * closeness[3 * a + 1]
            chosen[count] = a
            count += dz * dz + dy * dy < 1
        for x in range(0, pitch, LANES):
            at, touched = (y - top) * pitch + x, False
            for k in range(n_classes):
                store(field, k * LANES, splat(0))
            for number in range(count):
                a = chosen[number]
                middle, across = places[3 * a + 2], closeness[3 * a + 2]
                if (abs(x + (LANES - 1) / 2 - middle) - LANES / 2) * across >= 1:
                    continue
                dz = (z - places[3 * a]) * closeness[3 * a]
                dy = (y - places[3 * a + 1]) * closeness[3 * a + 1]
                dx = (counting() + (x - middle)) * across
                bump, touched = (1 - dz * dz - dy * dy) - dx * dx, True
                for i in range(dimensions):
                    apart = load(pixel_looks, i * size + at) - looks[a * dimensions + i]
                    bump = bump - apart * apart
                bump = larger(bump, 0)
                bump = (bump * bump) * (bump * bump)
                for k in range(n_classes):
                    lift = heights[a * n_classes + k] * bump
                    store(field, k * LANES, load(field, k * LANES) + lift)
            if not touched:
                continue
            best, before, lifted, after = splat(-1e30), splat(0), splat(0), splat(1e-30)
            for k in range(n_classes):
                best = larger(best, load(field, k * LANES))
            for k in range(n_classes):
                old = load(out, k * length + at)
                new = (old + DOUBT) * decay(load(field, k * LANES) - best)
                before, lifted = before + old, lifted + new
                store(field, k * LANES, new)
            scale = (before + n_classes * DOUBT) / lifted
            for k in range(n_classes):
                new = larger(load(field, k * LANES) * scale - DOUBT, 0)
                after = after + new
                store(field, k * LANES, new)
            scale = before / after
            for k in range(n_classes):
                new = smaller(load(field, k * LANES) * scale, 1)
                change = new - load(out, k * length + at)
                store(out, k * length + at, new)
                for part in range(n_colors):
                    i = (n_classes + part) * length + at
                    store(out, i, load(out, i) + colors[k * n_colors + part] * change)
