"""Colours as "#rrggbb" text."""

from collections.abc import Iterable

import numpy as np


def to_rgb(color: str) -> np.ndarray:
    """Red, green and blue in [0, 1]."""
    return np.array(list(bytes.fromhex(color[1:]))) / 255


def to_hex(rgb: Iterable[float]) -> str:
    return "#" + bytes(min(255, round(255 * part)) for part in rgb).hex()
