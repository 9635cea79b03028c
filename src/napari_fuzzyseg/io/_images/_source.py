"""`read_image`: one scene of a file, with named axes."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from napari_fuzzyseg._core import Calibration, stored_dtype

from .._refusals import ChoiceError, FileError, existing, warn
from ._formats import open_reader
from ._naming import Layout, layout_of
from ._pixels import OpenScene, Pixels
from ._scene import UNKNOWN_AXIS, BaseReader, Scene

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
    _pixels: list[Pixels] = field(repr=False)
    position: dict[str, float] = field(default_factory=dict)  # of the first pixel's centre
    channel_colors: list[str] | None = None  # "#rrggbb"
    # The channels are red, green, blue and perhaps alpha, wherever the C axis lies.
    is_rgb: bool = False
    files: list[Path] = field(default_factory=list, repr=False)  # all that hold its pixels
    _unitless: tuple[dict[str, float], dict[str, float]] = field(
        default_factory=lambda: ({}, {}), repr=False
    )

    @property
    def calibration(self) -> Calibration:
        spacing = self.spacing | ({"T": self.time_step} if self.time_step else {})
        return Calibration(
            spacing, self.position, self.channel_names, self.channel_colors, *self._unitless
        )

    @property
    def pixels(self) -> list[Pixels]:
        """The pyramid without a task graph: a slice is read at once. They pickle, too."""
        return self._pixels

    @property
    def stored_dtype(self) -> np.dtype:
        """The type in the file. `data` is float instead if it needs NaN for unscanned parts."""
        return stored_dtype(self._pixels[0].dtype)

    @cached_property
    def levels(self) -> list["da.Array"]:
        """The pyramid, finest first."""
        return [level.as_dask(self.axes) for level in self._pixels]

    @property
    def data(self) -> "da.Array":
        return self.levels[0]

    def close(self) -> None:
        """Let go of the file, which Windows needs to replace it. A later read opens it again."""
        self._pixels[0].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def read_image(
    path: str | os.PathLike[str], *, axes: str | None = None, scene: int | str | None = None
) -> SourceImage:
    """Open an image lazily: TIFF, OME-Zarr, a microscope's own file, a folder of slices and more.

    Parameters
    ----------
    path : the file, or the folder of an OME-Zarr or of slices
    axes : str out of "TCZYX"
        Names the axes in their stored order. Needed where the file does not say what they are,
        and overrules it where it does.
    scene : int or str
        Which image of a file that holds several: a number from 0, or a name. Without it, a file
        of a set gives the scene that lies in it, and any other its first, with a warning. The
        data sets of an HDF5 file need a choice.

    Returns
    -------
    An object with `data` (Dask; NaN where nothing was scanned), `axes`, `spacing` (micrometres by
    axis), `time_step` (seconds), `position`, `channel_names`, `channel_colors`, `is_rgb`,
    `levels` (the pyramid, finest first), `path`, `format`, `scene` and `scene_names`.
    """
    file = existing(path)
    reader = open_reader(file)
    with ExitStack() as on_failure:
        on_failure.callback(reader.close)
        number = _scene_number(scene, reader, file.name)
        on_failure.pop_all()
        opened = OpenScene(file, number, reader, view=Scene.as_image)
        on_failure.callback(opened.close)
        stored = opened.get()
        layout = layout_of(stored.axes, tuple(stored.levels[0].shape), axes, file.name)
        pixels = [Pixels(opened, level, layout.groups) for level in range(len(stored.levels))]
        on_failure.pop_all()
    for notice in stored.notices:
        warn(f"{file.name} {notice}")
    steps = layout.by_axis(stored.steps, stored.axes)
    position = layout.by_axis(stored.position, stored.axes)
    names = _by_channel(stored.channel_names, layout, pixels[0].shape)
    colors = _by_channel(stored.channel_colors, layout, pixels[0].shape)
    is_rgb = stored.is_rgb and ("C", "C") in zip(layout.axes, layout.stated, strict=True)
    return SourceImage(
        path=file,
        format=reader.format,
        axes=layout.axes,
        spacing={axis: step for axis, step in steps.items() if axis != "T"},
        time_step=steps.get("T"),
        channel_names=[n or f"Channel {i}" for i, n in enumerate(names, 1)] if any(names) else None,
        scene=number,
        scene_names=reader.scene_names,
        _pixels=pixels,
        # Without the size of a pixel, the place of the first says nothing about the others.
        position={axis: place for axis, place in position.items() if axis in steps},
        channel_colors=colors if colors and all(colors) else None,
        is_rgb=is_rgb and pixels[0].shape[layout.axes.index("C")] in (3, 4),
        files=list(stored.files) or [file],
        _unitless=(
            layout.by_axis(stored.unitless_steps, stored.axes),
            layout.by_axis(stored.unitless_position, stored.axes),
        ),
    )


def own_scene(path: str | os.PathLike[str]) -> int | None:
    """Of a set of files, the only scene that lies in this one. It need not be scene 0."""
    with closing(open_reader(existing(path))) as reader:
        return reader.own_scene


def _scene_number(scene: int | str | None, reader: BaseReader, file: str) -> int:
    names = reader.scene_names
    if not names:
        raise FileError(f"{file} holds no image. Check that it was saved completely.")
    listed = ", ".join(f"{i} ({name})" for i, name in enumerate(names[:LISTED_SCENES]))
    listed += ", ..." * (len(names) > LISTED_SCENES)
    cure = f"Choose with --scene in the shell or scene= in Python: {listed}."
    if scene is None:
        if len(names) == 1 or reader.own_scene is not None:
            return reader.own_scene or 0
        if reader.needs_choice:
            raise ChoiceError(f"{file} holds {len(names)} data sets. {cure}", "scene", names)
        warn(f"{file} holds {len(names)} scenes, and the first is read. {cure}")
        return 0
    # A number goes first, so that every scene can be reached whatever the others are called.
    is_number = isinstance(scene, Integral) or (isinstance(scene, str) and scene.isdecimal())
    if is_number and 0 <= int(scene) < len(names):
        return int(scene)
    for known in names, reader.other_scene_names:
        if isinstance(scene, str) and known.count(scene) == 1:
            return known.index(scene)
    raise ChoiceError(f"{file} has no single scene {scene!r}. {cure}", "scene", names)


def _by_channel(stated: Sequence[str | None], layout: Layout, shape: tuple[int, ...]) -> list[str]:
    """Nothing, unless there is one for each channel, and the file meant the same axis."""
    axis = layout.axes.find("C")
    count = shape[axis] if axis >= 0 else 1
    if len(stated) != count or (count > 1 and layout.stated[axis] not in ("C", UNKNOWN_AXIS)):
        return []
    return [str(text or "").strip() for text in stated]
