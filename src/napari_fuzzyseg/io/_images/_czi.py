"""Zeiss CZI, through Zeiss's own library, which also joins the tiles of a mosaic."""

import threading
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ._scene import Planes, Scene, Window, positions, steps_from

CACHE_BYTES = 256 * 2**20
SMALLEST_LEVEL = 512
_DTYPES = {"Gray8": "u1", "Bgr24": "u1", "Gray16": "u2", "Bgr48": "u2"}


class Reader:
    format = "CZI"

    def __init__(self, path: Path) -> None:
        cache = czi.CacheOptions(czi.CacheType.Standard, CACHE_BYTES)
        self._file = file = czi.CziReader(str(path), cache_options=cache)
        self._lock = threading.Lock()
        self._xml = ElementTree.fromstring(file.raw_metadata or "<none/>")
        self._sizes = {axis: stop for axis, (_, stop) in file.total_bounding_box.items()}
        others = {axis: size for axis, size in self._sizes.items() if axis not in "TCZYX"}
        names = {s.get("Index"): s.get("Name") for s in self._xml.iterfind(".//S/Scenes/Scene")}
        regions: dict[Any, Any] = dict(file.scenes_bounding_rectangle_no_pyramid)
        regions = regions or {None: file.total_bounding_rectangle_no_pyramid}
        self._scenes = [
            (name, index, region, fixed)
            for index, region in regions.items()
            for name, fixed in positions(names.get(str(index)) or f"Scene {index or 0}", others)
        ]
        self.scene_names = [scene[0] for scene in self._scenes]

    def scene(self, number: int) -> Scene:
        region, types = self._scenes[number][2], self._file.pixel_types.values()
        dtype = np.result_type(*(_DTYPES.get(name, "f4") for name in types))
        samples = 3 if any(name.startswith("Bgr") for name in types) else 1
        shrinks = [1]
        if self._xml.find(".//PyramidInfo") is not None:
            while min(region.w, region.h) >= 2 * shrinks[-1] * SMALLEST_LEVEL:
                shrinks.append(2 * shrinks[-1])
        leading = [self._sizes[axis] for axis in "TCZ"]
        levels = [
            Planes(
                (*leading, region.h // shrink, region.w // shrink, samples),
                dtype,
                (512, 512, samples),
                partial(self._read, number, shrink, samples),
            )
            for shrink in shrinks
        ]
        distances = self._xml.iterfind(".//Scaling/Items/Distance")
        sizes = [(item.get("Id", "?"), item.findtext("Value"), "m") for item in distances]
        sizes.append(("T", self._xml.findtext(".//T/Positions/Interval/Increment"), "s"))
        channels = self._xml.iterfind(".//Information/Image/Dimensions/Channels/Channel")
        names, is_rgb = [item.get("Name") for item in channels], (leading[1], samples) == (1, 3)
        return Scene("TCZYXC", levels, steps_from(sizes), names, is_rgb)

    def close(self) -> None:
        self._file.close()

    def _read(
        self, number: int, shrink: int, samples: int, plane: tuple[int, ...], window: Window
    ) -> np.ndarray:
        _, index, region, fixed = self._scenes[number]
        (top, bottom), (left, right) = ((p.start * shrink, p.stop * shrink) for p in window[:2])
        box = region.x + left, region.y + top, right - left, bottom - top
        with self._lock:
            bgr = self._file.read(
                box, dict(zip("TCZ", plane, strict=True)) | fixed, index, 1 / shrink
            )
        return np.broadcast_to(bgr[..., ::-1], (*bgr.shape[:2], samples))[..., window[2]]
