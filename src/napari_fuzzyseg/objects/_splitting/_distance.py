"""The distance to the background, up to a limit, with the same bits in every tile."""

import numpy as np

from napari_fuzzyseg._core import kernel


def distances(mask: np.ndarray, steps: tuple[float, ...], limit: float) -> np.ndarray:
    """For a (z, y, x) mask with these pixel sizes. Beyond the array lies no background."""
    squares = np.empty(mask.shape, np.float32)
    _along_rows(np.ascontiguousarray(mask), np.float32(steps[2]), np.float32(limit), squares)
    for axis in (1, 0):
        if mask.shape[axis] > 1:
            costs = ((np.arange(mask.shape[axis]) * steps[axis]) ** 2).astype(np.float32)
            for plane in squares if axis else squares.transpose(1, 0, 2):
                plane[:] = _across_rows(np.ascontiguousarray(plane), costs)
    return np.sqrt(squares, out=squares)


@kernel
def _along_rows(mask: np.ndarray, step: np.float32, limit: np.float32, out: np.ndarray) -> None:
    width = mask.shape[2]
    for z in range(mask.shape[0]):
        for y in range(mask.shape[1]):
            inside, row = mask[z, y], out[z, y]
            last = -(2**30)
            for x in range(width):
                last = last if inside[x] else x
                row[x] = x - last
            last = 2**30
            for x in range(width - 1, -1, -1):
                last = last if inside[x] else x
                distance = min(min(row[x], np.float32(last - x)) * step, limit)
                row[x] = distance * distance


@kernel
def _across_rows(squares: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Rows are tried outwards until none can be nearer, which vectorises along x."""
    out = squares.copy()
    for y in range(len(squares)):
        row, farthest = out[y], np.float32(0)
        for away in range(1, len(squares)):
            if away % 4 == 1:
                farthest = np.float32(0)
                for x in range(len(row)):
                    farthest = max(farthest, row[x])
            cost = costs[away]
            if cost >= farthest:
                break
            for other in (y - away, y + away):
                if 0 <= other < len(squares):
                    source = squares[other]
                    for x in range(len(row)):
                        row[x] = min(row[x], source[x] + cost)
    return out
