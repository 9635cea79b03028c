"""Zeiss CZI, through Zeiss's own library, which also joins the tiles of a mosaic."""

import math
import threading
from collections import defaultdict
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pylibCZIrw import czi

from ..._refusals import FileError
from .._levels import Planes, Window, sizes_of
from .._ome_xml import parse_xml
from .._scene import BaseReader, Scene, missing_planes, positions, require_few_planes
from .._units import color_from_hex, even_step, places_from, steps_from
from ._czi_directory import covers, full_size_blocks

CACHE_BYTES = 256 * 2**20
SMALLEST_LEVEL = 512
_DTYPES = {
    "Gray8": "u1",
    "Bgr24": "u1",
    "Gray16": "u2",
    "Bgr48": "u2",
    "Gray32Float": "f4",
    "Bgr96Float": "f4",
}
Scanned = dict[tuple[int, ...], np.ndarray]  # by plane, its boxes within the scene


class Reader(BaseReader):
    format = "CZI"

    def __init__(self, path: Path) -> None:
        self._name, self._blocks, self._lock = path.name, full_size_blocks(path), threading.Lock()
        cache = czi.CacheOptions(czi.CacheType.Standard, CACHE_BYTES)
        self._file = czi.CziReader(str(path), cache_options=cache)
        try:
            self._list_scenes()
        except BaseException:
            self._file.close()
            raise

    def scene(self, number: int) -> Scene:
        region = self._scenes[number][2]
        leading = [self._sizes[axis] for axis in "TCZ"]
        require_few_planes(math.prod(leading))
        first = self._starts["C"]
        types = {self._file.get_channel_pixel_type(first + c) for c in range(leading[1])}
        if unknown := types - _DTYPES.keys():
            raise FileError(
                f"{self._name} has pixels of the type {unknown.pop()}, which is not supported. "
                "Export it as OME-TIFF with ZEN."
            )
        dtype = np.result_type(*(_DTYPES[name] for name in types))
        samples = 3 if any(name.startswith("Bgr") for name in types) else 1
        shrinks = [1]
        if self._xml.find(".//PyramidInfo") is not None:
            while min(region.w, region.h) >= 2 * shrinks[-1] * SMALLEST_LEVEL:
                shrinks.append(2 * shrinks[-1])
        scanned = self._scanned(number)
        layouts = {boxes.tobytes(): boxes for boxes in scanned.values()}.values()
        n_missing = math.prod(leading) - len(scanned)
        is_patchy = not all(covers(boxes, region.h, region.w) for boxes in layouts)
        levels = [
            Planes(
                (*leading, region.h // shrink, region.w // shrink, samples),
                dtype,
                (512, 512, samples),
                partial(self._read, number, shrink, samples, scanned, is_patchy),
            )
            for shrink in shrinks
        ]
        steps = self._steps()
        corner = {"Y": region.y, "X": region.x} if region.x or region.y else {}
        channels = self._xml.findall(".//Information/Image/Dimensions/Channels/Channel")
        shown = self._xml.findall(".//DisplaySetting/Channels/Channel") or channels
        return Scene(
            "TCZYXC",
            levels,
            steps,
            [item.get("Name") for item in channels],
            is_rgb=(leading[1], samples) == (1, 3),
            position=places_from((a, n * steps[a], "um") for a, n in corner.items() if a in steps),
            channel_colors=[color_from_hex(item.findtext("Color")) for item in shown],
            has_gaps=is_patchy or n_missing > 0,
            notices=missing_planes(n_missing, math.prod(leading)),
        )

    def close(self) -> None:
        self._file.close()

    def _list_scenes(self) -> None:
        file = self._file
        xml = parse_xml(file.raw_metadata)
        self._xml = Element("none") if xml is None else xml
        self._sizes = {axis: stop for axis, (_, stop) in file.total_bounding_box.items()}
        # A part of a larger file keeps its numbers, which the library takes to start at 0.
        self._starts = {
            axis: min((block.place.get(axis, 0) for block in self._blocks), default=0)
            for axis in self._sizes
        }
        others = {axis: size for axis, size in self._sizes.items() if axis not in "TCZYX"}
        names = {s.get("Index"): s.get("Name") for s in self._xml.iterfind(".//S/Scenes/Scene")}
        regions: dict[int | None, czi.Rectangle] = dict(file.scenes_bounding_rectangle_no_pyramid)
        regions = regions or {None: file.total_bounding_rectangle_no_pyramid}
        self._scenes = [
            (name, index, region, {axis: self._starts[axis] + i for axis, i in fixed.items()})
            for index, region in regions.items()
            for name, fixed in positions(names.get(str(index)) or f"Scene {index or 0}", others)
        ]
        self.scene_names = [scene[0] for scene in self._scenes] if self._blocks else []

    def _scanned(self, number: int) -> Scanned:
        _, index, region, fixed = self._scenes[number]
        wanted = fixed if index is None else fixed | {"S": index}
        boxes = defaultdict(list)
        for block in self._blocks:
            if all(block.place.get(axis, i) == i for axis, i in wanted.items()):
                plane = tuple(block.place.get(a, 0) - self._starts[a] for a in "TCZ")
                boxes[plane].append(block.box)
        corner = [region.y, region.y, region.x, region.x]
        return {plane: np.array(sorted(listed)) - corner for plane, listed in boxes.items()}

    def _steps(self) -> dict[str, float]:
        distances = self._xml.iterfind(".//Scaling/Items/Distance")
        sizes = [(item.get("Id", "?"), item.findtext("Value"), "m") for item in distances]
        step: object = self._xml.findtext(".//T/Positions/Interval/Increment")
        if offsets := self._xml.findtext(".//T/Positions/List/Offsets"):
            times = [places_from([("T", word, "s")]).get("T", np.nan) for word in offsets.split()]
            step = even_step(times)
        return steps_from([*sizes, ("T", step, "s")])

    def _read(
        self,
        number: int,
        shrink: int,
        samples: int,
        scanned: Scanned,
        is_patchy: bool,
        plane: tuple[int, ...],
        window: Window,
    ) -> np.ndarray | None:
        if plane not in scanned:
            return None
        _, index, region, fixed = self._scenes[number]
        (top, bottom), (left, right) = ((p.start * shrink, p.stop * shrink) for p in window[:2])
        box = region.x + left, region.y + top, right - left, bottom - top
        place = {axis: self._starts[axis] + i for axis, i in zip("TCZ", plane, strict=True)}
        with self._lock:
            bgr = self._file.read(box, place | fixed, index, 1 / shrink)
        pixels = np.broadcast_to(bgr[..., ::-1], (*bgr.shape[:2], samples))[..., window[2]]
        if not is_patchy:
            return pixels
        gaps = np.ones(sizes_of(window), bool)
        boxes = (-((np.array([top, top, left, left]) - scanned[plane]) // shrink)).clip(0)
        is_seen = (boxes[:, ::2] < np.minimum(boxes[:, 1::2], gaps.shape[:2])).all(axis=1)
        for first_row, last_row, first_column, last_column in boxes[is_seen]:
            gaps[first_row:last_row, first_column:last_column] = False
        return np.ma.masked_array(pixels, gaps)
