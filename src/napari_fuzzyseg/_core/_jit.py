"""The one way this project compiles a kernel."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# No reassociation and no approximate square roots: a pixel must get the same bits
# whether it falls in a vector lane or in a loop's remainder, or tiles would show seams.
_EXACT = {"contract", "nnan", "ninf", "nsz"}


def kernel(function: Function) -> Function:
    """Compile on first use. Kernels are serial (Dask supplies threads) and need finite input."""
    return _compile(function, _EXACT)


def training_kernel(function: Function) -> Function:
    """Like `kernel`, but free to reorder sums, which lets dot products vectorise."""
    return _compile(function, _EXACT | {"reassoc", "arcp"})


def _compile(function: Function, fastmath: set[str]) -> Function:
    def with_cache(cache: bool) -> Function:
        compiler = numba.njit(nogil=True, cache=cache, fastmath=fastmath, error_model="numpy")
        return cast(Function, compiler(function))

    try:
        return with_cache(True)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return with_cache(False)
