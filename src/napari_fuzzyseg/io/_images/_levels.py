"""Arrays on disk, from which a window can be read: the parts that readers are built from."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import dtype_with_gaps

from .._refusals import FileError

Window = tuple[slice, ...]
# Uncompressed rows can be read from anywhere; this is the side that is worth a read.
RAW_SIDE = 256
MAX_UNPACKED_BYTES = 2**32


class Level(Protocol):
    """`chunks` is the shape that is cheapest to read. What was never stored comes masked."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def chunks(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...
    def __getitem__(self, window: Window, /) -> np.ndarray: ...


def sizes_of(window: Window) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in window)


def plane_chunks(axes: str, shape: Sequence[int]) -> tuple[int, ...]:
    """For an array of which any window is cheap: squares, with all samples of their pixels."""
    last = axes.rfind("X")
    return tuple(
        RAW_SIDE if axis in "YX" else size if 0 <= last < i and axis == "C" else 1
        for i, (axis, size) in enumerate(zip(axes, shape, strict=True))
    )


@dataclass(frozen=True)
class Planes:
    """A level whose last axes form a plane. `read` fetches a window of one, or None for a gap."""

    shape: tuple[int, ...]
    dtype: np.dtype
    plane_chunks: tuple[int, ...]
    read: Callable[[tuple[int, ...], Window], np.ndarray | None]

    @property
    def chunks(self) -> tuple[int, ...]:
        return (1,) * (len(self.shape) - len(self.plane_chunks)) + self.plane_chunks

    def __getitem__(self, window: Window) -> np.ndarray:
        block = np.zeros(sizes_of(window), self.dtype)
        n_leading = len(self.shape) - len(self.plane_chunks)
        for offset in np.ndindex(block.shape[:n_leading]):
            plane = tuple(part.start + step for part, step in zip(window, offset, strict=False))
            found = self.read(plane, window[n_leading:])
            if found is None or np.ma.is_masked(found):
                block = np.ma.asarray(block)
            block[offset] = np.ma.masked if found is None else found
        return block


class Raw:
    """Uncompressed values in a file, which is open only while a window is read."""

    def __init__(
        self,
        path: Path,
        offset: int,
        axes: str,
        shape: Sequence[int],
        dtype: DTypeLike,
        strides: Sequence[int] | None = None,
    ) -> None:
        self.shape, self.dtype = tuple(map(int, shape)), np.dtype(dtype)
        self.chunks = plane_chunks(axes, self.shape)
        packed = [self.dtype.itemsize * math.prod(self.shape[i + 1 :]) for i in range(len(axes))]
        self._path, self._offset, self._strides = path, offset, tuple(strides or packed)
        if offset < 0 or min(self.shape) < 1 or min(self._strides) < 0:
            raise ValueError(f"it states the shape {self.shape}, from byte {offset}")
        self.end = offset + self._span(self.shape)

    def require_whole(self) -> "Raw":
        if (size := self._path.stat().st_size) < self.end:
            raise FileError(
                f"{self._path.name} has {size:,} bytes, but the shape {self.shape} needs "
                f"{self.end:,}. It is cut short, or its header is wrong. Copy or export it again."
            )
        return self

    def __getitem__(self, window: Window) -> np.ndarray:
        sizes = sizes_of(window)
        start = sum(part.start * step for part, step in zip(window, self._strides, strict=True))
        with self._path.open("rb") as file:
            span = np.memmap(file, "u1", "r", self._offset + start, self._span(sizes))
        return np.ndarray(sizes, self.dtype, span, strides=self._strides).copy()

    def _span(self, sizes: Sequence[int]) -> int:
        steps = zip(sizes, self._strides, strict=True)
        return sum((size - 1) * step for size, step in steps) + self.dtype.itemsize


class Unpacked:
    """A level that cannot be read in parts. The first read unpacks the whole, and keeps it."""

    def __init__(
        self, axes: str, shape: Sequence[int], dtype: DTypeLike, unpack: Callable[[], np.ndarray]
    ) -> None:
        self.shape, self.dtype = tuple(map(int, shape)), np.dtype(dtype)
        self.chunks = plane_chunks(axes, self.shape)
        self._unpack, self._lock = unpack, threading.Lock()
        self._whole: np.ndarray | None = None

    def __getitem__(self, window: Window) -> np.ndarray:
        with self._lock:
            if self._whole is None:
                self._whole = self._unpack().reshape(self.shape)
        return self._whole[window].copy()


def gzipped(path: Path, offset: int, axes: str, shape: Sequence[int], dtype: DTypeLike) -> Unpacked:
    """As `Raw`, in a file that gzip has packed."""
    import gzip

    n_bytes = math.prod(map(int, shape)) * np.dtype(dtype).itemsize
    if min(shape) < 1 or offset + n_bytes > 1100 * path.stat().st_size:  # gzip's best is 1032:1.
        raise ValueError(f"it is too short for the shape {tuple(map(int, shape))}")
    if n_bytes > MAX_UNPACKED_BYTES:
        raise FileError(
            f"{path.name} unpacks to {n_bytes / 2**30:.1f} GiB, and the limit for a .gz file is "
            f"{MAX_UNPACKED_BYTES // 2**30} GiB. Unpack it first; then it is read in parts."
        )

    def unpack() -> np.ndarray:
        with gzip.open(path) as file:
            file.seek(offset)
            data = file.read(n_bytes)
            file.read(2**16)  # The checksum is tested at the end of the stream.
        if len(data) < n_bytes:
            raise ValueError("the file ends before its pixels do")
        return np.frombuffer(data, dtype)

    return Unpacked(axes, shape, dtype, unpack)


class Mapped:
    """A level with a function applied to each value."""

    def __init__(
        self, level: Level, function: Callable[[np.ndarray], np.ndarray], dtype: DTypeLike
    ) -> None:
        self._level, self._function = level, function
        self.shape, self.chunks, self.dtype = level.shape, level.chunks, np.dtype(dtype)

    def __getitem__(self, window: Window) -> np.ndarray:
        return self._function(self._level[window])


class WithGaps(Mapped):
    """A level with NaN where it is masked."""

    def __init__(self, level: Level) -> None:
        dtype = dtype_with_gaps(level.dtype)
        super().__init__(level, lambda block: np.ma.filled(block.astype(dtype.str), np.nan), dtype)


class Blanked:
    """A level that is masked where a pixel has a certain value in all its samples."""

    def __init__(self, level: Level, value: float, samples: int | None, first: int = 0) -> None:
        """`samples` is their axis, and those before `first` may have any value."""
        self._level, self._samples, self._first = level, samples, first
        self.shape, self.chunks, self.dtype = level.shape, level.chunks, level.dtype
        with np.errstate(over="ignore"):
            self._value = self.dtype.type(value) if self.dtype.kind == "f" else value

    def __getitem__(self, window: Window) -> np.ndarray:
        if (axis := self._samples) is None:
            block = self._level[window]
            return np.ma.masked_where(block == self._value, block)
        block = self._level[(*window[:axis], slice(0, self.shape[axis]), *window[axis + 1 :])]
        telling = np.asarray(block)[(*[slice(None)] * axis, slice(self._first, None))]
        is_blank = (telling == self._value).all(axis, keepdims=True)
        masked = np.ma.masked_where(np.broadcast_to(is_blank, block.shape), block)
        return masked[(*[slice(None)] * axis, window[axis])]


class AtPosition:
    """A level with one axis cut down to a single index."""

    def __init__(self, level: Level, axis: int, position: int) -> None:
        self._level, self._axis, self._part = level, axis, slice(position, position + 1)
        self.shape = (*level.shape[:axis], 1, *level.shape[axis + 1 :])
        self.chunks, self.dtype = level.chunks, level.dtype

    def __getitem__(self, window: Window) -> np.ndarray:
        return self._level[(*window[: self._axis], self._part, *window[self._axis + 1 :])]


class ColorModel(NamedTuple):
    """From a pixel's stored samples to those that are seen. Both lie along the last axis."""

    convert: Callable[[np.ndarray], np.ndarray]
    axis: int | None  # of the stored samples; None if there is one a pixel
    n_samples: int
    dtype: np.dtype


class Converted:
    """A level in the colours that are seen. Samples that had no axis get the last one."""

    def __init__(self, level: Level, model: ColorModel) -> None:
        self._level, self._model, self.dtype = level, model, model.dtype
        self._axis = axis = len(level.shape) if model.axis is None else model.axis
        self.shape = (*level.shape[:axis], model.n_samples, *level.shape[axis + 1 :])
        self.chunks = (*level.chunks[:axis], model.n_samples, *level.chunks[axis + 1 :])

    def __getitem__(self, window: Window) -> np.ndarray:
        axis = self._axis
        if self._model.axis is None:
            stored = self._level[window[:-1]][..., None]
        else:
            every = slice(0, self._level.shape[axis])
            stored = np.moveaxis(
                self._level[(*window[:axis], every, *window[axis + 1 :])], axis, -1
            )
        seen = self._model.convert(np.asarray(stored)).astype(self.dtype, copy=False)
        if np.ma.is_masked(stored):
            gaps = np.ma.getmaskarray(stored).any(axis=-1, keepdims=True)
            seen = np.ma.masked_array(seen, np.broadcast_to(gaps, seen.shape))
        return np.moveaxis(seen[..., window[axis]], -1, axis)
