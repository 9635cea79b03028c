"""Checks of estimator settings, with messages that name the setting."""

import math
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

Seed = int | np.random.RandomState | None


def require_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not _is_within(value, Integral, least, math.inf, "left"):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_number(name: str, value: object, most: float = math.inf, zero: bool = False) -> float:
    if not _is_within(value, Real, 0, most, "both" if zero else "right"):
        limit = f" and at most {most:g}" if most < math.inf else ""
        bounds = ("at least 0" if zero else "above 0") + limit
        raise ValueError(f"{name} must be a number {bounds}, not {value!r}.")
    return float(value)


def _is_within(value: object, kind: type, least: float, most: float, ends: str) -> TypeGuard[float]:
    from sklearn.utils import check_scalar  # Slow to import, and prediction does not need it.

    try:
        limits = {"min_val": least, "max_val": most, "include_boundaries": ends}
        return math.isfinite(check_scalar(value, "value", kind, **limits))
    except (TypeError, ValueError):
        return False


def require_grid(shape: ArrayLike) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), not {shape!r}.")
    rows, columns = (require_count("Each side of shape", side) for side in np.array(shape, object))
    return rows, columns
