"""NumPy's basic indexing, for arrays that can fill a box."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np


def sliced(
    fill: Callable[[tuple[slice, ...]], np.ndarray], shape: tuple[int, ...], dtype: Any, index: Any
) -> np.ndarray:
    window, rest = window_of(index, shape)
    sizes = [part.stop - part.start for part in window]
    return (fill(window) if all(sizes) else np.zeros(sizes, dtype))[rest]


def window_of(index: Any, shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[Any, ...]]:
    """The box around an index, and the index into that box."""
    parts = list(index) if isinstance(index, tuple) else [index]
    gap = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    before, after = parts[:gap], parts[gap + 1 :]
    if len(before) + len(after) > len(shape):
        raise IndexError(f"too many indices for an array of shape {shape}")
    parts = before + [slice(None)] * (len(shape) - len(before) - len(after)) + after
    window, rest = [], list[Any]()
    for part, size in zip(parts, shape, strict=True):
        if isinstance(part, slice):
            steps = range(size)[part]
            rest.append(slice(None, None, steps.step))
        else:
            position = range(size)[operator.index(part)]
            steps = range(position, position + 1)
            rest.append(0)
        low, high = sorted((steps[0], steps[-1])) if steps else (0, -1)
        window.append(slice(low, high + 1))
    return tuple(window), tuple(rest)
