"""Weighted sums of pixel rows: the matrix product behind projection, distances and blending."""

import numpy as np

from ._jit import kernel

# Pixels per pass: few enough that the rows in use stay in the first-level cache.
RUN = 512


@kernel
def add_mixed(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """out += weights @ rows, for contiguous float32 matrices with long rows.

    Unlike BLAS, it starts no threads and rounds alike wherever a pixel lies in its tile.
    """
    n_out, n_in = weights.shape
    # Unsigned indices spare Numba the test for negative ones, which would stop vectorisation.
    for first in range(0, out.shape[1], RUN):
        start, stop = np.uintp(first), np.uintp(min(first + RUN, out.shape[1]))
        for i in range(0, n_in - 3, 4):
            for o in range(0, n_out - 1, 2):
                a, b, c, d = weights[o, i], weights[o, i + 1], weights[o, i + 2], weights[o, i + 3]
                e, f = weights[o + 1, i], weights[o + 1, i + 1]
                g, h = weights[o + 1, i + 2], weights[o + 1, i + 3]
                for x in range(start, stop):
                    p, q, r, s = rows[i, x], rows[i + 1, x], rows[i + 2, x], rows[i + 3, x]
                    out[o, x] = out[o, x] + a * p + b * q + c * r + d * s
                    out[o + 1, x] = out[o + 1, x] + e * p + f * q + g * r + h * s
            if n_out % 2:
                o = n_out - 1
                a, b, c, d = weights[o, i], weights[o, i + 1], weights[o, i + 2], weights[o, i + 3]
                for x in range(start, stop):
                    p, q, r, s = rows[i, x], rows[i + 1, x], rows[i + 2, x], rows[i + 3, x]
                    out[o, x] = out[o, x] + a * p + b * q + c * r + d * s
        for i in range(n_in - n_in % 4, n_in):
            for o in range(n_out):
                a = weights[o, i]
                for x in range(start, stop):
                    out[o, x] += a * rows[i, x]
