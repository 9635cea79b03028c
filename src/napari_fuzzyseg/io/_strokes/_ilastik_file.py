"""The text and plain arrays of an ilastik project. Its pickled classifier is never touched."""

import json
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

import h5py
import numpy as np

from .._refusals import FileError, warn
from ._hdf5_stream import CheckedStream
from ._limits import MAX_ARRAY_BYTES, require_few_shapes, require_small

# The groups of the workflows in which pixels are painted with classes.
_APPLETS = ("PixelClassification", "TrainableDomainAdaptation", "NNClassApplet")
_WITH_OBJECTS = "Object Classification (from pixel classification)"

Node: TypeAlias = h5py.Group | h5py.Dataset | None


class Block(NamedTuple):
    axes: str
    start: list[int]
    ids: np.ndarray


class Lane(NamedTuple):
    """One image of a project."""

    path: str  # as ilastik stores it, with the data set after an HDF5 file
    is_inside: bool  # Then the path is a data set of the project itself.
    nickname: str
    axes: str
    shape: tuple[int, ...] | None
    blocks: list[Block]


class Project(NamedTuple):
    names: list[str]
    colors: list[list[int]]
    lanes: list[Lane]


def load(path: Path) -> Project | None:
    """None for any other HDF5 file."""
    # Through a Python file, HDF5 takes no lock, so the project may be open in ilastik.
    with CheckedStream(path) as stream, h5py.File(stream, "r") as file:
        marks = "ilastikVersion", "Input Data", "PixelClassification"
        if all(_member(file, key) is None for key in marks):
            return None
        return _Loader(path.name, file).project()


class _Loader:
    def __init__(self, name: str, file: h5py.File) -> None:
        self.name, self.file, self.n_bytes, self.n_blocks = name, file, 0, 0
        self.version = self.text(_member(file, "ilastikVersion"))
        self.workflow = self.text(_member(file, "workflowName"))

    def project(self) -> Project:
        applets = (_member(self.file, key) for key in _APPLETS)
        applet = next((found for found in applets if found is not None), None)
        sets, infos = _member(applet, "LabelSets"), _member(self.file, "Input Data", "infos")
        if sets is None or infos is None:
            raise FileError(
                f"{self.name} is a project of ilastik {self.version[:40]!r} with the workflow "
                f"{self.workflow[:80]!r}, which has no pixel classification that can be read. "
                "Export its labels as a TIFF."
            )
        if _member(self.file, "PixelClassification01") is not None:
            warn(f"Of the stages of the Autocontext project {self.name}, the first is read.")
        lanes = [
            self.lane(_member(infos, lane, "Raw Data"), _member(sets, f"labels{number:03}"))
            for number, lane in enumerate(sorted(infos))
        ]
        stored, colors = (self.array(_member(applet, key)) for key in ("LabelNames", "LabelColors"))
        require_few_shapes(max(stored.size, colors.size), self.name)
        names = [_text(name) for name in stored.ravel()]
        # Early projects keep no names.
        largest = max((int(block.ids.max()) for lane in lanes for block in lane.blocks), default=0)
        names += [f"Label {number}" for number in range(len(names) + 1, largest + 1)]
        rgb = colors[: len(names)].astype(int).tolist() if colors.shape[1:] == (3,) else []
        return Project(names, rgb, lanes)

    def lane(self, info: Node, blocks: Node) -> Lane:
        path, location, nickname, tags = (
            self.text(_member(info, key))
            for key in ("filePath", "location", "nickname", "axistags")
        )
        is_inside = location == "ProjectInternal"
        if is_inside:
            fallback = f"Input Data/local_data/{self.text(_member(info, 'datasetId'))}"
            path = self.text(_member(info, "inner_path")) or fallback
        axes = _axes(tags) if tags else ""
        shape = tuple(int(n) for n in self.array(_member(info, "shape"))[:8]) or None
        orders = self.block_orders(axes, shape)
        found = [self.block(_member(blocks, key), orders) for key in blocks or []]
        if not axes and found:
            axes, shape = found[0].axes, None
        painted = [block for block in found if block.ids.any()]
        return Lane(path, is_inside, nickname, axes, shape, painted)

    def block_orders(self, axes: str, shape: tuple[int, ...] | None) -> list[str]:
        """The axes that a block may have if it does not name them, the likeliest first.

        From 1.3.1 to 1.3.3post1, ilastik saved blocks in the order that it works in. Before and
        after, it saved them in the image's order, and since 1.4 each block names its axes.
        """
        sizes = dict(zip(axes, shape or [2] * len(axes), strict=False))
        working = "".join(axis for axis in "TZ" if sizes.get(axis, 1) > 1) + "YXC"
        stored = [axes, axes + "C" * ("C" not in axes)]
        release = re.match(r"1\.3\.([123])(?!\d)(?!\.?post[2-9])", self.version)
        if release and self.workflow == _WITH_OBJECTS:
            return ["TXYZC", *stored] if release[1] == "3" else stored
        return [working, *stored] if release else [*stored, working]

    def text(self, dataset: Node) -> str:
        return "".join(map(_text, self.array(dataset).ravel()[:1]))

    def block(self, dataset: h5py.Dataset, orders: list[str]) -> Block:
        self.n_blocks += 1
        require_few_shapes(self.n_blocks, self.name)
        axes = next((order for order in orders if len(order) == dataset.ndim), "")
        if "axistags" in dataset.attrs:
            axes = _axes(_attribute(dataset, "axistags"))
        spans = re.findall(r"[\[,] *(\d{1,10}):(\d{1,10})", _attribute(dataset, "blockSlice"))
        ids = self.array(dataset)
        if tuple(int(b) - int(a) for a, b in spans) != ids.shape or len(axes) != ids.ndim:
            raise ValueError("a block of labels does not fit its stated place")
        if ids.dtype.kind not in "ui" or not 0 <= ids.min(initial=0) <= ids.max(initial=0) < 256:
            raise ValueError("a block of labels holds other values than 0 to 255")
        return Block(axes, [int(start) for start, _ in spans], ids.astype(np.uint8, copy=False))

    def array(self, dataset: Node) -> np.ndarray:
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


def _member(group: Node, *keys: str) -> Node:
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


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
