"""NumPy's indexing, for arrays that can fill a box or that are stored in chunks."""

import bisect
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike


def sliced(
    fill: Callable[[tuple[slice, ...]], np.ndarray],
    shape: tuple[int, ...],
    dtype: DTypeLike,
    index: Any,
) -> np.ndarray:
    window, rest = window_of(index, shape)
    sizes = [part.stop - part.start for part in window]
    return (fill(window) if all(sizes) else np.zeros(sizes, dtype))[rest]


def window_of(index: Any, shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[Any, ...]]:
    """The box around all that an index takes, and the same index within that box."""
    parts = list(index) if isinstance(index, tuple) else [index]
    if len(parts) == 1 and np.asarray(parts[0]).dtype == bool:
        parts = list(np.nonzero(parts[0]))
    gap = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    before, after = parts[:gap], parts[gap + 1 :]
    if len(before) + len(after) > len(shape):
        raise IndexError(f"too many indices for an array of shape {shape}")
    parts = before + [slice(None)] * (len(shape) - len(before) - len(after)) + after
    window, rest = zip(*map(_along, parts, shape), strict=True)
    return window, rest


def _along(part: Any, size: int) -> tuple[slice, Any]:
    if isinstance(part, slice):
        steps = range(size)[part]
        low, high = sorted((steps[0], steps[-1])) if steps else (0, -1)
        return slice(low, high + 1), slice(None, None, steps.step)
    if not np.ndim(part):
        position = range(size)[operator.index(part)]
        return slice(position, position + 1), 0
    places = np.arange(size)[part]
    low, high = (int(places.min()), int(places.max())) if places.size else (0, -1)
    return slice(low, high + 1), places - low


class Piece(NamedTuple):
    """What one chunk gives to a range."""

    chunk: int
    taken: slice  # within the chunk
    put: slice  # within the range


def pieces_of(part: slice, edges: Sequence[int]) -> list[Piece]:
    """For chunks that begin at these edges. The last edge is at or past the end."""
    pieces = []
    for chunk in range(
        bisect.bisect_right(edges, part.start) - 1, bisect.bisect_left(edges, part.stop)
    ):
        low, high = max(edges[chunk], part.start), min(edges[chunk + 1], part.stop)
        taken = slice(low - edges[chunk], high - edges[chunk])
        pieces.append(Piece(chunk, taken, slice(low - part.start, high - part.start)))
    return pieces
