"""Any other format, through whichever BioIO reader is installed for it."""

import contextlib
import re
from pathlib import Path

import dask.array as da
import numpy as np
from bioio import BioImage

from ..._refusals import FileError
from .._formats import unknown_format
from .._levels import Window
from .._scene import UNKNOWN_AXIS, BaseReader, Scene
from .._units import steps_from

_AXES = {axis: axis for axis in "TCZYX"} | {"S": "C"}


class Reader(BaseReader):
    format = "BioIO"

    def __init__(self, path: Path) -> None:
        if "::" in str(path):  # BioIO would take it for a chain of URLs, and open another file.
            raise FileError(
                f"{path} is in a format that only BioIO might read, which cannot open a path with "
                '"::" in it. Rename the file or its folder.'
            )
        try:
            self._image = BioImage(path)
        except Exception as error:
            if type(error).__name__ != "UnsupportedFileFormatError":
                raise
            raise unknown_format(path) from error
        self.scene_names = [str(name) for name in self._image.scenes]

    def scene(self, number: int) -> Scene:
        image = self._image
        image.set_scene(number)
        order, sizes = image.dims.order, image.physical_pixel_sizes
        stated = [(axis, getattr(sizes, axis), "um") for axis in "ZYX"]
        with contextlib.suppress(AttributeError, NotImplementedError):  # Not every reader has it.
            interval = image.time_interval
            stated.append(("T", getattr(interval, "total_seconds", lambda: None)(), "s"))
        names = [str(name) for name in image.channel_names or []]
        return Scene(
            "".join(_AXES.get(axis, UNKNOWN_AXIS) for axis in order),
            [_Computed(image.dask_data)],
            steps_from(stated),
            # BioIO numbers the channels that have no name.
            [None if re.fullmatch(r"Channel:\d+:\d+", name) else name for name in names],
            is_rgb="S" in order,
        )


class _Computed:
    """A Dask array that is read in the thread that asks, which is itself a task."""

    def __init__(self, data: da.Array) -> None:
        self._data = data
        self.shape, self.dtype = data.shape, data.dtype
        self.chunks = tuple(map(int, data.chunksize))

    def __getitem__(self, window: Window) -> np.ndarray:
        return self._data[window].compute(scheduler="synchronous")
