"""Named axes: one view, ordered T, C, Z, Y, X, of any array that can be sliced."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ._arrays import Array, PickedChannels, is_dask
from ._boxes import Box, Triple

AXES = "TCZYX"
AXES_EXAMPLES = {
    2: '"YX"',
    3: '"CYX" (channels first), "YXC" (channels last), "ZYX" (a stack) or "TYX" (a time series)',
    4: '"CZYX", "ZCYX", "TCYX", "TZYX" or "ZYXC"',
    5: '"TCZYX" or "TZCYX"',
}


class AxesError(ValueError):
    """The axes are missing or do not fit the array."""


def as_array(data: Any, what: str) -> Array:
    """Leave NumPy, Dask and Zarr arrays as they are, unread; refuse what holds no numbers."""
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan) if what == "image" else data.filled(0)
    if not all(hasattr(data, name) for name in ("shape", "dtype", "__getitem__")):
        raise ValueError(
            f"The {what} must be a NumPy, Dask or Zarr array, not {type(data).__name__}. "
            "To open a file, use napari_fuzzyseg.io.read_image(path).data."
        )
    if np.dtype(data.dtype).kind not in "buif":
        raise ValueError(f"The {what} must hold real numbers, not {data.dtype}. Convert it first.")
    if not all(size > 0 for size in data.shape):
        raise ValueError(f"The {what} is empty or of unknown size: its shape is {data.shape}.")
    return data


def check_axes(axes: str | None, shape: tuple[int, ...]) -> str:
    """Upper-case axes that fit the shape. Without any, only a plane or an RGB(A) plane passes."""
    if len(shape) not in AXES_EXAMPLES:
        raise AxesError(f"An image needs 2 to 5 axes out of {AXES}, but its shape is {shape}.")
    cure = f"Name them in order, such as axes={AXES_EXAMPLES[len(shape)]}."
    if axes is None:
        if len(shape) == 2:
            return "YX"
        if len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) > 4:
            return "YXC"
        raise AxesError(f"The axes of an image of shape {shape} are ambiguous. {cure}")
    named = str(axes).strip().upper()
    if len(set(named)) < len(named) or not set("YX") <= set(named) <= set(AXES):
        raise AxesError(
            f"The axes {axes!r} must include Y and X, and use each of {AXES} at most once. {cure}"
        )
    if len(named) != len(shape):
        raise AxesError(f"The axes {named!r} do not fit an image of shape {shape}. {cure}")
    return named


def check_spacing(spacing: Mapping[str, float] | None) -> dict[str, float]:
    """The sizes given for Z, Y and X. One of Y and X stands for both."""
    example = 'such as spacing={"Z": 2.0, "Y": 0.5, "X": 0.5}'
    if spacing is None:
        return {}
    if not isinstance(spacing, Mapping):
        raise ValueError(f"spacing must map axes to sizes, {example}, not {spacing!r}.")
    sizes: dict[str, float] = {}
    for key, size in spacing.items():
        axis = str(key).upper()
        if axis in ("T", "C"):
            continue
        if axis not in ("Z", "Y", "X") or not isinstance(size, Real) or not 0 < size < math.inf:
            raise ValueError(f"spacing needs sizes above 0, {example}, not {key!r}: {size!r}.")
        sizes[axis] = float(size)
    if "Y" in sizes or "X" in sizes:
        sizes = {"Y": sizes.get("X", 1.0), "X": sizes.get("Y", 1.0)} | sizes
    return sizes


def physical_sizes(spacing: Mapping[str, float] | None, axes: str) -> dict[str, float]:
    """The known sizes along these axes, the time step included."""
    sizes = check_spacing(spacing)
    step = {str(axis).upper(): size for axis, size in (spacing or {}).items()}.get("T")
    if step is not None:
        if not isinstance(step, int | float | np.number) or not 0 < step < math.inf:
            raise ValueError(f"The time step must be a number of seconds above 0, not {step!r}.")
        sizes["T"] = float(step)
    return {axis: size for axis, size in sizes.items() if axis in axes}


class Stack:
    """An array with named axes, read one box at a time."""

    def __init__(self, data: Array, axes: str) -> None:
        self.data, self.axes = data, axes
        self.sizes = dict.fromkeys(AXES, 1) | dict(zip(axes, map(int, data.shape), strict=True))
        self.volume: Triple = self.sizes["Z"], self.sizes["Y"], self.sizes["X"]
        self.grid_axes = axes.replace("C", "")
        self.grid_shape = tuple(self.sizes[axis] for axis in self.grid_axes)

    def read(self, time: int, box: Box) -> np.ndarray:
        """The (channel, z, y, x) pixels of a box."""
        block = np.asarray(self.data[index_of(self.axes, time, box)])
        return rearrange(block, self.axes, "CZYX")

    def with_channels(self, channels: list[int]) -> "Stack":
        """These channels, in this order. Nothing is read."""
        if channels == list(range(self.sizes["C"])):
            return self
        axis = self.axes.index("C")
        if is_dask(self.data):
            return Stack(self.data[(slice(None),) * axis + (channels,)], self.axes)
        return Stack(PickedChannels(self.data, axis, channels), self.axes)


def index_of(axes: str, time: int, box: Box) -> tuple[slice, ...]:
    """Slices that take a box of one time point, with every channel, from an array."""
    parts = dict(zip(AXES, (slice(time, time + 1), slice(None), *box), strict=True))
    return tuple(parts[axis] for axis in axes)


def rearrange(array: np.ndarray, axes: str, wanted: str) -> np.ndarray:
    """A view with other axes. Those that are dropped or added have length 1."""
    kept = [axis for axis in axes if axis in wanted]
    array = array[tuple(slice(None) if axis in wanted else 0 for axis in axes)]
    array = array.transpose([kept.index(axis) for axis in wanted if axis in kept])
    return array[tuple(slice(None) if axis in kept else None for axis in wanted)]
