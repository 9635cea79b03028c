"""Telling images apart cheaply."""

import hashlib

import numpy as np

from napari_fuzzyseg._core import Array

PROBE_SIDE = 48


def fingerprint(array: Array) -> str:
    """A hash of the shape and of a small box in the middle, which is all that is read."""
    box = tuple(slice(max(0, (n - PROBE_SIDE) // 2), (n + PROBE_SIDE) // 2) for n in array.shape)
    if len(box) > 3:
        box = (*(slice(n // 2, n // 2 + 1) for n in array.shape[:-3]), *box[-3:])
    probe = array[box]
    if hasattr(probe, "compute"):  # Not on Dask's threads: the last autosave outlives them.
        probe = probe.compute(scheduler="synchronous")
    pixels = np.asarray(probe, "<f8")
    return hashlib.sha256(
        f"{[int(n) for n in array.shape]}".encode() + pixels.tobytes()
    ).hexdigest()[:24]
