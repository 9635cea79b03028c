"""Imaris 5.5 and later: HDF5, with a padded volume for each level, time point and channel."""

import itertools
from datetime import datetime
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from .._levels import RAW_SIDE, Planes, Window
from .._scene import BaseReader, Scene, require_few_planes
from .._units import color_from, even_step, places_from, steps_from
from ._hdf5 import require_readable, text_of

_UNNAMED = "(name not specified)"


class Reader(BaseReader):
    format = "Imaris"

    def __init__(self, path: Path) -> None:
        self._path = path
        with h5py.File(path, "r") as file:
            # Further images are in DataSet1, DataSet2 and so on.
            self._endings = ["", *map(str, range(1, 1 + _count(file, "DataSet{}", 1)))]
            if "DataSet/ResolutionLevel 0" not in file:
                raise ValueError("it has no ResolutionLevel 0")
        several = [f"Image {number}" for number in range(len(self._endings))]
        self.scene_names = several if len(several) > 1 else [path.stem]

    def scene(self, number: int) -> Scene:
        with h5py.File(self._path, "r") as file:
            data = file[f"DataSet{self._endings[number]}"]
            info = file.get(f"DataSetInfo{self._endings[number]}", {})

            def stated(section: str, key: str) -> str:
                return text_of(info[section].attrs.get(key)) if section in info else ""

            n_times = _count(data["ResolutionLevel 0"], "TimePoint {}")
            n_channels = _count(data["ResolutionLevel 0/TimePoint 0"], "Channel {}")
            require_few_planes(n_times * n_channels)
            whole = [stated("Image", axis) for axis in "ZYX"]
            levels = [self._level(data["ResolutionLevel 0"], n_times, n_channels, whole)]
            for level in range(1, _count(data, "ResolutionLevel {}")):
                levels.append(self._level(data[f"ResolutionLevel {level}"], n_times, n_channels))
            # The extents are the outer faces of the first and last voxels.
            unit = stated("Image", "Unit") or "um"
            low, high = (
                places_from((a, stated("Image", f"Ext{end}{i}"), unit) for i, a in enumerate("XYZ"))
                for end in ("Min", "Max")
            )
            sizes = dict(zip("ZYX", levels[0].shape[2:], strict=True))
            lengths = [(a, (high[a] - low[a]) / sizes[a], "um") for a in low.keys() & high.keys()]
            times = [stated("TimeInfo", f"TimePoint{time + 1}") for time in range(n_times)]
            steps = steps_from([*lengths, ("T", _time_step(times), "s")])
            names = [stated(f"Channel {c}", "Name") for c in range(n_channels)]
            colors = [stated(f"Channel {c}", "Color").split() for c in range(n_channels)]
        return Scene(
            "TCZYX",
            levels,
            steps,
            [None if name == _UNNAMED else name for name in names],
            position=places_from((a, low[a] + steps[a] / 2, "um") for a in low if a in steps),
            channel_colors=[color_from(color, 255) for color in colors],
        )

    def _level(
        self, group: h5py.Group, n_times: int, n_channels: int, whole: list[str] | None = None
    ) -> Planes:
        channel = group["TimePoint 0/Channel 0"]
        data = channel["Data"]
        require_readable(data, self._path)
        own = [text_of(channel.attrs.get(f"ImageSize{axis}")) for axis in "ZYX"]
        stated = own if all(own) else whole or own
        if not all(stated):
            raise ValueError("it does not state its size, so pixels cannot be told from padding")
        shape = tuple(map(int, stated))
        if any(size > stored for size, stored in zip(shape, data.shape, strict=True)):
            raise ValueError(f"it states the size {shape}, but stores {data.shape}")
        chunks = data.chunks or (1, RAW_SIDE, RAW_SIDE)
        read = partial(self._read, group.name)
        return Planes((n_times, n_channels, *shape), data.dtype, chunks, read)

    def _read(self, level: str, plane: tuple[int, ...], window: Window) -> np.ndarray:
        with h5py.File(self._path, "r") as file:
            data = file[f"{level}/TimePoint {plane[0]}/Channel {plane[1]}/Data"]
            if any(part.stop > size for part, size in zip(window, data.shape, strict=True)):
                raise ValueError(f"{data.name} is smaller than the first volume")
            return data[window]


def _count(group: h5py.Group, pattern: str, first: int = 0) -> int:
    """How many members are numbered in a row. They sort as text, with 10 before 2."""
    names = set(group)
    return next(n for n in itertools.count(first) if pattern.format(n) not in names) - first


def _time_step(stamps: list[str]) -> float | None:
    try:
        times = [datetime.fromisoformat(stamp) for stamp in stamps]
        return even_step([(time - times[0]).total_seconds() for time in times])
    except (ValueError, TypeError):
        return None
