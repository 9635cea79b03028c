"""What the reader of a format hands over."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

UNKNOWN_AXIS = "?"
MAX_SCENES = 1_000_000
Window = tuple[slice, ...]

_MICROMETRES_PER = {
    ("pm", "picometer"): 1e-6,
    ("å", "angstrom"): 1e-4,
    ("nm", "nanometer"): 1e-3,
    ("um", "µm", "μm", "\\u00b5m", "micron", "micrometer"): 1.0,
    ("mm", "millimeter"): 1e3,
    ("cm", "centimeter"): 1e4,
    ("in", "inch"): 25_400.0,
    ("m", "meter"): 1e6,
}
_SECONDS_PER = {
    ("us", "µs", "μs", "microsecond"): 1e-6,
    ("ms", "msec", "millisecond"): 1e-3,
    ("s", "sec", "second"): 1.0,
    ("min", "minute"): 60.0,
    ("h", "hr", "hour"): 3600.0,
    ("d", "day"): 86_400.0,
}
_UNITS = dict.fromkeys("ZYX", _MICROMETRES_PER) | {"T": _SECONDS_PER}


class Level(Protocol):
    """An array on disk. `chunks` is the shape that is cheapest to read."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def chunks(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> Any: ...
    def __getitem__(self, window: Window, /) -> Any: ...


@dataclass(frozen=True)
class Scene:
    """One image of a file, as stored. C may occur twice, as in two RGB channels."""

    axes: str  # out of TCZYX, and UNKNOWN_AXIS
    levels: Sequence[Level]
    steps: dict[str, float] = field(default_factory=dict)  # as `steps_from` gives them
    channel_names: Sequence[str | None] = ()
    is_rgb: bool = False


class Reader(Protocol):
    format: str
    scene_names: list[str]

    def __init__(self, path: Path) -> None: ...
    def scene(self, number: int) -> Scene: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Planes:
    """A level whose last axes form a plane, of which `read` fetches a window."""

    shape: tuple[int, ...]
    dtype: Any
    plane_chunks: tuple[int, ...]
    read: Callable[[tuple[int, ...], Window], np.ndarray]

    @property
    def chunks(self) -> tuple[int, ...]:
        return (1,) * (len(self.shape) - len(self.plane_chunks)) + self.plane_chunks

    def __getitem__(self, window: Window) -> np.ndarray:
        block = np.empty([part.stop - part.start for part in window], self.dtype)
        n_leading = len(self.shape) - len(self.plane_chunks)
        for offset in np.ndindex(block.shape[:n_leading]):
            plane = tuple(part.start + step for part, step in zip(window, offset, strict=False))
            block[offset] = self.read(plane, window[n_leading:])
        return block


class AtPosition:
    """A level with one axis cut down to a single index."""

    def __init__(self, level: Level, axis: int, position: int) -> None:
        self._level, self._axis, self._part = level, axis, slice(position, position + 1)
        self.shape = (*level.shape[:axis], 1, *level.shape[axis + 1 :])
        self.chunks, self.dtype = level.chunks, level.dtype

    def __getitem__(self, window: Window) -> Any:
        return self._level[(*window[: self._axis], self._part, *window[self._axis + 1 :])]


def steps_from(sizes: Iterable[tuple[str, Any, Any]]) -> dict[str, float]:
    """Micrometres, or seconds for T, from (axis, size, unit). An unknown unit says nothing."""
    steps = {}
    for axis, size, unit in sizes:
        name = str(unit).strip().lower().replace("metre", "meter")
        spellings = {name, name.removesuffix("s") if len(name) > 3 else name}
        factors = [f for names, f in _UNITS.get(axis, {}).items() if spellings & set(names)]
        try:
            step = abs(float(size)) * factors[0]
        except (TypeError, ValueError, IndexError):
            continue
        if 0 < step < math.inf:
            steps[axis] = float(f"{step:.12g}")
    return steps


def positions(name: str, counts: dict[str, int]) -> list[tuple[str, dict[str, int]]]:
    """A named scene for each index along axes that are not TCZYX, such as the stage position."""
    several = {axis: count for axis, count in counts.items() if count > 1}
    if math.prod(several.values()) > MAX_SCENES:
        raise ValueError(f"it states more than {MAX_SCENES:,} scenes")
    scenes = []
    for index in np.ndindex(*several.values()):
        chosen = dict(zip(several, index, strict=True))
        label = " ".join([name, *(f"{axis}={i}" for axis, i in chosen.items())])
        scenes.append((label, dict.fromkeys(counts, 0) | chosen))
    return scenes
