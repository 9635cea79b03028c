"""Checks of estimator settings, with messages that name the setting."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

Seed = int | np.random.RandomState | None


def require_count(name: str, value: object, least: int = 1) -> int:
    return int(_checked(name, value, Integral, least, math.inf, "left"))


def require_number(name: str, value: object, most: float = math.inf, zero: bool = False) -> float:
    ends = ("both" if zero else "right") if most < math.inf else ("left" if zero else "neither")
    return float(_checked(name, value, Real, 0, most, ends))


def _checked(name: str, value: object, kind: type, least: float, most: float, ends: str) -> float:
    from sklearn.utils import check_scalar  # Slow to import, and prediction does not need it.

    try:
        if value != value or (kind is Integral and isinstance(value, bool)):
            raise TypeError(f"{name} must be a number, not {value!r}.")
        return check_scalar(value, name, kind, min_val=least, max_val=most, include_boundaries=ends)
    except TypeError as error:  # Callers catch one kind of error for any bad setting.
        raise ValueError(str(error)) from None


def require_grid(shape: ArrayLike) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), not {shape!r}.")
    rows, columns = (require_count("Each side of shape", side) for side in np.array(shape, object))
    return rows, columns
