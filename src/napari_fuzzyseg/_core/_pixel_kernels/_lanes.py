"""Lanes: 16 float32 values that a pixel kernel handles as one number.

Numba vectorises only an innermost loop, and only where it can prove that safe. Lanes are vectors
by construction: LLVM splits them into whatever the processor has. Every lane rounds alike, so a
pixel gets the same value wherever it lies in its tile.

Each function here says in NumPy what `_lowering` makes of it in a kernel, whose arrays are flat.
"""

from typing import Any, TypeAlias

import numpy as np

LANES = 16
Lanes: TypeAlias = Any  # Numbers mix with them freely.


def load(values: np.ndarray, at: int) -> Lanes:
    return values[at : at + LANES].copy()


def store(values: np.ndarray, at: int, lanes: Lanes) -> None:
    values[at : at + LANES] = lanes


def store_bytes(values: np.ndarray, at: int, lanes: Lanes) -> None:
    values[at : at + LANES] = lanes.astype(np.uint8)


def store_colors(values: np.ndarray, at: int, r: Lanes, g: Lanes, b: Lanes, a: Lanes) -> None:
    """Four bytes for each lane."""
    values[at : at + 4 * LANES] = np.transpose([r, g, b, a]).astype(np.uint8).ravel()


def prefetch(values: np.ndarray, at: int) -> None:
    """Asks for lanes that will be loaded soon. It changes nothing, wherever `at` points."""


def splat(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


def counting() -> Lanes:
    return np.arange(LANES, dtype=np.float32)


def root(a: Lanes) -> Lanes:
    return np.sqrt(a)


def inverse_root(a: Lanes) -> Lanes:
    """To 5e-6, for a > 0."""
    return 1 / np.sqrt(a)


def decay(a: Lanes) -> Lanes:
    """To 1e-4 of itself for -30 <= a <= 0, and exactly 1 at 0."""
    return np.exp(np.maximum(a, -30))


def magnitude(a: Lanes) -> Lanes:
    return abs(a)


def larger(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def exceeds(a: Lanes, b: Lanes) -> Lanes:
    return np.greater(a, b).astype(np.float32)


def evens(a: Lanes, b: Lanes) -> Lanes:
    return np.r_[a, b][::2]


def odds(a: Lanes, b: Lanes) -> Lanes:
    return np.r_[a, b][1::2]


def zipped(a: Lanes, b: Lanes) -> Lanes:
    """The first halves of both, in turns."""
    return np.c_[a, b].ravel()[:LANES]
