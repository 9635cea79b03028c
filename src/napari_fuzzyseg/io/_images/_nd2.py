"""Nikon ND2. Each stage position is a scene."""

import threading
from functools import partial
from pathlib import Path

import numpy as np
from nd2 import ND2File

from ._scene import Planes, Scene, Window, positions, steps_from

_AXES = {"T": "T", "Z": "Z", "Y": "Y", "X": "X", "C": "C", "S": "C"}
_IN_FRAME = "CYXS"


class Reader:
    format = "ND2"

    def __init__(self, path: Path) -> None:
        self._file, self._lock = ND2File(path), threading.Lock()
        try:
            self._sizes = dict(self._file.sizes)
            others = {axis: size for axis, size in self._sizes.items() if axis not in _AXES}
            self._scenes = positions(path.stem, others)
            self.scene_names = self._point_names() or [name for name, _ in self._scenes]
        except BaseException:
            self._file.close()
            raise

    def scene(self, number: int) -> Scene:
        sizes = {axis: size for axis, size in self._sizes.items() if axis in _AXES}
        frame = {axis: size for axis, size in sizes.items() if axis in _IN_FRAME}
        # A raw frame is mapped into memory, so any window of it is cheap.
        is_raw = not self._file.is_legacy and not self._file.attributes.compressionType
        chunks = tuple(256 if is_raw and a in "YX" else size for a, size in frame.items())
        read = partial(self._read, self._scenes[number][1], tuple(frame.values()))
        channels = getattr(self._file.metadata, "channels", None) or []
        calibrated = channels[0].volume.axesCalibrated if channels else (True,) * 3
        voxel = zip("XYZ", self._file.voxel_size(), calibrated, strict=True)
        steps = [(axis, size, "um") for axis, size, is_known in voxel if is_known]
        for loop in self._file.experiment:
            if loop.type == "TimeLoop":  # The period is 0 for "as fast as possible".
                steps.append(
                    ("T", loop.parameters.periodMs or loop.parameters.periodDiff.avg, "ms")
                )
        return Scene(
            "".join(_AXES[axis] for axis in sizes),
            [Planes(tuple(sizes.values()), self._file.dtype, chunks, read)],
            steps_from(steps),
            [channel.channel.name for channel in channels],
        )

    def close(self) -> None:
        self._file.close()

    def _point_names(self) -> list[str]:
        names = [
            point.name
            for loop in self._file.experiment
            for point in getattr(loop.parameters, "points", [])
        ]
        return names if len(names) == len(self._scenes) and all(names) else []

    def _read(
        self, fixed: dict[str, int], frame: tuple[int, ...], plane: tuple[int, ...], window: Window
    ) -> np.ndarray:
        loops = {axis: size for axis, size in self._sizes.items() if axis not in _IN_FRAME}
        free, number = iter(plane), 0
        for axis, size in loops.items():
            number = number * size + (fixed[axis] if axis in fixed else next(free))
        with self._lock:
            pixels = self._file.read_frame(number).reshape(frame)
            is_bgr = self._file.is_rgb and not self._file.is_legacy
            return (pixels[..., ::-1] if is_bgr else pixels)[window].copy()
