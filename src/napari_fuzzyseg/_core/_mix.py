"""Weighted sums of pixel rows: the matrix product behind projections and colours."""

import numpy as np

from ._jit import kernel
from ._lanes import LANES, load, store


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
