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
_TABLES = "times", "places", "reaches", "looks", "heights"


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

    def replaced_within(self, low: np.ndarray, high: np.ndarray, others: Self | None) -> Self:
        """With others in place of those from one (t, z, y, x) pixel up to another."""
        pixels = np.c_[self.times, self.places].round()
        kept = ((pixels < low) | (pixels >= high)).any(axis=1)
        tables = {name: getattr(self, name)[kept] for name in _TABLES}
        if others is not None:
            tables = {
                name: np.concatenate([t, getattr(others, name)]) for name, t in tables.items()
            }
        order = np.argsort(tables["times"], kind="stable")
        return replace(self, **{name: table[order] for name, table in tables.items()})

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
        self._tables = tables
        self._field, self._touched = np.zeros(0, np.float32), np.zeros(0, np.int64)

    def apply(self, looks: np.ndarray, strip: Box, colors: np.ndarray, out: np.ndarray) -> None:
        """Change the memberships `out` of a strip of the tile.

        `colors` is (class, 3), by which the rows after the memberships follow, or (class, 0).
        """
        (z, rows, _), pitch, (count, n_classes) = strip, pitch_of(out), self._tables[-1].shape
        if not len(self._field):  # The kernel leaves both as it finds them.
            self._field = np.zeros(n_classes * pitch, np.float32)
            self._touched = np.zeros(pitch // LANES, np.int64)
        _apply(
            *(looks, len(looks), step_of(looks), z.start, rows.start, rows.stop, pitch),
            *(*self._tables, count, self._field, self._touched, n_classes),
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
    n_anchors: int,
    field: Floats,
    touched: Indices,
    n_classes: int,
    colors: Floats,
    n_colors: int,
    out: Planes,
    length: int,
) -> None:
    for y in range(top, bottom):
        row = (y - top) * pitch
        for a in range(n_anchors):
            dz = (z - places[3 * a]) * closeness[3 * a]
            dy = (y - places[3 * a + 1]) * closeness[3 * a + 1]
            room, middle, across = 1 - dz * dz - dy * dy, places[3 * a + 2], closeness[3 * a + 2]
            if room <= 0:
                continue
            half = (1 + room) / 2 / across  # at least the root of `room`
            first, end = int(middle - half) & -LANES, int(middle + half) + 1
            for x in range(first * (first > 0), end if end < pitch else pitch, LANES):
                dx = (counting() + (x - middle)) * across
                bump, touched[x // LANES] = room - dx * dx, 1
                for i in range(dimensions):
                    apart = load(pixel_looks, i * size + row + x) - looks[a * dimensions + i]
                    bump = bump - apart * apart
                bump = larger(bump, 0)
                bump = (bump * bump) * (bump * bump)
                for k in range(n_classes):
                    at = x * n_classes + k * LANES
                    store(field, at, load(field, at) + heights[a * n_classes + k] * bump)
        for x in range(0, pitch, LANES):
            if not touched[x // LANES]:
                continue
            at, own, touched[x // LANES] = row + x, x * n_classes, 0
            best, before, lifted, after = splat(-1e30), splat(0), splat(0), splat(1e-30)
            for k in range(n_classes):
                best = larger(best, load(field, own + k * LANES))
            for k in range(n_classes):
                old = load(out, k * length + at)
                new = (old + DOUBT) * decay(load(field, own + k * LANES) - best)
                before, lifted = before + old, lifted + new
                store(field, own + k * LANES, new)
            scale = (before + n_classes * DOUBT) / lifted
            for k in range(n_classes):
                new = larger(load(field, own + k * LANES) * scale - DOUBT, 0)
                after = after + new
                store(field, own + k * LANES, new)
            scale = before / after
            for k in range(n_classes):
                new = smaller(load(field, own + k * LANES) * scale, 1)
                change = new - load(out, k * length + at)
                store(out, k * length + at, new)
                store(field, own + k * LANES, splat(0))
                for part in range(n_colors):
                    i = (n_classes + part) * length + at
                    store(out, i, load(out, i) + colors[k * n_colors + part] * change)
