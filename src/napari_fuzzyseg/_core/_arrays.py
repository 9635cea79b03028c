"""What the project asks of an array."""

from typing import Any, Protocol

import numpy as np


class Array(Protocol):
    """NumPy, Dask, Zarr and HDF5 arrays all offer this. A slice goes through `np.asarray`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: Any, /) -> Any: ...
