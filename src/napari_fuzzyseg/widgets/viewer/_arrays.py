"""Arrays for napari's layers: a window onto the strokes, their rim, and the result."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from napari_fuzzyseg._core import rearrange, window_of
from napari_fuzzyseg.project import Picture

Box = dict[str, slice]
# Fills an array with the values of a (t, z, y, x) region.
Fill = Callable[[tuple[slice, ...], np.ndarray], None]


class _GridArray:
    """NumPy's indexing on top of reading boxes. Along a C axis, values repeat."""

    def __init__(self, axes: str, sizes: dict[str, int], dtype: DTypeLike) -> None:
        self.axes, self.ndim, self.dtype = axes, len(axes), np.dtype(dtype)
        self.shape = tuple(sizes[axis] for axis in axes)
        self.origin = dict.fromkeys(axes, 0)  # of this array in the image

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: object) -> "np.ndarray | Self":
        return self._get(index)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._get(()), dtype)

    def __deepcopy__(self, memo: object) -> np.ndarray:
        return np.array(self)

    def _get(self, index: object) -> np.ndarray:
        box, within = window_of(index, self.shape)
        values = self._read(self._in_image(box))
        if "C" in self.axes:
            at = self.axes.index("C")
            values = values.repeat(box[at].stop - box[at].start, axis=at)
        return values[within]

    def _in_image(self, box: tuple[slice, ...]) -> Box:
        parts = zip(self.axes, box, strict=True)
        return {a: slice(p.start + self.origin[a], p.stop + self.origin[a]) for a, p in parts}

    def _read(self, box: Box) -> np.ndarray:
        raise NotImplementedError


class StrokeWindow(_GridArray):
    """Reads and writes the picture's own strokes, so that closing a layer loses none."""

    def __init__(
        self, picture: Picture, side: int | None, dtype: DTypeLike, on_write: Callable[[], None]
    ) -> None:
        sizes = dict(zip(picture.part_axes, picture.parts[0].shape, strict=True))
        sizes |= {axis: min(sizes[axis], side or sizes[axis]) for axis in "YX"}
        super().__init__(picture.shown_axes, sizes, dtype)
        self._strokes, self._grid, self._on_write = picture.strokes, picture.grid_axes, on_write

    def __setitem__(self, index: object, values: ArrayLike) -> None:
        box, within = window_of(index, self.shape)
        pixels, place = self._get(box), self._in_image(box)
        pixels[within] = values
        self._strokes[tuple(place[a] for a in self._grid)] = rearrange(
            pixels, self.axes, self._grid
        )
        self._on_write()

    def _read(self, box: Box) -> np.ndarray:
        pixels = self._strokes.read(tuple(box[axis] for axis in self._grid), self.dtype)
        return rearrange(pixels, self._grid, self.axes)


class StrokeRim(_GridArray):
    """1 around light strokes and 2 around `dark` ones, `width` pixels wide in the Y-X plane."""

    def __init__(self, window: StrokeWindow) -> None:
        super().__init__(window.axes, dict(zip(window.axes, window.shape, strict=True)), np.uint8)
        self._window, self.dark, self.width = window, list[int](), 1

    def _read(self, box: Box) -> np.ndarray:
        strokes = self._window._read(self._window._in_image(tuple(box.values())))
        rim, painted = np.zeros(strokes.shape, np.uint8), np.flatnonzero(strokes > 0)
        tones = 1 + np.isin(strokes.ravel()[painted], self.dark)
        places = np.unravel_index(painted, strokes.shape)
        _spread(rim, places, tones, [at for at, name in enumerate(self.axes) if name != "C"], 1)
        rim[places] = 0
        if self.width > 1:  # From the edge only, since a filled area may hold millions of pixels.
            edge = np.unravel_index(np.flatnonzero(rim > 0), rim.shape)
            _spread(rim, edge, rim[edge], [*map(self.axes.index, "YX")], self.width - 1)
            rim[places] = 0
        return rim


def _spread(
    out: np.ndarray, places: tuple[np.ndarray, ...], values: np.ndarray, axes: list[int], reach: int
) -> None:
    for axis, step in itertools.product(axes, range(-reach, reach + 1)):
        if step:
            moved = (places[axis] + step).clip(0, out.shape[axis] - 1)
            out[(*places[:axis], moved, *places[axis + 1 :])] = values


class ResultArray(_GridArray):
    """One output at one level of the pyramid."""

    def __init__(
        self, picture: Picture, level: int, fill: Fill, dtype: DTypeLike, rgba: bool
    ) -> None:
        sizes = picture.levels[level].sizes | {"S": 4}
        sizes["C"] = dict(zip(picture.part_axes, picture.parts[0].shape, strict=True)).get("C", 1)
        super().__init__(picture.shown_axes + "S" * rgba, sizes, dtype)
        # Of a pyramid, napari cuts out the view first and chooses the plane afterwards.
        self._fill, self._cuts_lazily = fill, len(picture.levels) > 1 and self.ndim - rgba > 2

    def __getitem__(self, index: object) -> "np.ndarray | Self":
        parts = index if isinstance(index, tuple) else ()
        is_box = parts and all(isinstance(p, slice) and p.step in (None, 1) for p in parts)
        if not (self._cuts_lazily and is_box):
            return self._get(index)
        box, cut = self._in_image(window_of(index, self.shape)[0]), copy.copy(self)
        cut.shape = tuple(part.stop - part.start for part in box.values())
        cut.origin = {axis: part.start for axis, part in box.items()}
        return cut

    def _read(self, box: Box) -> np.ndarray:
        region = tuple(box.get(axis, slice(0, 1)) for axis in "TZYX")
        out = np.zeros([part.stop - part.start for part in region] + [4] * ("S" in box), self.dtype)
        self._fill(region, out)
        if "S" in box:
            return rearrange(out[..., box["S"]], "TZYXS", self.axes)
        return rearrange(out, "TZYX", self.axes)
