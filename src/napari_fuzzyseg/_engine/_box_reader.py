"""Reads boxes of any kind of array, in whichever thread or process a task runs."""

import itertools
import math
import threading
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from cachetools import LRUCache

from napari_fuzzyseg._core import Array, Box, Stack, index_of, is_dask, pieces_of, rearrange

if TYPE_CHECKING:
    import dask.array as da
    from distributed import Client, Future

CACHE_BYTES = 256 * 2**20
# Up to this side, reading a chunk again for the next tile's halo is cheaper than keeping it.
LARGEST_UNCACHED_SIDE = 1024

Place = tuple[int, Box]  # a time point, and a box in it
Shipment: TypeAlias = "np.ndarray | Future | None"


class BoxReader:
    """Reads boxes of an array in the calling thread. It can be sent to a worker."""

    def __init__(self, stack: Stack, client: "Client | None") -> None:
        self._axes, self._data = stack.axes, stack.data
        self._travels = client is None or _can_travel(stack.data)
        self._cache: LRUCache[tuple[int, ...], np.ndarray] | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        return {"_axes": self._axes, "_data": self._data if self._travels else None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _travels=True, _cache=None, _lock=threading.Lock())

    def shipment(self, place: Place, client: "Client | None") -> Shipment:
        """What to send with a task: nothing if the worker can read the box, else its pixels."""
        if self._travels or client is None:
            return None
        index = index_of(self._axes, *place)
        return client.compute(self._data[index]) if _is_remote(self._data) else self._read(index)

    def read(self, place: Place, shipment: object) -> np.ndarray:
        """The (channel, z, y, x) pixels of a box."""
        block = self._read(index_of(self._axes, *place)) if shipment is None else shipment
        return np.ascontiguousarray(rearrange(np.asarray(block), self._axes, "CZYX"))

    def _read(self, index: tuple[slice, ...]) -> np.ndarray:
        data = self._data
        if not is_dask(data):
            return np.asarray(data[index])
        if not has_large_chunks(data, self._axes):
            return _computed(data[index])
        # Strips and whole planes serve many tiles, each of which would decode them again.
        index = tuple(slice(*cut.indices(n)[:2]) for cut, n in zip(index, data.shape, strict=True))
        edges = ([0, *itertools.accumulate(sides)] for sides in data.chunks)
        work = [
            tuple(zip(*p, strict=True)) for p in itertools.product(*map(pieces_of, index, edges))
        ]
        block = np.empty([cut.stop - cut.start for cut in index], data.dtype)
        # Cached chunks go first, or a tile that needs more than the cache holds would hit none.
        for chunk, taken, put in sorted(
            work, key=lambda piece: piece[0] not in (self._cache or ())
        ):
            block[put] = self._chunk(data, chunk)[taken]
        return block

    def _chunk(self, data: "da.Array", number: tuple[int, ...]) -> np.ndarray:
        with self._lock:
            if self._cache is None:
                room = CACHE_BYTES // (math.prod(data.chunksize) * data.itemsize)
                for_a_pixel = data.numblocks[self._axes.index("C")] if "C" in self._axes else 1
                self._cache = LRUCache(max(room, min(for_a_pixel, 4)))
            if number not in self._cache:
                if len(self._cache) == self._cache.maxsize:  # Make room first: a chunk may be vast.
                    self._cache.popitem()
                self._cache[number] = _computed(data.blocks[number])
            return self._cache[number]


def _computed(data: "da.Array") -> np.ndarray:
    from dask.local import get_sync

    return np.asarray(data.compute(scheduler=get_sync))


def has_large_chunks(data: "da.Array", axes: str) -> bool:
    return max(data.chunksize[axes.index(axis)] for axis in "YX") > LARGEST_UNCACHED_SIDE


def _is_remote(data: Array) -> bool:
    from distributed import futures_of

    return is_dask(data) and bool(futures_of(data))


def _can_travel(data: Array) -> bool:
    """Whether a worker can read the array by itself: not so from memory, or an open HDF5 file."""
    import cloudpickle

    if isinstance(data, np.ndarray) or _is_remote(data):
        return False
    try:
        cloudpickle.dumps(data)
    except Exception:
        return False
    return True
