"""Reads boxes of any kind of array, in whichever thread or process a task runs."""

import itertools
import math
import threading
from collections import OrderedDict
from typing import Any

import dask.array as da
import numpy as np
from dask.local import get_sync

from napari_fuzzyseg._core import Box, Stack, index_of, pieces_of, rearrange

CACHE_BYTES = 256 * 2**20
# Up to this side, reading a chunk again for the next tile's halo is cheaper than keeping it.
LARGEST_UNCACHED_SIDE = 1024

Place = tuple[int, Box]  # a time point, and a box in it


class BoxReader:
    """Reads boxes of an array in the calling thread. It can be sent to a worker."""

    def __init__(self, stack: Stack, client: Any) -> None:
        self._axes, self._data = stack.axes, stack.data
        self._travels = client is None or _can_travel(stack.data)
        self._cache: OrderedDict[tuple[int, ...], np.ndarray] = OrderedDict()
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {"_axes": self._axes, "_data": self._data if self._travels else None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _travels=True, _cache=OrderedDict(), _lock=threading.Lock())

    def shipment(self, place: Place, client: Any) -> Any:
        """What to send with a task: nothing if the worker can read the box, else its pixels."""
        if self._travels:
            return None
        index = index_of(self._axes, *place)
        return client.compute(self._data[index]) if _is_remote(self._data) else self._read(index)

    def read(self, place: Place, shipment: Any) -> np.ndarray:
        """The (channel, z, y, x) pixels of a box."""
        block = self._read(index_of(self._axes, *place)) if shipment is None else shipment
        return rearrange(np.asarray(block), self._axes, "CZYX")

    def _read(self, index: tuple[slice, ...]) -> np.ndarray:
        data = self._data
        if not isinstance(data, da.Array):
            return np.asarray(data[index])
        if not has_large_chunks(data, self._axes):
            return np.asarray(data[index].compute(scheduler=get_sync))
        # Strips and whole planes serve many tiles, each of which would decode them again.
        index = tuple(slice(*cut.indices(n)[:2]) for cut, n in zip(index, data.shape, strict=True))
        edges = ([0, *itertools.accumulate(sides)] for sides in data.chunks)
        work = [
            tuple(zip(*p, strict=True)) for p in itertools.product(*map(pieces_of, index, edges))
        ]
        block = np.empty([cut.stop - cut.start for cut in index], data.dtype)
        # Cached chunks go first, or a tile that needs more than the cache holds would hit none.
        for chunk, taken, put in sorted(work, key=lambda piece: piece[0] not in self._cache):
            block[put] = self._chunk(chunk)[taken]
        return block

    def _chunk(self, number: tuple[int, ...]) -> np.ndarray:
        with self._lock:
            if number not in self._cache:
                room = CACHE_BYTES // (math.prod(self._data.chunksize) * self._data.itemsize)
                while len(self._cache) >= max(room, self._chunks_per_pixel):
                    self._cache.popitem(last=False)
                chunk = self._data.blocks[number].compute(scheduler=get_sync)
                self._cache[number] = np.asarray(chunk)
            self._cache.move_to_end(number)
            return self._cache[number]

    @property
    def _chunks_per_pixel(self) -> int:
        return min(self._data.numblocks[self._axes.index("C")], 4) if "C" in self._axes else 1


def has_large_chunks(data: da.Array, axes: str) -> bool:
    return max(data.chunksize[axes.index(axis)] for axis in "YX") > LARGEST_UNCACHED_SIDE


def _is_remote(data: Any) -> bool:
    from distributed import futures_of

    return isinstance(data, da.Array) and bool(futures_of(data))


def _can_travel(data: Any) -> bool:
    """Whether a worker can read the array by itself: not so from memory, or an open HDF5 file."""
    import cloudpickle

    if isinstance(data, np.ndarray) or _is_remote(data):
        return False
    try:
        cloudpickle.dumps(data)
    except Exception:
        return False
    return True
