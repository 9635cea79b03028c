"""Rows of float32 values by number, each made once while there is room."""

import threading
from collections.abc import Callable

import numpy as np


class KnownRows:
    def __init__(self, width: int, most_bytes: int) -> None:
        # The system gives memory only to the part that is written.
        self._values = np.empty((most_bytes // (4 * width), width), np.float32)
        self._numbers, self._rows = np.full(1, np.iinfo(np.int64).max), np.zeros(1, int)
        self._lock = threading.Lock()

    def of(self, numbers: np.ndarray, make: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """`make` is given a mask of the numbers that are new."""
        with self._lock:
            places = np.searchsorted(self._numbers, numbers)
            is_new = self._numbers[places] != numbers
            values = np.empty((len(numbers), self._values.shape[1]), np.float32)
            values[~is_new] = self._values[self._rows[places[~is_new]]]
            if is_new.any():
                values[is_new] = made = make(is_new)
                self._add(numbers[is_new], made)
            return values

    def _add(self, numbers: np.ndarray, values: np.ndarray) -> None:
        start = len(self._numbers) - 1
        if (end := start + len(numbers)) <= len(self._values):
            self._values[start:end] = values
            joined = np.concatenate([self._numbers, numbers])
            order = np.argsort(joined, kind="stable")
            self._numbers, self._rows = joined[order], np.r_[self._rows, start:end][order]
