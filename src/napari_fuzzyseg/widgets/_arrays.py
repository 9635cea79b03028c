"""Arrays for napari's layers: a window onto the strokes, and a result that never makes it wait."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from napari_fuzzyseg._core import rearrange, window_of
from napari_fuzzyseg._engine import LiveView, Pick
from napari_fuzzyseg.project import Picture

# The part of napari that cuts a layer's data for display, on the interface thread.
_DRAWING_CODE = "napari.layers._scalar_field"


class _GridArray:
    """NumPy's indexing on top of reading boxes. Along a C axis, values repeat."""

    def __init__(self, axes: str, shape: tuple[int, ...], dtype: Any) -> None:
        self.axes, self.shape, self.dtype = axes, shape, np.dtype(dtype)
        self.ndim, self.size = len(shape), int(np.prod(shape, dtype=np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> np.ndarray:
        return self._get(index, sys._getframe(1).f_globals.get("__name__", ""))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._get((), sys._getframe(1).f_globals.get("__name__", "")), dtype)

    def __deepcopy__(self, memo: Any) -> np.ndarray:
        return np.array(self)

    def _get(self, index: Any, caller: str) -> np.ndarray:
        box, within = window_of(index, self.shape)
        values = self._read(dict(zip(self.axes, box, strict=True)), caller)
        if "C" in self.axes:
            at = self.axes.index("C")
            values = values.repeat(box[at].stop - box[at].start, axis=at)
        return values[within]

    def _read(self, box: dict[str, slice], caller: str) -> np.ndarray:
        raise NotImplementedError


class StrokeWindow(_GridArray):
    """Reads and writes the picture's own strokes, so that closing a layer loses none."""

    def __init__(
        self, picture: Picture, side: int | None, dtype: Any, on_write: Callable[[], None]
    ) -> None:
        sizes = dict(zip(picture.part_axes, picture.parts[0].shape, strict=True))
        sizes |= {axis: min(sizes[axis], side or sizes[axis]) for axis in "YX"}
        super().__init__(picture.shown_axes, tuple(sizes[a] for a in picture.shown_axes), dtype)
        self.origin = dict.fromkeys(self.axes, 0)
        self._strokes, self._grid_axes, self._on_write = (
            picture.strokes,
            picture.grid_axes,
            on_write,
        )

    def __setitem__(self, index: Any, values: Any) -> None:
        box, within = window_of(index, self.shape)
        pixels = self._get(box, "")
        pixels[within] = values
        region = self._region(dict(zip(self.axes, box, strict=True)))
        self._strokes[region] = rearrange(pixels, self.axes, self._grid_axes)
        self._on_write()

    def _read(self, box: dict[str, slice], caller: str) -> np.ndarray:
        return rearrange(
            self._strokes.read(self._region(box), self.dtype), self._grid_axes, self.axes
        )

    def _region(self, box: dict[str, slice]) -> tuple[slice, ...]:
        shifts = ((box[axis], self.origin[axis]) for axis in self._grid_axes)
        return tuple(slice(part.start + shift, part.stop + shift) for part, shift in shifts)


class ResultArray(_GridArray):
    """One output at one level. For display it gives the tiles at hand, and blanks for the rest.

    Anyone else, such as a script or File > Save, waits and gets every pixel.
    """

    def __init__(
        self, picture: Picture, view: LiveView, level: int, pick: Pick, dtype: Any, rgba: bool
    ) -> None:
        sizes = picture.levels[level].sizes | {"S": 4}
        sizes["C"] = dict(zip(picture.part_axes, picture.parts[0].shape, strict=True)).get("C", 1)
        axes = picture.shown_axes + "S" * rgba
        super().__init__(axes, tuple(sizes[axis] for axis in axes), dtype)
        self._view, self._level, self._pick = view, level, pick

    def _read(self, box: dict[str, slice], caller: str) -> np.ndarray:
        region = tuple(box.get(axis, slice(0, 1)) for axis in "TZYX")
        shape = [part.stop - part.start for part in region] + [4] * ("S" in box)
        out = np.zeros(shape, self.dtype)
        self._view.read(self._level, region, self._pick, out, not caller.startswith(_DRAWING_CODE))
        if "S" in box:
            return rearrange(out[..., box["S"]], "TZYXS", self.axes)
        return rearrange(out, "TZYX", self.axes)


class LazyResultArray(ResultArray):
    """For multiscale layers, which cut out the view first and choose the plane afterwards."""

    def __getitem__(self, index: Any) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        cuts_view = isinstance(index, tuple) and all(isinstance(part, slice) for part in index)
        if cuts_view and caller.startswith(_DRAWING_CODE) and len(self.axes.removesuffix("S")) > 2:
            return _Cut(self, window_of(index, self.shape)[0], caller)
        return self._get(index, caller)


class _Cut(_GridArray):
    def __init__(self, whole: _GridArray, box: tuple[slice, ...], caller: str) -> None:
        super().__init__(whole.axes, tuple(part.stop - part.start for part in box), whole.dtype)
        self._whole, self._caller = whole, caller
        self._starts = {axis: part.start for axis, part in zip(whole.axes, box, strict=True)}

    def _read(self, box: dict[str, slice], caller: str) -> np.ndarray:
        moved = {
            a: slice(p.start + self._starts[a], p.stop + self._starts[a]) for a, p in box.items()
        }
        return self._whole._read(moved, self._caller)
