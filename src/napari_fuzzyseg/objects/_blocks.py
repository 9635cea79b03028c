"""Keeps one value a pixel between passes over an image: compressed, and on disk if it is much."""

import bisect
import itertools
import tempfile
import threading
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import Box, boxes, explaining_disk_errors, overlap, shape_of, within

BLOCK = (8, 256, 256)
LARGEST_IN_MEMORY = 64 * 2**20

Block = tuple[Box, bytes]  # No bytes stand for zeros.


def packed(values: np.ndarray, box: Box) -> list[Block]:
    """The (z, y, x) values of a box, ready for a store."""

    def compressed(block: np.ndarray) -> bytes:
        data = block.tobytes()
        return bytes(imagecodecs.zstd_encode(data, 1)) if np.frombuffer(data, "u1").any() else b""

    return [(within(box, part), compressed(values[part])) for part in boxes(shape_of(box), BLOCK)]


@dataclass(frozen=True, eq=False)
class Parcel:
    """Some blocks of a store, small enough to go to a worker with its task."""

    blocks: list[Block]
    dtype: np.dtype

    @property
    def is_blank(self) -> bool:
        return not any(data for _, data in self.blocks)

    def read(self, box: Box) -> np.ndarray:
        """Zero where there is no block, as beyond the image."""
        values = np.zeros(shape_of(box), self.dtype)
        for held, data in self.blocks:
            put, taken = overlap(box, held)
            if data and values[put].size:
                block = np.frombuffer(imagecodecs.zstd_decode(data), self.dtype)
                values[put] = block.reshape(shape_of(held))[taken]
        return values


class BlockStore:
    """Lives in the calling process, so workers need no shared folder. Its file has no name."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._file = tempfile.SpooledTemporaryFile(LARGEST_IN_MEMORY)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._index: dict[tuple[int, ...], tuple[Box, int, int]] = {}
        self._starts: tuple[list[int], ...] = ([], [], [])

    def add(self, time: int, blocks: Iterable[Block]) -> None:
        with self._lock, explaining_disk_errors(Path(tempfile.gettempdir())):
            self._file.seek(0, 2)
            for box, data in blocks:
                self._index[time, *(cut.start for cut in box)] = box, self._file.tell(), len(data)
                self._file.write(data)
                for starts, cut in zip(self._starts, box, strict=True):
                    at = bisect.bisect_left(starts, cut.start)
                    if starts[at : at + 1] != [cut.start]:
                        starts.insert(at, cut.start)

    def parcel(self, time: int, box: Box) -> Parcel:
        spans = (
            starts[
                max(0, bisect.bisect(starts, cut.start) - 1) : bisect.bisect(starts, cut.stop - 1)
            ]
            for starts, cut in zip(self._starts, box, strict=True)
        )
        blocks = []
        with self._lock:
            for corner in itertools.product(*spans):
                held, offset, length = self._index[time, *corner]
                self._file.seek(offset)
                blocks.append((held, self._file.read(length)))
        return Parcel(blocks, self.dtype)
