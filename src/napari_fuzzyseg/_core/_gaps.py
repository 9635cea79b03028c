"""Whole numbers have no NaN, so an image with unscanned parts is held as floats."""

import numpy as np
from numpy.typing import DTypeLike

_STORED = "stored_as"


def dtype_with_gaps(stored: DTypeLike) -> np.dtype:
    """A float type that holds these values and NaN. It remembers which type it stands for."""
    dtype = np.dtype(stored).newbyteorder("=")
    if dtype.kind == "f":
        return dtype
    return np.dtype("f4" if dtype.itemsize <= 2 else "f8", metadata={_STORED: dtype.name})


def stored_dtype(dtype: DTypeLike) -> np.dtype:
    """The type in the file, which tells the range of the values.

    >>> stored_dtype(dtype_with_gaps("uint8")), stored_dtype("float32")
    (dtype('uint8'), dtype('float32'))
    """
    held = np.dtype(dtype)
    return np.dtype(held.metadata.get(_STORED, held.name) if held.metadata else held.name)
