"""Pixel kernels: C functions of flat arrays and numbers, which Numba compiles from Python.

They check no bounds, and need finite input. They are serial and release the GIL.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar, cast, get_args

import numpy as np

from ._planes import is_padded

Function = TypeVar("Function", bound=Callable[..., Any])


def _is_contiguous(array: np.ndarray) -> bool:
    return array.flags.c_contiguous


# The annotations of a kernel's arguments, beside int, bool and float.
Planes = Annotated[np.ndarray, np.float32, is_padded]
Floats = Annotated[np.ndarray, np.float32, _is_contiguous]
Indices = Annotated[np.ndarray, np.int64, _is_contiguous]
Bytes = Annotated[np.ndarray, np.uint8, _is_contiguous]

_NUMBERS: dict[type, type[Any]] = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_float}
_helpers: list[Callable[..., object]] = []
_loading = threading.Lock()


def kernel_helper(function: Function) -> Function:
    """Lets kernels call it. It belongs in their file or in this package, or changes go unseen."""
    _helpers.append(function)
    return function


def pixel_kernel(function: Function) -> Function:
    """Load or compile on first use."""
    kinds = _kinds(function)
    arrays = [(place, get_args(kind)[1:]) for place, kind in enumerate(kinds) if get_args(kind)]
    loaded: list[Callable[..., None]] = []

    @wraps(function)
    def call(*given: Any) -> None:
        if not loaded:
            with _loading:
                loaded[:] = loaded or [_load(function)]
        values = list(given)
        for place, (dtype, is_fit) in arrays:
            array = given[place]
            if array.dtype != dtype or not is_fit(array):
                raise TypeError(f"{function.__name__} cannot read its argument {place}.")
            values[place] = array.ctypes.data
        loaded[0](*values)

    return cast(Function, call)


def translated(function: Callable[..., None]) -> tuple[str, str]:
    from ._lowering import translate

    kinds = [
        (_NUMBERS[kind], False) if kind in _NUMBERS else (get_args(kind)[1], True)
        for kind in _kinds(function)
    ]
    return translate(function, kinds, _helpers)


def _kinds(function: Callable[..., None]) -> list[Any]:
    return [kind for name, kind in function.__annotations__.items() if name != "return"]


def _load(function: Callable[..., None]) -> Callable[..., None]:
    from ._machine_code import address_of

    kinds = (_NUMBERS.get(kind, ctypes.c_void_p) for kind in _kinds(function))
    return ctypes.CFUNCTYPE(None, *kinds)(address_of(function, lambda: translated(function)))
