"""One image of a project: the arrays that hold its channels, where it lies, and its strokes."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from napari_fuzzyseg._core import LARGEST_ID, SparseLabels, Stack, as_array, check_axes
from napari_fuzzyseg._learn import MAX_CLASSES

from ._fingerprint import fingerprint

# Without a pyramid, a plane above this size is previewed from every second, fourth... pixel.
WHOLE_PLANE_PIXELS, COARSEST_SIDE = 2048**2, 1024
IMPORT_SIDE = 2048


@dataclass(eq=False)
class Part:
    """The array of one layer."""

    name: str
    levels: list[Any]  # from fine to coarse
    rgb: bool = False
    path: str | None = None
    channel: int | None = None  # which of the file's channels it is; None for the whole file
    channel_names: list[str] | None = None
    scene: int = 0  # which of the file's images
    scene_names: Sequence[str] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, self.levels[0].shape))

    @cached_property
    def fingerprint(self) -> str:
        """Read once: on a slow disk, autosaving must not wait for the image."""
        return fingerprint(self.levels[0])


@dataclass(frozen=True)
class Frame:
    """Where a layer's pixels lie: world = affine @ (scale * index + translate)."""

    scale: list[float]
    translate: list[float]
    affine: list[list[float]]
    units: list[str]
    unit_sizes: list[float]  # micrometres per unit; 1 where the unit is no length


class Joined:
    """Arrays of one grid as the channels of one array, and optionally thinned out. Lazy."""

    def __init__(self, arrays: list[Any], axes: str, step: int = 1) -> None:
        self._arrays, self._axes, self._step = arrays, axes, step
        self.axes = axes if "C" in axes or len(arrays) == 1 else "C" + axes
        sizes = dict(zip(axes, arrays[0].shape, strict=True))
        sizes |= {axis: -(-sizes[axis] // step) for axis in "YX"}
        sizes["C"] = sizes.get("C", 1) * len(arrays)
        self.shape = tuple(int(sizes[axis]) for axis in self.axes)
        self.ndim, self.dtype = len(self.shape), np.result_type(*(a.dtype for a in arrays))

    def __getitem__(self, index: Any) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        if len(index) != self.ndim or not all(isinstance(part, slice) for part in index):
            return np.asarray(self)[index]
        parts = dict(zip(self.axes, index, strict=True))
        channels, parts["C"] = parts.get("C", slice(None)), slice(None)
        for axis in "YX":
            start, stop, step = parts[axis].indices(self.shape[self.axes.index(axis)])
            parts[axis] = slice(start * self._step, stop * self._step, step * self._step)
        blocks = [np.asarray(a[tuple(parts[axis] for axis in self._axes)]) for a in self._arrays]
        if "C" not in self.axes:
            return blocks[0]
        at = self.axes.index("C")
        joined = np.concatenate(blocks, at) if "C" in self._axes else np.stack(blocks)
        return joined[(slice(None),) * at + (channels,)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[(slice(None),) * self.ndim], dtype)


@dataclass(eq=False)
class Picture:
    """Only its strokes and `active` ever change: other parts or axes make another Picture."""

    parts: list[Part]
    part_axes: str
    frame: Frame
    # By grid shape, so that strokes outlast a slip of the hand in the choice of axes.
    sheets: dict[tuple[int, ...], SparseLabels] = field(default_factory=dict)
    active: bool = True  # false once its layers are closed; it then takes no part in training

    def __post_init__(self) -> None:
        first = self.parts[0]
        require_same_shape(self.parts)
        for part in self.parts:
            as_array(part.levels[0], f"layer {part.name!r}")
        self.part_axes = check_axes(self.part_axes, first.shape)
        if first.rgb and not self.part_axes.endswith("C"):
            raise ValueError(f"{first.name!r} is an RGB layer, so its axes must end in C.")

    @property
    def name(self) -> str:
        return self.parts[0].name

    @property
    def data(self) -> Any:
        return self.levels[0].data

    @property
    def axes(self) -> str:
        return self.levels[0].axes

    @property
    def grid_axes(self) -> str:
        return self.levels[0].grid_axes

    @property
    def layer_axes(self) -> str:
        """The axes that a viewer shows: all but the colours of an RGB layer."""
        return self.part_axes[:-1] if self.parts[0].rgb else self.part_axes

    @property
    def shown_axes(self) -> str:
        """Of strokes and results. napari lines up the last axes, so only a leading C can go."""
        return self.layer_axes.removeprefix("C")

    @property
    def strokes(self) -> SparseLabels:
        shape = self.levels[0].grid_shape
        return self.sheets.setdefault(shape, SparseLabels(shape))

    @cached_property
    def levels(self) -> list[Stack]:
        """The image, then its pyramid."""
        stacks, step = [], 1
        for arrays in zip(*(part.levels for part in self.parts), strict=False):
            if len({tuple(array.shape) for array in arrays}) > 1:
                break
            joined, last = Joined(list(arrays), self.part_axes), list(arrays)
            stacks.append(Stack(joined if len(arrays) > 1 else arrays[0], joined.axes))
        if len(stacks) > 1 or math.prod(stacks[0].volume[1:]) > WHOLE_PLANE_PIXELS:
            while max(stacks[-1].volume[1:]) > COARSEST_SIDE:
                step *= 2
                stacks.append(Stack(Joined(last, self.part_axes, step), stacks[0].axes))
        return stacks

    @property
    def spacing(self) -> dict[str, float]:
        sizes = np.abs(np.multiply(self.frame.scale, self.frame.unit_sizes)).tolist()
        spacing = {a: size for a, size in zip(self.layer_axes, sizes, strict=True) if a in "ZYX"}
        return {} if set(spacing.values()) == {1} else spacing

    @property
    def channel_names(self) -> list[str] | None:
        """Those that came with the data. Layer names change too easily to be checked against."""
        names = [name for part in self.parts for name in part.channel_names or []]
        return names if len(names) == self.levels[0].sizes["C"] else None

    def placement(self, axes: str) -> dict[str, Any]:
        """Layer arguments for an array with these of the layer's axes."""
        kept, frame = [self.layer_axes.index(axis) for axis in axes], self.frame
        return {
            "scale": [frame.scale[i] for i in kept],
            "translate": [frame.translate[i] for i in kept],
            "affine": np.array(frame.affine)[np.ix_([*kept, -1], [*kept, -1])],
            "units": [frame.units[i] for i in kept],
        }


def sparse_strokes(
    labels: Any, name: str, picture: Picture, report: Callable[[float], None] = lambda _: None
) -> SparseLabels:
    """Strokes for a picture from an integer array of any size, read window by window."""
    shape = picture.levels[0].grid_shape
    if tuple(labels.shape) != shape:
        raise ValueError(
            f"The labels {name!r} have shape {tuple(labels.shape)}, but the image "
            f"{picture.name!r} needs {shape}. Check the axes, or choose labels of this image."
        )
    strokes, ids = SparseLabels(shape), set[int]()
    sides = (1,) * (len(shape) - 2) + (IMPORT_SIDE, IMPORT_SIDE)
    starts = list(itertools.product(*map(range, [0] * len(shape), shape, sides)))
    touches = getattr(labels, "is_painted_in", lambda _: True)
    for number, start in enumerate(starts):
        report(number / len(starts))
        spans = zip(start, sides, shape, strict=True)
        region = tuple(slice(at, min(at + side, size)) for at, side, size in spans)
        if not touches(region):
            continue
        pixels = np.asarray(labels[region])
        ids.update(np.unique(pixels[pixels != 0]).tolist())
        if len(ids) > MAX_CLASSES or not all(0 < k <= LARGEST_ID and k % 1 == 0 for k in ids):
            raise ValueError(
                f"{name!r} cannot serve as strokes: it needs at most {MAX_CLASSES} whole ids, from "
                f"1 to {LARGEST_ID}. Give all objects of a class one id."
            )
        strokes[region] = pixels
    return strokes


def require_same_shape(parts: list[Part]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if (part.shape, part.rgb) != (first.shape, first.rgb):
            raise ValueError(
                f"{part.name!r} has shape {part.shape}, but {first.name!r} has shape "
                f"{first.shape}. The channels of one image need one shape; add the other layer "
                "as an image of its own."
            )
