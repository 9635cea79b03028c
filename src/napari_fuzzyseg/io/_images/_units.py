"""From the numbers and units that files state to micrometres, seconds and colours."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, SupportsFloat

import numpy as np

Stated = Iterable[tuple[str, Any, object]]  # axis, number, unit

_MICROMETRES_PER = {
    ("pm", "picometer"): 1e-6,
    ("å", "angstrom", "ångström"): 1e-4,
    ("nm", "nanometer"): 1e-3,
    ("um", "μm", "μ", "micron", "micrometer"): 1.0,
    ("mm", "millimeter"): 1e3,
    ("cm", "centimeter"): 1e4,
    ("dm", "decimeter"): 1e5,
    ("in", "inch", "inches"): 25_400.0,
    ("ft", "foot", "feet"): 304_800.0,
    ("m", "meter"): 1e6,
    ("km", "kilometer"): 1e9,
}
_SECONDS_PER = {
    ("ps", "picosecond"): 1e-12,
    ("ns", "nanosecond"): 1e-9,
    ("us", "μs", "usec", "μsec", "microsecond"): 1e-6,
    ("ms", "msec", "millisecond"): 1e-3,
    ("s", "sec", "second"): 1.0,
    ("min", "minute"): 60.0,
    ("ks", "kilosecond"): 1e3,
    ("h", "hr", "hrs", "hour"): 3600.0,
    ("d", "day"): 86_400.0,
}
_UNITS = dict.fromkeys("ZYX", _MICROMETRES_PER) | {"T": _SECONDS_PER}


def factor_of(axis: str, unit: object) -> float | None:
    """Micrometres in a unit, or seconds along T."""
    # ImageJ writes other letters than ASCII as Java escapes. Unicode has two of Å and of µ.
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), str(unit))
    name = unicodedata.normalize("NFKC", name).strip().lower().replace("metre", "meter")
    spellings = {name, name.removesuffix("s") if len(name) > 3 else name}
    return next((f for names, f in _UNITS.get(axis, {}).items() if spellings & set(names)), None)


def places_from(stated: Stated) -> dict[str, float]:
    """Micrometres, or seconds for T, by axis. A number with an unknown unit says nothing."""
    places = {}
    for axis, number, unit in stated:
        try:
            value = float(number) * (factor_of(axis, unit) or math.nan)
        except (TypeError, ValueError, OverflowError):
            continue
        if math.isfinite(value):
            places[axis] = float(f"{value:.12g}") + 0.0
    return places


def steps_from(stated: Stated) -> dict[str, float]:
    """As `places_from`, for distances between pixels. A distance of 0 stands for unknown."""
    return {axis: abs(step) for axis, step in places_from(stated).items() if step}


def even_step(times: Sequence[float], numbers: Sequence[int] | None = None) -> float | None:
    """The step between the times of these frames, unless they are too uneven to have one."""
    if len(times) < 2:
        return None
    elapsed = np.subtract(times, times[0])
    frames = np.arange(len(times)) if numbers is None else np.subtract(numbers, numbers[0])
    step = elapsed[-1] / frames[-1]
    # Cameras jitter, and over a long series the jitter adds up.
    tolerance = max(0.15 * abs(step), 0.002 * abs(elapsed[-1]))
    return float(step) if np.abs(elapsed - frames * step).max() <= tolerance else None


def color_from(parts: Iterable[str | SupportsFloat], scale: float = 1) -> str | None:
    """ "#rrggbb" from red, green and blue, which `scale` brings to 0..255. Black shows nothing."""
    try:
        rgb = bytes(round(float(part) * scale) for part in parts)[:3]
    except (TypeError, ValueError, OverflowError):
        return None
    return f"#{rgb.hex()}" if len(rgb) == 3 and any(rgb) else None


def color_from_hex(text: object) -> str | None:
    """From RRGGBB or AARRGGBB, with or without a #."""
    found = re.fullmatch(r"#?(?:[0-9a-f]{2})?([0-9a-f]{6})", str(text).strip().lower())
    return color_from(bytes.fromhex(found[1])) if found else None
