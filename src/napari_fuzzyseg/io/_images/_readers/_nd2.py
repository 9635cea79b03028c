"""Nikon ND2. Each stage position is a scene."""

import math
import re
import struct
import threading
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from nd2 import ND2File
from nd2.structures import Channel, FrameChannel

from ..._refusals import FileError
from .._levels import RAW_SIDE, Planes, Window
from .._scene import BaseReader, Scene, missing_planes, positions, require_few_planes
from .._units import color_from, even_step, places_from, steps_from

_IN_FRAME = "CYXS"
TIMED_FRAMES = 64  # So many are enough to tell whether the time points are evenly spaced.


class Reader(BaseReader):
    format = "ND2"

    def __init__(self, path: Path) -> None:
        self._name, self._file, self._lock = path.name, ND2File(path), threading.Lock()
        try:
            sizes = dict(self._file.sizes)
            self._loops = {axis: size for axis, size in sizes.items() if axis not in _IN_FRAME}
            require_few_planes(math.prod(self._loops.values()))
            self._stored = None if self._file.is_legacy else _stored_frames(path)
            others = {axis: size for axis, size in self._loops.items() if axis not in "TZ"}
            self._scenes = positions(path.stem, others)
            self.scene_names = self._point_names() or [name for name, _ in self._scenes]
        except BaseException:
            self._file.close()
            raise

    def scene(self, number: int) -> Scene:
        file = self._file
        if not file.is_legacy and file.attributes.compressionType == "lossy":
            raise FileError(
                f"{self._name} has lossy compression, which is not supported in an ND2. Save it "
                "from NIS-Elements with lossless compression, or none."
            )
        axes, frames = self._frames(number)
        samples = file.components_per_channel
        height, width = file.sizes.get("Y", 1), file.sizes.get("X", 1)
        n_values = math.prod(size for axis, size in file.sizes.items() if axis in _IN_FRAME)
        frame = n_values // (height * width * samples), height, width, samples
        # A raw frame is mapped into memory, so any window of it is cheap.
        is_raw = not file.is_legacy and not file.attributes.compressionType
        chunks = (frame[0], RAW_SIDE, RAW_SIDE, samples) if is_raw else frame
        read = partial(self._read, frames, frame)
        channels = getattr(file.metadata, "channels", None) or []
        n_missing = int((frames < 0).sum())
        stage = self._notes(int(frames[frames >= 0][0]))
        place = zip("XYZ", stage.position.stagePositionUm, strict=True) if stage else ()
        return Scene(
            axes + "CYXC",
            [Planes((*frames.shape, *frame), file.dtype, chunks, read)],
            self._sizes(channels) | steps_from([("T", self._time_step(axes, frames), "ms")]),
            [channel.channel.name for channel in channels],
            is_rgb=file.is_rgb and frame[0] == 1,
            position=places_from((axis, at, "um") for axis, at in place),
            channel_colors=[color_from(channel.channel.color[:3]) for channel in channels],
            has_gaps=n_missing > 0,
            notices=missing_planes(n_missing, frames.size, "were never acquired"),
        )

    def close(self) -> None:
        self._file.close()

    def _frames(self, number: int) -> tuple[str, np.ndarray]:
        """A scene's loops, and the number of the frame at each step; -1 where there is none."""
        fixed = self._scenes[number].place
        frames = np.arange(math.prod(self._loops.values())).reshape(tuple(self._loops.values()))
        frames = np.asarray(frames[tuple(fixed.get(axis, slice(None)) for axis in self._loops)])
        axes = "".join(axis for axis in self._loops if axis not in fixed)
        if self._stored is not None:
            frames = np.where(np.isin(frames, self._stored), frames, -1)
        if (frames < 0).all():
            raise FileError(
                f"{self._name} holds no frame of {self.scene_names[number]}: the acquisition was "
                "stopped before it. Choose another scene."
            )
        if "T" in axes:  # An acquisition that was stopped ends at its last time point.
            last = np.nonzero(frames >= 0)[axes.index("T")].max()
            frames = frames.take(range(last + 1), axes.index("T"))
        return axes, frames

    def _sizes(self, channels: list[Channel]) -> dict[str, float]:
        is_length = [True] * 3
        if channels:  # Along one axis of a line scan, time passes.
            volume = channels[0].volume
            kinds = zip(volume.axesCalibrated, volume.axesInterpretation, strict=True)
            is_length = [is_known and kind == "distance" for is_known, kind in kinds]
        elif tuple(self._file.voxel_size()) == (1, 1, 1):  # the library's word for unknown
            return {}
        voxel = zip("XYZ", self._file.voxel_size(), is_length, strict=True)
        return steps_from((axis, size, "um") for axis, size, is_known in voxel if is_known)

    def _time_step(self, axes: str, frames: np.ndarray) -> float | None:
        """In milliseconds. A microscope may lag behind its plan, so the recorded times decide."""
        if "T" not in axes:
            return None
        phases = [
            phase
            for loop in self._file.experiment
            if loop.type in ("TimeLoop", "NETimeLoop")
            for phase in getattr(loop.parameters, "periods", [loop.parameters])
        ]
        periods = {phase.periodMs for phase in phases}  # 0 is "as fast as possible".
        planned = periods.pop() if len(periods) == 1 else None
        firsts = np.moveaxis(frames, axes.index("T"), 0).reshape(frames.shape[axes.index("T")], -1)
        points = np.flatnonzero(firsts[:, 0] >= 0)
        points = points[np.unique(np.linspace(0, len(points) - 1, TIMED_FRAMES).astype(int))]
        notes = [self._notes(int(firsts[point, 0])) for point in points]
        times = [note.time.relativeTimeMs for note in notes if note]
        if len(times) < max(2, len(notes)):
            return planned if len(phases) == 1 else None
        measured = even_step(times, points.tolist())
        return planned if measured and planned and abs(measured / planned - 1) < 0.02 else measured

    def _notes(self, frame: int) -> FrameChannel | None:
        """When and where a frame was taken, or None."""
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._file.frame_metadata(frame).channels[0]  # type: ignore[union-attr]
        except (LookupError, AttributeError, ValueError):
            return None

    def _point_names(self) -> list[str]:
        names = [
            point.name
            for loop in self._file.experiment
            for point in getattr(loop.parameters, "points", [])
        ]
        return names if len(names) == len(self._scenes) and all(names) else []

    def _read(
        self, frames: np.ndarray, shape: tuple[int, ...], plane: tuple[int, ...], window: Window
    ) -> np.ndarray | None:
        if frames[plane] < 0:
            return None
        with self._lock:
            pixels = self._file.read_frame(frames[plane]).reshape(shape)[window[:3]]
            if self._file.is_rgb and not self._file.is_legacy:  # Blue is stored first.
                pixels = pixels[..., [2, 1, 0, 3][: shape[3]]]
            return pixels[..., window[3]].copy()


def _stored_frames(path: Path) -> np.ndarray:
    """The frames that the file's map lists. The library gives zeros for the others."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(-8, 2)
        file.seek(min(int.from_bytes(file.read(8), "little"), size))
        _, name_length, length = struct.unpack("<IIQ", file.read(16))
        listing = file.read(min(name_length + length, size))
    entries = re.findall(rb"ImageDataSeq\|(\d{1,9})!(.{16})", listing, re.DOTALL)
    if any(int.from_bytes(place[:8], "little") >= size for _, place in entries):
        raise ValueError("the file ends before its pixels do")
    return np.array([int(number) for number, _ in entries], int)
