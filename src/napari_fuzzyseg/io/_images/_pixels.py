"""Arrays that read their pixels from a file when sliced, in whichever process holds them."""

import math
import os
import stat
import threading
import uuid
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import sliced

from .._refusals import FileError, existing, refusing
from ._formats import open_reader
from ._levels import Level, Window
from ._scene import BaseReader, Scene

if TYPE_CHECKING:
    import dask.array as da

CHUNK_SIDE, CHUNK_BYTES = 1024, 8 * 2**20
# A Dask array lists its chunks, so an absurd shape in a header would fill the memory.
MAX_SIDE, MAX_CHUNKS_A_SIDE = 2**31 - 1, 2**21
MAX_VALUES = 2**46
_GROWTH = ("C", MAX_SIDE), ("X", 256), ("Y", 256), ("X", CHUNK_SIDE), ("Y", CHUNK_SIDE), ("Z", 256)


class OpenScene:
    """One scene of a file. A pickled, forked or closed copy opens the file again by itself."""

    def __init__(
        self,
        path: Path,
        number: int,
        reader: BaseReader | None = None,
        view: Callable[[Scene], Scene] = Scene.as_stored,
    ) -> None:
        self.path, self.number, self._view = path, number, view
        self._lock = threading.Lock()
        self._opened: tuple[int, Scene, Callable[[], object]] | None = None
        self._stamp: tuple[int, int] | None = None
        if reader is not None:
            self._adopt(reader)

    def __reduce__(self) -> tuple[object, ...]:
        return OpenScene, (self.path, self.number, None, self._view)

    def get(self) -> Scene:
        with self._lock:
            if self._opened is not None and self._opened[0] == os.getpid():
                return self._opened[1]
            return self._adopt(open_reader(existing(self.path)))

    def close(self) -> None:
        with self._lock:
            if self._opened is not None:
                self._opened[2]()
            self._opened = None

    def require_unchanged(self) -> None:
        """Most readers hold no file between reads, and would read a new one at the old places."""
        if self._stamp != self._stamp_now():
            raise self.changed()

    def changed(self) -> FileError:
        return FileError(f"{self.path} has changed or moved since it was opened. Open it again.")

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return (0, 0) if stat.S_ISDIR(status.st_mode) else (status.st_size, status.st_mtime_ns)

    def _adopt(self, reader: BaseReader) -> Scene:
        close = weakref.finalize(self, reader.close)
        with ExitStack() as on_failure, refusing(self.path, reader.format):
            on_failure.callback(close)
            self._stamp = self._stamp or self._stamp_now()
            self._opened = os.getpid(), self._view(reader.scene(self.number)), close
            on_failure.pop_all()
        return self._opened[1]


class Pixels:
    """One level of a scene. Each axis joins a group of stored axes; the others have length 1."""

    def __init__(self, scene: OpenScene, level: int, groups: Sequence[Sequence[int]]) -> None:
        self._scene, self._level, self._groups = scene, level, groups
        stored = scene.get().levels[level]
        self._stored_shape = tuple(stored.shape)
        self._name = f"read-{uuid.uuid4().hex}"
        self.shape = tuple(math.prod(int(stored.shape[i]) for i in group) for group in groups)
        self.chunks = tuple(math.prod(int(stored.chunks[i]) for i in group) for group in groups)
        self.dtype, self.ndim = np.dtype(stored.dtype), len(groups)
        if not self.dtype.isnative:
            self.dtype = self.dtype.newbyteorder("=")
        if self.dtype.kind not in "buif" or not all(0 < n <= MAX_SIDE for n in self.shape):
            raise FileError(
                f"{scene.path.name} holds {self.dtype} values of shape {self.shape}. An image "
                f"needs real numbers, and 1 to {MAX_SIDE:,} along each axis. Export it again."
            )
        if math.prod(self.shape) > MAX_VALUES:
            raise FileError(
                f"{scene.path.name} states the shape {self.shape}, and the limit is "
                f"{MAX_VALUES:,} values. It may be damaged; export it again, or a part of it."
            )

    def close(self) -> None:
        self._scene.close()

    def __dask_tokenize__(self) -> str:
        return self._name

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: object) -> np.ndarray:
        return sliced(self._read, self.shape, self.dtype, index)

    def as_dask(self, axes: str) -> "da.Array":
        import dask.array as da  # It takes longer to load than a small image does to read.

        meta = np.empty((0,) * self.ndim, self.dtype)
        chunks = self._dask_chunks(axes)
        if max(n // side for n, side in zip(self.shape, chunks, strict=True)) > MAX_CHUNKS_A_SIDE:
            raise FileError(
                f"{self._scene.path.name} states the shape {self.shape}, with more than "
                f"{MAX_CHUNKS_A_SIDE:,} chunks along one axis. It may be damaged; export it again."
            )
        return da.from_array(self, chunks, self._name, fancy=False, meta=meta)

    def _read(self, window: Window) -> np.ndarray:
        stored_window = [slice(0, size) for size in self._stored_shape]
        shape, rest = list(self.shape), list(window)
        for axis, group in enumerate(self._groups):
            if len(group) == 1:
                stored_window[group[0]], rest[axis] = window[axis], slice(None)
                shape[axis] = window[axis].stop - window[axis].start
        with refusing(self._scene.path, "an image"):
            block = np.asarray(self._stored()[tuple(stored_window)], self.dtype.str)
        order = [i for group in self._groups for i in group]
        order += [i for i in range(block.ndim) if i not in order]
        return block.transpose(order).reshape(shape)[tuple(rest)]

    def _stored(self) -> Level:
        levels = self._scene.get().levels
        self._scene.require_unchanged()
        if self._level >= len(levels) or tuple(levels[self._level].shape) != self._stored_shape:
            raise self._scene.changed()
        return levels[self._level]

    def _dask_chunks(self, axes: str) -> tuple[int, ...]:
        """Whole stored chunks, joined towards a square of CHUNK_SIDE with every channel."""
        chunks = [max(1, min(pair)) for pair in zip(self.chunks, self.shape, strict=True)]
        for name, wanted in _GROWTH:
            if name in axes:
                axis = axes.index(name)
                room = CHUNK_BYTES // (math.prod(chunks) * self.dtype.itemsize)
                factor = max(1, min(room, wanted // chunks[axis]))
                chunks[axis] = min(self.shape[axis], chunks[axis] * factor)
        return tuple(chunks)
