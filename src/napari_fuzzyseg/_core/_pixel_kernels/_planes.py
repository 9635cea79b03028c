"""Float32 arrays for pixel kernels: each row is padded to whole lanes, which NumPy does not see.

Their memory is used again. Fresh memory costs a page fault for every 4 KiB, which for a tile
takes about as long as filtering it.
"""

import itertools
import math
import threading
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ._lanes import LANES

SMALLEST_REUSED = 2**15
_SLACK = 2 * LANES  # before and after the values, for the kernels that read a little beyond


def new_planes(shape: Sequence[int], margins: bool = True) -> np.ndarray:
    """Empty. With `margins`, a row has room for a sample before its first and after its last."""
    *lead, width = map(int, shape)
    pitch = -(-(width + 2 * margins) // LANES) * LANES
    if margins and pitch % 256 == 0:  # Such rows would compete for one place in the cache.
        pitch += LANES
    count = math.prod(lead) * pitch
    size = count + 3 * _SLACK
    block = np.empty(size, np.float32) if size < SMALLEST_REUSED else np.asarray(_Loan(size))
    start = _SLACK + -block.ctypes.data // 4 % LANES
    return block[start : start + count].reshape(*lead, pitch)[..., :width]


def new_strip(count: int, height: int, width: int) -> np.ndarray:
    """(count, 1, height, width), whose rows lie like those of planes without margins."""
    pitch = -(-width // LANES) * LANES
    return new_planes((count, height * pitch)).reshape(count, 1, height, pitch)[..., :width]


def as_planes(values: np.ndarray, margins: bool = True) -> np.ndarray:
    planes = new_planes(values.shape, margins)
    padded(planes)[..., values.shape[-1] :] = 0
    planes[...] = values
    return planes


def padded(planes: np.ndarray) -> np.ndarray:
    """With the padding, which kernels fill too: stray bits might be slow, denormal numbers."""
    shape = *planes.shape[:-1], pitch_of(planes)
    return np.lib.stride_tricks.as_strided(planes, shape, planes.strides)


def is_padded(array: np.ndarray) -> bool:
    return array.strides[-1] == 4 and array.strides[-2] % (4 * LANES) == 0


def pitch_of(planes: np.ndarray) -> int:
    """How many values on the next row begins."""
    return planes.strides[-2] // 4


def step_of(planes: np.ndarray) -> int:
    """How many values on the next index of the first axis begins."""
    return planes.strides[0] // 4


def length_of(planes: np.ndarray) -> int:
    """How many values, padding included, one index of the first axis has."""
    return math.prod(planes.shape[1:-1]) * pitch_of(planes)


class _Loan:
    """The base of an array and its views. When they are gone, the next one gets its block."""

    # In the class, because a loan may outlive the module's names when Python ends.
    _spare: ClassVar[dict[int, np.ndarray]] = {}  # the oldest first
    _room = 192 * 2**20
    _numbers, _lock = itertools.count(), threading.RLock()

    def __init__(self, size: int) -> None:
        with self._lock:
            fitting = [n for n, b in self._spare.copy().items() if size <= len(b) <= 1.3 * size]
            found = self._spare.pop(fitting[-1], None) if fitting else None
        self._block = np.empty(size, np.float32) if found is None else found
        self.__array_interface__ = self._block.__array_interface__

    def __del__(self) -> None:
        if not hasattr(self, "_block") or 2 * self._block.nbytes > self._room:
            return
        with self._lock:
            self._spare[next(self._numbers)] = self._block
            held = 0
            for number, block in reversed(self._spare.copy().items()):
                if (held := held + block.nbytes) > self._room:
                    self._spare.pop(number, None)
