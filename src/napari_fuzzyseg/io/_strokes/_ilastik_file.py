"""The text and plain arrays of an ilastik project. Its pickled classifier is never touched."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from .._refusals import FileError
from ._hdf5_stream import CheckedStream
from ._limits import MAX_ARRAY_BYTES, require_few_shapes, require_small


class Block(NamedTuple):
    axes: str
    start: list[int]
    ids: np.ndarray


class Lane(NamedTuple):
    """One image of a project."""

    path: str
    nickname: str
    axes: str
    shape: tuple[int, ...] | None
    blocks: list[Block]


class Project(NamedTuple):
    names: list[str]
    colors: list[list[int]]
    lanes: list[Lane]


def load(path: Path) -> Project:
    # Through a Python file, HDF5 takes no lock, so the project may be open in ilastik.
    with CheckedStream(path) as stream, h5py.File(stream, "r") as file:
        return _Loader(path.name).project(file)


class _Loader:
    def __init__(self, name: str) -> None:
        self.name, self.n_bytes, self.n_blocks = name, 0, 0

    def project(self, file: h5py.File) -> Project:
        applet, infos = _member(file, "PixelClassification"), _member(file, "Input Data", "infos")
        sets = _member(applet, "LabelSets")
        if sets is None or infos is None:
            raise FileError(
                f"{self.name} is not an ilastik project with pixel classification. Export its "
                "labels as a TIFF."
            )
        lanes = [
            self.lane(_member(infos, lane, "Raw Data"), _member(sets, f"labels{number:03}"))
            for number, lane in enumerate(sorted(infos))
        ]
        names, colors = (self.array(_member(applet, key)) for key in ("LabelNames", "LabelColors"))
        require_few_shapes(max(names.size, colors.size), self.name)
        rgb: Any = colors[: names.size].tolist() if colors.shape[1:] == (3,) else []
        return Project([_text(name) for name in names.ravel()], rgb, lanes)

    def lane(self, info: Any, blocks: Any) -> Lane:
        path, nickname, tags = (
            "".join(map(_text, self.array(_member(info, key)).ravel()[:1]))
            for key in ("filePath", "nickname", "axistags")
        )
        axes = _axes(tags) if tags else ""
        shape = tuple(int(n) for n in self.array(_member(info, "shape"))[:8]) or None
        found = [self.block(_member(blocks, key), axes) for key in blocks or []]
        if not axes and found:
            axes, shape = found[0].axes, None
        return Lane(path, nickname, axes, shape, [block for block in found if block.ids.any()])

    def block(self, dataset: h5py.Dataset, axes: str) -> Block:
        self.n_blocks += 1
        require_few_shapes(self.n_blocks, self.name)
        if "axistags" in dataset.attrs:
            axes = _axes(_attribute(dataset, "axistags"))
        spans = re.findall(r"[\[,] *(\d{1,10}):(\d{1,10})", _attribute(dataset, "blockSlice"))
        ids = self.array(dataset)
        if tuple(int(b) - int(a) for a, b in spans) != ids.shape or len(axes) != ids.ndim:
            raise ValueError("a block of labels does not fit its stated place")
        if ids.dtype.kind not in "ui" or not 0 <= ids.min(initial=0) <= ids.max(initial=0) < 256:
            raise ValueError("a block of labels holds other values than 0 to 255")
        return Block(axes, [int(start) for start, _ in spans], ids.astype(np.uint8, copy=False))

    def array(self, dataset: Any) -> np.ndarray:
        if dataset is None or dataset.shape is None:
            return np.empty(0)
        if dataset.is_virtual or dataset.external:
            raise ValueError("it points to data in other files")
        _require_plain(dataset.dtype)
        self.n_bytes += (
            max(dataset.size, int(np.prod(dataset.chunks or 0))) * dataset.dtype.itemsize
        )
        require_small(self.n_bytes, MAX_ARRAY_BYTES, self.name)
        return np.asarray(dataset[()])


def _member(group: Any, *keys: str) -> Any:
    """What is stored under a path, or None. Links are not followed: they can leave the file."""
    for key in keys:
        if group is None or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            return None
        group = group[key]
    return group


def _attribute(dataset: h5py.Dataset, key: str) -> str:
    _require_plain(dataset.attrs.get_id(key).dtype)
    return _text(dataset.attrs[key])


def _require_plain(dtype: np.dtype) -> None:
    """Damage can turn text into a sequence type, and reading that ends the process."""
    if dtype.kind not in "uif" and not h5py.check_string_dtype(dtype):
        raise ValueError("it holds other things than numbers and text")


def _axes(tags: str) -> str:
    axes = "".join(axis["key"] for axis in json.loads(tags)["axes"]).upper()
    if len(set(axes)) < len(axes):
        raise ValueError(f"its axes are {axes}")
    return axes


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
