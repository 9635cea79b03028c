"""`read_image`: one scene of a file, with named axes."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg._core import Calibration

from .._refusals import ChoiceError, FileError, existing, warn
from ._formats import open_reader
from ._naming import Layout, layout_of
from ._pixels import OpenScene, Pixels
from ._scene import Scene

if TYPE_CHECKING:
    import dask.array as da

LISTED_SCENES = 12


@dataclass(frozen=True, eq=False)
class SourceImage:
    """An image in a file. No pixel is read until a part of `data` is computed."""

    path: Path
    format: str
    axes: str
    spacing: dict[str, float]  # micrometres by axis, where the file states them
    time_step: float | None  # seconds from one time point to the next
    channel_names: list[str] | None  # None where the file names no channel
    scene: int
    scene_names: list[str]
    # The levels without a task graph: a slice is read at once. They pickle, too.
    _pixels: list[Pixels] = field(repr=False)
    position: dict[str, float] = field(default_factory=dict)  # of the first pixel's centre
    channel_colors: list[str] | None = None  # "#rrggbb"
    # The channels are red, green, blue and perhaps alpha, wherever the C axis lies.
    is_rgb: bool = False

    @property
    def calibration(self) -> Calibration:
        spacing = self.spacing | ({"T": self.time_step} if self.time_step else {})
        return Calibration(spacing, self.position, self.channel_names, self.channel_colors)

    @property
    def pixels(self) -> list[Pixels]:
        """The pyramid without a task graph: a slice is read at once."""
        return self._pixels

    @property
    def stored_dtype(self) -> np.dtype:
        """The type in the file. `data` is float instead if it needs NaN for unscanned parts."""
        return self._pixels[0].dtype

    @cached_property
    def levels(self) -> list["da.Array"]:
        """The pyramid, finest first."""
        return [level.as_dask(self.axes) for level in self._pixels]

    @property
    def data(self) -> "da.Array":
        return self.levels[0]


def read_image(
    path: str | os.PathLike[str], *, axes: str | None = None, scene: int | str | None = None
) -> SourceImage:
    """Open a TIFF, OME-Zarr, PNG, JPEG, CZI, ND2 or LIF image lazily.

    Parameters
    ----------
    path : the file, or the folder of an OME-Zarr
    axes : str out of "TCZYX"
        Names the axes in their stored order. Needed where the file does not say what they are,
        and overrules it where it does.
    scene : int or str
        Which image of a file that holds several: a number from 0, or a name. Without it, the
        first is read, with a warning.

    Returns
    -------
    An object with `data` (Dask), `axes`, `spacing` (micrometres by axis), `time_step` (seconds),
    `channel_names`, `levels` (the pyramid, finest first), `path`, `format`, `scene` and
    `scene_names`.
    """
    file = existing(path)
    reader = open_reader(file)
    with ExitStack() as on_failure:
        on_failure.callback(reader.close)
        number = _scene_number(scene, reader.scene_names, file.name)
        on_failure.pop_all()
    opened = OpenScene(file, number, reader)
    stored = opened.get()
    layout = layout_of(stored.axes, tuple(stored.levels[0].shape), axes, file.name)
    pixels = [Pixels(opened, level, layout.groups) for level in range(len(stored.levels))]
    renamed = dict(zip(layout.axes, layout.stated, strict=True))
    return SourceImage(
        path=file,
        format=reader.format,
        axes=layout.axes,
        spacing=_spacing(stored, renamed),
        time_step=stored.steps.get("T") if ("T", "T") in renamed.items() else None,
        channel_names=_channel_names(stored, layout, pixels[0].shape),
        scene=number,
        scene_names=reader.scene_names,
        _pixels=pixels,
        is_rgb=stored.is_rgb and renamed.get("C") == "C",
    )


def _scene_number(scene: int | str | None, names: list[str], file: str) -> int:
    if not names:
        raise FileError(f"{file} holds no image. Check that it was saved completely.")
    listed = ", ".join(f"{i} ({name})" for i, name in enumerate(names[:LISTED_SCENES]))
    listed += ", ..." * (len(names) > LISTED_SCENES)
    cure = f"Choose with --scene in the shell or scene= in Python: {listed}."
    if scene is None:
        if len(names) > 1:
            warn(f"{file} holds {len(names)} scenes, and the first is read. {cure}")
        return 0
    # A number goes first, so that every scene can be reached whatever the others are called.
    is_number = isinstance(scene, Integral) or (isinstance(scene, str) and scene.isdecimal())
    if is_number and 0 <= int(scene) < len(names):
        return int(scene)
    if isinstance(scene, str) and names.count(scene) == 1:
        return names.index(scene)
    raise ChoiceError(f"{file} has no single scene {scene!r}. {cure}", "scene", names)


def _spacing(stored: Scene, renamed: dict[str, str]) -> dict[str, float]:
    """A length stays with its stored axis, whatever the user calls that."""
    lengths = {axis: step for axis, step in stored.steps.items() if axis != "T"}
    return {axis: lengths[renamed[axis]] for axis in "ZYX" if renamed.get(axis) in lengths}


def _channel_names(stored: Scene, layout: Layout, shape: tuple[int, ...]) -> list[str] | None:
    axis = layout.axes.find("C")
    count = shape[axis] if axis >= 0 else 1
    names = [str(name or "").strip() for name in stored.channel_names]
    if len(names) != count or not any(names) or (count > 1 and layout.stated[axis] != "C"):
        return None
    return [name or f"Channel {number}" for number, name in enumerate(names, 1)]
