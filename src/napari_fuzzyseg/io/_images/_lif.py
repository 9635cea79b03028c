"""Leica LIF. Each image, and each tile of an unmerged tile scan, is a scene."""

import threading
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from liffile import LifFile

from ._scene import Planes, Scene, Window, positions, steps_from

# Emission and excitation wavelength.
_SPECTRAL = "\N{GREEK SMALL LETTER LAMDA}", "\N{GREEK CAPITAL LETTER LAMDA}"
_AXES = {axis: axis for axis in "TZYX"} | dict.fromkeys(("C", "C0", "C1", "S", *_SPECTRAL), "C")


class Reader:
    format = "LIF"

    def __init__(self, path: Path) -> None:
        self._file, self._lock = LifFile(path), threading.Lock()
        try:
            self._scenes = [
                (name, image, fixed)
                for image in self._file.images
                if not image.is_flim
                for name, fixed in positions(
                    image.path, {a: size for a, size in image.sizes.items() if a not in _AXES}
                )
            ]
        except BaseException:
            self._file.close()
            raise
        self.scene_names = [scene[0] for scene in self._scenes]

    def scene(self, number: int) -> Scene:
        _, image, fixed = self._scenes[number]
        sizes = {axis: size for axis, size in image.sizes.items() if axis in _AXES}
        chunks = tuple(256 if axis in "YX" else 1 for axis in sizes)
        level = Planes(
            tuple(sizes.values()), image.dtype, chunks, partial(self._read, image, fixed)
        )
        steps = [
            (axis, line[1] - line[0], "s" if axis == "T" else "m")
            for axis, line in image.coords.items()
            if axis in ("T", "Z", "Y", "X") and len(line) > 1
        ]
        axes = "".join(_AXES[axis] for axis in sizes)
        return Scene(axes, [level], steps_from(steps), _channel_names(image))

    def close(self) -> None:
        self._file.close()

    def _read(
        self, image: Any, fixed: dict[str, int], plane: tuple[int, ...], window: Window
    ) -> np.ndarray:
        parts = iter(window)
        index = tuple(fixed[axis] if axis in fixed else next(parts) for axis in image.sizes)
        with self._lock:  # Mapped anew each time, so that pages do not pile up in memory.
            return image.asarray(out="memmap")[index]


def _channel_names(image: Any) -> list[str | None]:
    for axis in _SPECTRAL:
        if axis in image.sizes:
            return [f"{metres * 1e9:.5g} nm" for metres in image.coords.get(axis, [])]
    channels = image.xml_element.iterfind("./Data/Image/ImageDescription/Channels/*")
    return [channel.findtext("ChannelProperty[Key='DyeName']/Value") for channel in channels]
