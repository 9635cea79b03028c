"""What the project asks of an array."""

import sys
from typing import TYPE_CHECKING, Any, Protocol, TypeGuard

import numpy as np

if TYPE_CHECKING:
    import dask.array as da


class Array(Protocol):
    """NumPy, Dask, Zarr and HDF5 arrays all offer this. A slice goes through `np.asarray`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: Any, /) -> Any: ...


def is_dask(data: object) -> TypeGuard["da.Array"]:
    """Without importing dask.array, which is slow: until it is imported, no Dask array exists."""
    return isinstance(data, getattr(sys.modules.get("dask.array"), "Array", ()))


class PickedChannels:
    """Some channels of an array, in any order, read by a slice for each axis."""

    def __init__(self, data: Array, axis: int, channels: list[int]) -> None:
        self._data, self._axis, self._channels = data, axis, channels
        self.shape = (*data.shape[:axis], len(channels), *data.shape[axis + 1 :])
        self.dtype = np.dtype(data.dtype)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        wanted = np.array(self._channels[index[self._axis]])
        span = slice(int(wanted.min()), int(wanted.max()) + 1)
        block = self._data[(*index[: self._axis], span, *index[self._axis + 1 :])]
        return np.take(np.asarray(block), wanted - span.start, self._axis)
