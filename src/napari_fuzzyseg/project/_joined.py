"""Several arrays seen as the channels of one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import Array


class Joined:
    """Lazy. `step` thins the planes out."""

    def __init__(self, arrays: Sequence[Array], axes: str, step: int = 1) -> None:
        self._arrays, self._axes, self._step = arrays, axes, step
        self.axes = axes if "C" in axes or len(arrays) == 1 else "C" + axes
        sizes = dict(zip(axes, arrays[0].shape, strict=True))
        sizes |= {axis: -(-sizes[axis] // step) for axis in "YX"}
        sizes["C"] = sizes.get("C", 1) * len(arrays)
        self.shape = tuple(int(sizes[axis]) for axis in self.axes)
        self.ndim, self.dtype = len(self.shape), np.result_type(*(a.dtype for a in arrays))

    def __getitem__(self, index: object) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        if len(index) != self.ndim or not all(isinstance(part, slice) for part in index):
            return np.asarray(self)[index]
        parts = dict(zip(self.axes, index, strict=True))
        channels, parts["C"] = parts.get("C", slice(None)), slice(None)
        for axis in "YX":
            start, stop, step = parts[axis].indices(self.shape[self.axes.index(axis)])
            parts[axis] = slice(start * self._step, stop * self._step, step * self._step)
        blocks = [np.asarray(a[tuple(parts[axis] for axis in self._axes)]) for a in self._arrays]
        if "C" not in self.axes:
            return blocks[0]
        at = self.axes.index("C")
        joined = np.concatenate(blocks, at) if "C" in self._axes else np.stack(blocks)
        return joined[(*[slice(None)] * at, channels)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[(slice(None),) * self.ndim], dtype)
