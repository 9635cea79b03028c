"""Leica LIF. Each image, and each tile of an unmerged tile scan, is a scene.

liffile finds the images. Their pixels are read from the places that each channel and axis states,
which covers padded rows, any order of colours, and channels of different depths.
"""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from liffile import LifFile, LifImage

from ..._refusals import FileError
from .._levels import Planes, Raw, Window, plane_chunks, sizes_of
from .._scene import BaseReader, Scene, missing_planes, positions
from .._units import places_from, steps_from

_EMISSION, _EXCITATION = "\N{GREEK SMALL LETTER LAMDA}", "\N{GREEK CAPITAL LETTER LAMDA}"
_LABELS = dict(enumerate(f"XYZT{_EMISSION}ANQ{_EXCITATION}ML", 1))  # by DimID; M is the tiles
_AXES = {axis: axis for axis in "TZYX"} | {_EMISSION: "C", _EXCITATION: "C"}
_COLORS = {
    "red": "#ff0000",
    "green": "#00ff00",
    "blue": "#0000ff",
    "cyan": "#00ffff",
    "magenta": "#ff00ff",
    "yellow": "#ffff00",
    "gray": "#ffffff",
}


class _Axis(NamedTuple):
    label: str
    size: int
    stride: int
    origin: float
    step: float
    unit: str


class Reader(BaseReader):
    format = "LIF"

    def __init__(self, path: Path) -> None:
        self._path = path
        with LifFile(path) as file:
            images = [own for own in file.images if isinstance(own, LifImage) and not own.is_flim]
            if not images and len(file.images):
                raise FileError(
                    f"{path.name} holds only FLIM data, which are not supported. Export an "
                    "intensity image from LAS X."
                )
            self._scenes = [
                (name, image, fixed)
                for image in images
                for name, fixed in positions(
                    image.path,
                    {a.label: a.size for a in _axes(image.xml_element) if a.label not in _AXES},
                )
            ]
        self.scene_names = [scene[0] for scene in self._scenes]

    def scene(self, number: int) -> Scene:
        name, image, fixed = self._scenes[number]
        xml, block = image.xml_element, image.memory_block
        every = _axes(xml)
        axes, channels = [axis for axis in every if axis.label in _AXES], _channels(xml)
        start = block.offset + sum(fixed.get(axis.label, 0) * axis.stride for axis in every)
        letters = "".join(_AXES[axis.label] for axis in axes)
        shape, strides = [axis.size for axis in axes], [axis.stride for axis in axes]
        offsets = [int(channel.attrib["BytesInc"]) for channel in channels]
        arrays = [
            Raw(self._path, start + offset, letters, shape, _dtype(channel), strides)
            for offset, channel in zip(offsets, channels, strict=True)
        ]
        if block.offset + block.size > self._path.stat().st_size:
            raise ValueError("the file ends before its pixels do")
        # An acquisition that was stopped lacks its last steps along the slowest axis.
        excess = max(array.end for array in arrays) - block.offset - block.size
        n_missing = max(0, -(-excess // max(strides[0], 1)))
        if n_missing and (n_missing >= shape[0] or len(axes) < 3):
            raise FileError(
                f"{self._path.name} lacks the pixels of {name}: the acquisition was stopped, or "
                "the image was not saved. Choose another scene, or save the file again."
            )
        place = sum(stride > max(offsets) for stride in strides)  # of the channels
        letters = f"{letters[:place]}C{letters[place:]}"
        level = _Channels(arrays, place, shape[0] - n_missing)
        tile = xml.findall("./Data/Image/Attachment[@Name='TileScanInfo']/Tile")[
            fixed.get("M", 0) :
        ]
        tags = [channel.get("ChannelTag") for channel in channels]
        is_spectral = any(_AXES[axis.label] == "C" for axis in axes)
        return Scene(
            letters,
            [Planes(level.shape, level.dtype, plane_chunks(letters, level.shape), level.read)],
            steps_from((axis.label, axis.step, axis.unit) for axis in axes),
            _channel_names(axes, channels),
            is_rgb=tags == ["1", "2", "3"] and not is_spectral,
            position=places_from((a, t.get(f"Pos{a}"), "m") for t in tile[:1] for a in "YX"),
            channel_colors=[_COLORS.get(item.get("LUTName", "").lower()) for item in channels],
            has_gaps=n_missing > 0,
            notices=missing_planes(
                n_missing * math.prod(shape[1:-2]), math.prod(shape[:-2]), "were never acquired"
            ),
        )


class _Channels:
    """One array for each channel, stacked along an axis. Past `n_stored`, they are masked."""

    def __init__(self, arrays: list[Raw], place: int, n_stored: int) -> None:
        self._arrays, self._place, self._n_stored = arrays, place, n_stored
        self.shape = (*arrays[0].shape[:place], len(arrays), *arrays[0].shape[place:])
        self.dtype = np.result_type(*(array.dtype for array in arrays))

    def read(self, _: tuple[int, ...], window: Window) -> np.ndarray:
        slowest, *rest = (*window[: self._place], *window[self._place + 1 :])
        stored = slice(slowest.start, min(slowest.stop, self._n_stored))
        block = np.zeros(sizes_of(window), self.dtype)
        if stored.stop < slowest.stop:
            block = np.ma.masked_array(block, True)
        if stored.start < stored.stop:
            for channel, array in enumerate(self._arrays[window[self._place]]):
                index: list[slice | int] = [
                    slice(0, stored.stop - stored.start),
                    *[slice(None)] * len(rest),
                ]
                index.insert(self._place, channel)
                block[tuple(index)] = array[(stored, *rest)]
        return block


def _axes(xml: Element) -> list[_Axis]:
    """Slowest first. A length runs from the first pixel's centre to the last one's."""
    axes: dict[str, _Axis] = {}
    for item in xml.iterfind("./Data/Image/ImageDescription/Dimensions/DimensionDescription"):
        label, size = (
            _LABELS.get(int(item.attrib["DimID"]), "?"),
            int(item.attrib["NumberOfElements"]),
        )
        label += str(len(axes)) * (label in axes)
        if size != 1 or label == "X":
            origin, length = (float(item.get(key, 0)) for key in ("Origin", "Length"))
            step = length / (size - 1) if size > 1 else 0
            stride = int(item.attrib["BytesInc"])
            axes[label] = _Axis(label, size, stride, origin, step, item.get("Unit", ""))
    return sorted(axes.values(), key=lambda axis: -axis.stride)


def _channels(xml: Element) -> list[Element]:
    """In their stored order, but red, green and blue (the tags 1, 2 and 3) in that order."""
    listed = xml.findall("./Data/Image/ImageDescription/Channels/ChannelDescription")
    listed.sort(key=lambda channel: int(channel.attrib["BytesInc"]))
    for first in range(0, len(listed), 3):
        triple = sorted(
            listed[first : first + 3], key=lambda channel: channel.get("ChannelTag", "")
        )
        if [channel.get("ChannelTag") for channel in triple] == ["1", "2", "3"]:
            listed[first : first + 3] = triple
    return listed


def _dtype(channel: Element) -> np.dtype:
    bits = int(channel.attrib["Resolution"])
    kind = {"0": "u", "1": "f"}[channel.attrib["DataType"]]
    return np.dtype(f"<{kind}{min(size for size in (1, 2, 4, 8) if 8 * size >= bits)}")


def _channel_names(axes: list[_Axis], channels: list[Element]) -> list[str | None]:
    for axis in axes:
        if _AXES[axis.label] == "C":
            count = axis.size if axis.step else 0
            return [f"{(axis.origin + i * axis.step) * 1e9:.5g} nm" for i in range(count)]
    return [channel.findtext("ChannelProperty[Key='DyeName']/Value") for channel in channels]
