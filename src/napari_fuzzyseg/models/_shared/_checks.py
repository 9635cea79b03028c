"""Checks of estimator settings, with messages that name the setting."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np


def require_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_number(name: str, value: object, most: float = math.inf, zero: bool = False) -> float:
    number = float(value) if isinstance(value, Real) else math.nan
    if not math.isfinite(number) or number > most or number < 0 or (number == 0 and not zero):
        bounds = ("at least 0" if zero else "above 0") + (
            f" and at most {most:g}" if most < math.inf else ""
        )
        raise ValueError(f"{name} must be a number {bounds}, not {value!r}.")
    return number


def require_grid(shape: Any) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), not {shape!r}.")
    rows, columns = (require_count("Each side of shape", side) for side in shape)
    return rows, columns
