"""One image of a project: the arrays that hold its channels, where it lies, and its strokes."""

import copy
import itertools
import math
import uuid
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from napari_fuzzyseg._core import (
    LARGEST_ID,
    Array,
    Calibration,
    SparseLabels,
    Stack,
    as_array,
    check_axes,
    check_spacing,
)
from napari_fuzzyseg._learn import MAX_CLASSES

from ._fingerprint import fingerprint
from ._frame import Frame, Placement
from ._joined import Joined

# Without a pyramid, a plane above this size is previewed from every second, fourth... pixel.
WHOLE_PLANE_PIXELS, COARSEST_SIDE = 2048**2, 1024
IMPORT_SIDE = 2048


@dataclass(eq=False)
class Part:
    """The array of one layer."""

    name: str
    levels: list[Array]  # from fine to coarse
    rgb: bool = False
    path: str | None = None
    channel: int | None = None  # which of the file's channels it is; None for the whole file
    channel_names: list[str] | None = None
    scene: int = 0  # which of the file's images
    scene_names: Sequence[str] = ()
    channel_count: int | None = None  # of the file, if this is one of its channels
    color: str | None = None  # "#rrggbb", as the file states it

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, self.levels[0].shape))

    @cached_property
    def fingerprint(self) -> str:
        """Read once: on a slow disk, autosaving must not wait for the image."""
        return fingerprint(self.levels[0])


@dataclass(eq=False)
class Lineage:
    """What stays when an image's channels or axes are changed."""

    # By grid shape, so that strokes outlast a slip of the hand in the choice of axes.
    sheets: dict[tuple[int, ...], SparseLabels] = field(default_factory=dict)
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:8])
    fingerprints: set[str] = field(default_factory=set)  # of each layer that has been its first


@dataclass(eq=False)
class Picture:
    """Only its strokes and `active` ever change: other parts or axes make another Picture."""

    parts: list[Part]
    part_axes: str
    frame: Frame
    lineage: Lineage = field(default_factory=Lineage)
    active: bool = True  # false once its layers are closed; it then takes no part in training

    def __post_init__(self) -> None:
        self.levels_by_channels: dict[Hashable, list[Stack]] = {}  # as models read them
        self._picked: dict[tuple[str, ...], Array] = {}
        first = self.parts[0]
        require_same_shape(self.parts)
        for part in self.parts:
            as_array(part.levels[0], f"layer {part.name!r}")
        self.part_axes = check_axes(self.part_axes, first.shape)
        if first.rgb and not self.part_axes.endswith("C"):
            raise ValueError(f"{first.name!r} is an RGB layer, so its axes must end in C.")

    @property
    def name(self) -> str:
        """That of its file, if its layers are that file's channels."""
        first = self.parts[0]
        return first.name if first.channel is None else first.name.rpartition(": ")[0] or first.name

    @property
    def data(self) -> Array:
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
        return self.lineage.sheets.setdefault(shape, SparseLabels(shape))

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
    def calibration(self) -> Calibration:
        colors = [part.color for part in self.parts if part.color]
        return replace(
            self.frame.calibration(self.layer_axes),
            channel_names=self.channel_names,
            channel_colors=colors if len(colors) == self.levels[0].sizes["C"] else None,
        )

    @property
    def spacing(self) -> dict[str, float]:
        return check_spacing(self.calibration.spacing)

    @property
    def channel_names(self) -> list[str] | None:
        """Some of a file's unnamed channels go by their numbers in that file."""
        names = [name for part in self.parts for name in part.channel_names or []]
        if len(names) == self.levels[0].sizes["C"]:
            return names
        numbers = [part.channel for part in self.parts if part.channel is not None]
        if len(set(numbers)) == len(self.parts) < (self.parts[0].channel_count or 0):
            return [f"Channel {number + 1}" for number in numbers]
        return None

    def channels(self, names: Sequence[str]) -> Array:
        """The image with these of its channels. The array is kept, as caches go by identity."""
        own = self.channel_names or []
        picked = self.levels[0].with_channels([own.index(name) for name in names])
        return self._picked.setdefault(tuple(names), picked.data)

    def placement(self, axes: str) -> Placement:
        """For an array with these of the layer's axes."""
        return self.frame.placement([self.layer_axes.index(axis) for axis in axes])

    def frozen(self) -> "Picture":
        """A copy for another thread, which later painting leaves alone."""
        self.levels  # noqa: B018 (made now, so that the copy shares its arrays)
        twin, sheets = copy.copy(self), self.lineage.sheets.items()
        twin.lineage = replace(self.lineage, sheets={k: sheet.snapshot() for k, sheet in sheets})
        return twin


def sparse_strokes(
    labels: Array, name: str, picture: Picture, report: Callable[[float], None] = lambda _: None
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
