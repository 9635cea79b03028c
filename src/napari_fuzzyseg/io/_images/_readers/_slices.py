"""A folder with one file for each slice, time point or channel, in the order of their numbers."""

import math
import re
import threading
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from cachetools import LRUCache

from ..._refusals import FileError, existing, refusing
from .._formats import has_image_name, image_stem, open_reader
from .._levels import Level, Planes, Unpacked, Window
from .._pixels import OpenScene
from .._scene import UNKNOWN_AXIS, BaseReader, Scene, missing_planes, require_few_planes

CACHE_BYTES = 512 * 2**20
CHECKED_SLICES = 64  # when the folder is opened. The others are checked as they are read.
_HEADER_BYTES = 2**17
_NUMBER = re.compile(r"([0-9]+)")
_MEASURE = re.compile(r"((?:(?<![^_ =zZ])-)?[0-9]+(?:\.[0-9]+)?)")  # such as a depth of -0.5
Grid = dict[tuple[int, ...], Path]


class Reader(BaseReader):
    format = "Folder of slices"
    needs_choice = True
    _is_measured = False  # The names hold a depth or a time, not a count.

    def __init__(self, path: Path) -> None:
        self._name = path.name
        files = [entry for entry in path.iterdir() if has_image_name(entry) and entry.is_file()]
        if not files:
            raise FileError(
                f"{path.name} holds no OME-Zarr image and no slices. Give an image file, a folder "
                "with one image file for each slice, or the folder that holds zarr.json or .zgroup."
            )
        files.sort(key=_natural)
        self._whole = _set_of(files)
        if self._whole is not None:
            self.format, self.scene_names = self._whole.format, self._whole.scene_names
            self.other_scene_names, self.needs_choice = self._whole.other_scene_names, False
            return
        self._lock = threading.Lock()
        self._opened: LRUCache[Path, OpenScene] = LRUCache(CACHE_BYTES, _memory_of)
        if measured := _by_measure(files):
            self._series, self.scene_names, self._is_measured = [measured], [path.name], True
            return
        series = defaultdict(list)
        for file in files:
            series[_pattern(file).lower()].append(file)
        self._series = list(series.values())
        self.scene_names = [_pattern(members[0]) for members in self._series]
        if len(series) == len(files):  # Names such as dapi.tif and gfp.tif.
            self._series, self.scene_names = [files], [path.name]

    def scene(self, number: int) -> Scene:
        if self._whole is not None:
            return self._whole.scene(number)
        files = self._series[number]
        counts, grid, notices = self._arrange(files)
        first = self._open(files[0]).get()
        like = first.levels[0]
        for index in np.unique(np.linspace(0, len(files) - 1, CHECKED_SLICES).astype(int)):
            self._level(files[index], files[0], like)
            if self._open(files[index]).get().steps != first.steps:
                first = replace(first, steps={})
                notices.append("has slices of different pixel sizes, so the size is unknown.")
                break

        def read(place: tuple[int, ...], window: Window) -> np.ndarray | None:
            if place not in grid:
                return None
            with refusing(grid[place], "an image"):
                return self._level(grid[place], files[0], like)[window]

        shape = tuple(like.shape)
        n_missing = math.prod(counts) - len(grid)
        spanned = {axis for axis, size in zip(first.axes, shape, strict=True) if size > 1}
        is_named = len(files) > 1 and _pattern(files[0]).lower() != _pattern(files[1]).lower()
        names = [image_stem(file) for file in files] if is_named else first.channel_names
        return replace(
            first,
            axes=UNKNOWN_AXIS * len(counts) + first.axes,
            levels=[Planes((*counts, *shape), like.dtype, tuple(like.chunks), read)],
            # A single plane's z-step is a default, not the distance to the next file.
            steps={axis: step for axis, step in first.steps.items() if axis in spanned},
            channel_names=first.channel_names if "C" in spanned else names,
            has_gaps=n_missing > 0,
            notices=[
                *notices,
                *missing_planes(n_missing, math.prod(counts), "have no file"),
                *(f"has a first slice that {notice}" for notice in first.notices),
            ],
            files=files,
        )

    def close(self) -> None:
        if self._whole is not None:
            self._whole.close()
        else:
            self._opened.clear()

    def _arrange(self, files: list[Path]) -> tuple[list[int], Grid, list[str]]:
        """An axis for each number that varies among the names, as in t01_z05."""
        is_named = len(files) < 2 or _pattern(files[0]).lower() != _pattern(files[1]).lower()
        if is_named or self._is_measured:
            return [len(files)], {(index,): file for index, file in enumerate(files)}, []
        rows = [tuple(map(int, _NUMBER.findall(image_stem(file)))) for file in files]
        if len(set(rows)) < len(rows):
            twin = next(i for i in range(1, len(rows)) if rows[i] in rows[:i])
            raise FileError(
                f"In {self._name}, {files[rows.index(rows[twin])].name} and {files[twin].name} "
                "have the same number. Move one of them out of the folder."
            )
        columns: list[tuple[int, ...]] = []
        for column in zip(*rows, strict=True):
            # A number that only follows the earlier ones, such as a time stamp, adds no axis.
            n_told_apart = len(set(zip(*columns, strict=True))) or 1
            if len(set(zip(*columns, column, strict=True))) > n_told_apart:
                columns.append(column)
        values = [sorted(set(column)) for column in columns]
        counts = [len(listed) for listed in values]
        if math.prod(counts) > 2 * len(files):
            raise FileError(
                f"The numbers in the names of {self._name}'s files, from {files[0].name} to "
                f"{files[-1].name}, form no stack. Give each stack a folder of its own."
            )
        require_few_planes(math.prod(counts))
        places = [
            np.searchsorted(listed, column).tolist()
            for listed, column in zip(values, columns, strict=True)
        ]
        grid = dict(zip(zip(*places, strict=True), files, strict=True))
        return counts, grid, [notice for listed in values for notice in _skips(listed)]

    def _open(self, file: Path) -> OpenScene:
        with self._lock:
            opened = self._opened.get(file)
        if opened is None:
            reader = _reader_of(file)
            if len(reader.scene_names) != 1:
                reader.close()
                raise FileError(
                    f"{file.name} holds {len(reader.scene_names)} scenes, so it is no slice of "
                    f"{self._name}. Open that file by itself."
                )
            opened = OpenScene(file, 0, reader, view=Scene.as_seen)
            with self._lock:
                self._opened[file] = opened
        opened.require_unchanged()
        return opened

    def _level(self, file: Path, first: Path, like: Level) -> Level:
        level = self._open(file).get().levels[0]
        found, wanted = (f"{tuple(item.shape)} {item.dtype.name}" for item in (level, like))
        if found != wanted:
            raise FileError(
                f"In {self._name}, {file.name} is {found}, but {first.name} is {wanted}. Slices "
                "must be alike. Move other images out of the folder."
            )
        return level


def _reader_of(file: Path) -> BaseReader:
    try:
        return open_reader(existing(file))
    except FileError as error:
        folder = file.parent.name
        raise FileError(f"{folder} is no OME-Zarr, and one of its slices fails: {error}") from error


def _set_of(files: list[Path]) -> BaseReader | None:
    """The reader of an OME-TIFF or Micro-Manager set, whose files say how they fit together."""
    reader = _reader_of(files[0])
    if reader.lists_its_files:
        with refusing(files[0], reader.format):
            scenes = map(reader.scene, range(len(reader.scene_names)))
            held = {path.resolve() for scene in scenes for path in scene.files or files[:1]}
        if held >= {file.resolve() for file in files}:
            return reader
        if len(held) > 1:
            raise FileError(
                f"{files[0].parent.name} holds the set of {files[0].name} and other images too. "
                "Open one of its files instead of the folder."
            )
    reader.close()
    return None


def _pattern(file: Path) -> str:
    """What the names of a series have in common."""
    ending = file.name.removeprefix(image_stem(file)).lower()
    same = {".tiff": ".tif", ".jpeg": ".jpg"}
    return _NUMBER.sub("#", image_stem(file)) + same.get(ending, ending)


def _natural(file: Path) -> tuple[list[str | int], str]:
    """Numbers sort by their value, so 2 comes before 10."""
    parts = _NUMBER.split(image_stem(file).lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], file.name


def _by_measure(files: list[Path]) -> list[Path]:
    """In order, if the names differ in one signed or decimal number, which has even steps."""
    parts = [_MEASURE.split(image_stem(file)) for file in files]
    if len(files) < 3 or len({tuple(own[::2]) for own in parts}) > 1:
        return []
    columns = zip(*(own[1::2] for own in parts), strict=True)
    varying = [column for column in columns if len(set(column)) > 1]
    if len(varying) != 1 or all(map(str.isdecimal, varying[0])):
        return []
    values = np.array(varying[0], float)
    if np.signbit(values).all():  # As in z-0.5, z-1.0: a hyphen.
        values = -values
    steps = np.diff(np.sort(values))
    is_even = steps.min() > 0 and steps.max() < 1.5 * steps.min()  # The names may be rounded.
    return [files[at] for at in np.argsort(values)] if is_even else []


def _skips(numbers: list[int]) -> list[str]:
    steps = np.diff(np.array(numbers, object))
    if len(set(steps)) < 2:
        return []
    at = int(np.argmax(steps > min(steps)))
    return [
        f"has numbers that skip from {numbers[at]} to {numbers[at + 1]}, so slices may be missing. "
        "Those that are there are stacked without a gap."
    ]


def _memory_of(opened: OpenScene) -> int:
    """A PNG or JPEG stays decoded."""
    level = opened.get().levels[0]
    decoded = math.prod(level.shape) * level.dtype.itemsize if isinstance(level, Unpacked) else 0
    return min(CACHE_BYTES, _HEADER_BYTES + decoded)
