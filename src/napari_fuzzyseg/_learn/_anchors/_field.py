"""Anchors at work: each adds a bump to the log memberships of what is near it and looks like it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Floats,
    Planes,
    counting,
    decay,
    exceeds,
    larger,
    length_of,
    load,
    magnitude,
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
    is_mended: bool = False  # whether most are those of an earlier model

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
        return replace(
            self, is_mended=True, **{name: table[order] for name, table in tables.items()}
        )

    def near(self, time: int, box: Box) -> "NearAnchors | None":
        rows = slice(*np.searchsorted(self.times, [time, time + 1]))
        places, reaches = self.places[rows], self.reaches[rows]
        low, high = np.array([(part.start, part.stop - 1) for part in box]).T
        found = np.flatnonzero(((places + reaches > low) & (places - reaches < high)).all(axis=1))
        if not len(found):
            return None
        tables = places - low, 1 / reaches, self.looks[rows], self.heights[rows]
        table = np.hstack([part[found] for part in tables], dtype=np.float32)
        return NearAnchors(table, self.heights.shape[1])


@dataclass(frozen=True)
class NearAnchors:
    """The anchors that reach into one tile. Their field is the sum of their bumps, by class."""

    table: np.ndarray  # each row: place in the tile, 1 / reach, look and heights
    n_classes: int

    def add_to(self, field: np.ndarray, looks: np.ndarray, strip: Box) -> None:
        """`field` and `looks` are those of a strip of the tile."""
        z, rows, _ = strip
        _add_bumps(
            *(looks, len(looks), step_of(looks), z.start, rows.start, rows.stop, pitch_of(field)),
            *(self.table, len(self.table), field, self.n_classes, step_of(field)),
        )

    def beyond(self, earlier: Self) -> Self:
        """The anchors that turn the field of earlier ones into that of these."""
        now, before = (dict.fromkeys(near._rows) for near in (self, earlier))
        added = [row for row in now if row not in before]
        rows = bytearray().join([*added, *(row for row in before if row not in now)])
        table = np.frombuffer(rows, np.float32).reshape(-1, self.table.shape[1])
        table[len(added) :, -self.n_classes :] *= -1
        return replace(self, table=table)

    @property
    def _rows(self) -> list[bytes]:
        return list(self.table.view(f"V{self.table[0].nbytes}").ravel().tolist())


def lift(field: np.ndarray, colors: np.ndarray, out: np.ndarray) -> None:
    """Add a field to the logarithms of the memberships, the first planes of `out`.

    `colors` is (class, 3), by which the planes after them follow, or (class, 0).
    """
    spare = np.empty((len(field), LANES), np.float32)
    sizes = len(field), step_of(field), length_of(field)
    _lift(field, *sizes, spare, colors, colors.shape[1], out, step_of(out))


@pixel_kernel
def _add_bumps(
    looks: Planes,
    dimensions: int,
    step: int,
    z: int,
    top: int,
    bottom: int,
    pitch: int,
    table: Floats,
    count: int,
    field: Planes,
    n_classes: int,
    field_step: int,
) -> None:
    for y in range(top, bottom):
        for number in range(count):
            a, row = number * (6 + dimensions + n_classes), (y - top) * pitch
            dz, dy = (z - table[a]) * table[a + 3], (y - table[a + 1]) * table[a + 4]
            room, middle, across = 1 - dz * dz - dy * dy, table[a + 2], table[a + 5]
            if room <= 0:
                continue
            half = (1 + room) / 2 / across  # at least the root of `room`
            first, end = int(middle - half) & -LANES, int(middle + half) + 1
            for x in range(first * (first > 0), end if end < pitch else pitch, LANES):
                dx = (counting() + (x - middle)) * across
                bump = room - dx * dx
                for i in range(dimensions):
                    apart = load(looks, i * step + row + x) - table[a + 6 + i]
                    bump = bump - apart * apart
                bump = larger(bump, 0)
                bump = (bump * bump) * (bump * bump)
                for k in range(n_classes):
                    at = k * field_step + row + x
                    store(field, at, load(field, at) + table[a + 6 + dimensions + k] * bump)


@pixel_kernel
def _lift(
    field: Planes,
    n_classes: int,
    step: int,
    size: int,
    spare: Floats,
    colors: Floats,
    n_colors: int,
    out: Planes,
    out_step: int,
) -> None:
    for x in range(0, size, LANES):
        best, strength = splat(-1e30), splat(0)
        before, lifted, after = splat(0), splat(0), splat(1e-30)
        for k in range(n_classes):
            value = load(field, k * step + x)
            best, strength = larger(best, value), strength + magnitude(value)
        for k in range(n_classes):
            old = load(out, k * out_step + x)
            new = (old + DOUBT) * decay(load(field, k * step + x) - best)
            before, lifted = before + old, lifted + new
            store(spare, k * LANES, new)
        scale = (before + n_classes * DOUBT) / lifted
        for k in range(n_classes):
            new = larger(load(spare, k * LANES) * scale - DOUBT, 0)
            after = after + new
            store(spare, k * LANES, new)
        scale, is_reached = before / after, exceeds(strength, 0)
        for k in range(n_classes):
            old = load(out, k * out_step + x)
            new = is_reached * smaller(load(spare, k * LANES) * scale, 1) + (1 - is_reached) * old
            store(out, k * out_step + x, new)
            for part in range(n_colors):
                at = (n_classes + part) * out_step + x
                store(out, at, load(out, at) + colors[k * n_colors + part] * (new - old))
