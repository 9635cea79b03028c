"""Weighted sums of pixel rows: the matrix product behind projections and colours."""

import numpy as np
from numba.extending import register_jitable

from ._jit import kernel
from ._lanes import LANES, Lanes, decay, larger, load, splat, store


@kernel
def add_mixed(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """out += weights @ rows, for contiguous float32 matrices with long rows.

    Unlike BLAS, it starts no threads and rounds alike wherever a pixel lies in its tile.
    """
    n_out, n_in = weights.shape
    size = out.shape[1]
    for x in range(0, size, LANES):
        n = size - x
        for o in range(0, n_out, 2):  # Two sums at a time share each load.
            p = o + 1 if o + 1 < n_out else o
            first, second = load(out, o * size + x, n), load(out, p * size + x, n)
            for i in range(n_in):
                row = load(rows, i * size + x, n)
                first, second = first + weights[o, i] * row, second + weights[p, i] * row
            store(out, o * size + x, n, first)
            store(out, p * size + x, n, second)


def score_table(directions: np.ndarray, biases: np.ndarray) -> np.ndarray:
    """For `linear_scores`: each row's directions, filled up to fours, and then its bias."""
    filled = np.pad(directions, ((0, 0), (0, -directions.shape[1] % 4)))
    return np.ascontiguousarray(np.c_[filled, biases], np.float32)


@register_jitable
def linear_scores(table: np.ndarray, places: np.ndarray, x: int, scores: np.ndarray) -> None:
    """Each row's bias + direction . place, for the run of (dimension, pixel) places at `x`."""
    (dimensions, size), width = places.shape, table.shape[1]
    for i in range(0, dimensions, 4):  # Four at a time are loaded once for all rows.
        at, n = i * size + x, size - x
        first = load(places, at, n)
        second = load(places, at + size, n) if i + 1 < dimensions else first
        third = load(places, at + 2 * size, n) if i + 2 < dimensions else first
        fourth = load(places, at + 3 * size, n) if i + 3 < dimensions else first
        for j in range(len(table)):
            score = load(scores, j * LANES, LANES) if i else splat(table[j, width - 1])
            score = score + table[j, np.uintp(i)] * first + table[j, np.uintp(i + 1)] * second
            score = score + table[j, np.uintp(i + 2)] * third + table[j, np.uintp(i + 3)] * fourth
            store(scores, j * LANES, LANES, score)


@register_jitable
def exponentiate(scores: np.ndarray) -> Lanes:
    """Turn a run's scores into weights, of which the largest is 1, and give their sum."""
    best, total = splat(-1e30), splat(0)
    for j in range(len(scores)):
        best = larger(best, load(scores, j * LANES, LANES))
    for j in range(len(scores)):
        weight = decay(load(scores, j * LANES, LANES) - best)
        total = total + weight
        store(scores, j * LANES, LANES, weight)
    return total
