"""What the reader of a format hands over."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ._levels import ColorModel, Converted, Level, WithGaps
from ._transparency import without_transparent

UNKNOWN_AXIS = "?"
MAX_SCENES = 1_000_000
MAX_PLANES = 2**22
_TRANSPARENT = (
    "has transparent parts, which stay unclassified. If its alpha channel is a measurement, save "
    "it as a TIFF of four channels."
)


@dataclass(frozen=True)
class Scene:
    """One image of a file, as stored. C may occur twice, as in two RGB channels."""

    axes: str  # out of TCZYX, and UNKNOWN_AXIS
    levels: Sequence[Level]
    steps: dict[str, float] = field(default_factory=dict)  # as `steps_from` gives them
    channel_names: Sequence[str | None] = ()
    is_rgb: bool = False
    position: dict[str, float] = field(default_factory=dict)  # as `places_from` gives them
    channel_colors: Sequence[str | None] = ()
    unitless_steps: dict[str, float] = field(default_factory=dict)
    unitless_position: dict[str, float] = field(default_factory=dict)
    has_gaps: bool = False  # The levels mask what was never scanned or stored.
    color_model: ColorModel | None = None  # where the stored values are not what is seen
    notices: Sequence[str] = ()  # Each goes on from the file's name, as in "lacks 3 planes."
    files: Sequence[Path] = ()  # those that hold its pixels, if they are not just the one opened

    def as_stored(self) -> "Scene":
        """As strokes are read."""
        return self

    def as_image(self) -> "Scene":
        """As seen, and with NaN where it is transparent too."""
        seen = self._in_color()
        is_color = seen.is_rgb and "C" in seen.axes
        if is_color and (cut := without_transparent(seen.levels, seen.axes)):
            seen = replace(seen, levels=cut, has_gaps=True, notices=[*seen.notices, _TRANSPARENT])
        return seen._with_nan()

    def as_seen(self) -> "Scene":
        """With colours as seen, and NaN in the gaps. No pixel's value decides its type."""
        return self._in_color()._with_nan()

    def _with_nan(self) -> "Scene":
        return replace(self, levels=list(map(WithGaps, self.levels))) if self.has_gaps else self

    def _in_color(self) -> "Scene":
        axes, is_rgb, finest = self.axes, self.is_rgb, self.levels[0]
        levels = [level for level in self.levels if _is_coarser(level, finest, axes)]
        if model := self.color_model:
            levels = [Converted(level, model) for level in levels]
            axes += "C" * (len(levels[0].shape) - len(axes))
            is_rgb = model.n_samples == 3
        return replace(self, axes=axes, levels=levels, is_rgb=is_rgb, color_model=None)


def _is_coarser(level: Level, finest: Level, axes: str) -> bool:
    """Any other level only serves viewing, so the image can do without it."""
    sizes = zip(axes, level.shape, finest.shape, strict=True)
    return level is finest or all(
        size == full if axis in "TC" else 0 < size <= full for axis, size, full in sizes
    )


class BaseReader(ABC):
    """A format fills in a subclass, named `Reader`. It opens a path, and reads no pixels."""

    format: str
    scene_names: list[str]
    other_scene_names: Sequence[str] = ()  # by which the same scenes may be chosen
    lists_its_files = False  # It may be one of a set, and says how they fit together.
    own_scene: int | None = None  # of a set of files: the only scene that lies in this file
    needs_choice = False  # The scenes are unrelated, so the first is no likelier than the others.

    @abstractmethod
    def __init__(self, path: Path) -> None: ...

    @abstractmethod
    def scene(self, number: int) -> Scene: ...

    def close(self) -> None:  # noqa: B027 (most readers hold no file between reads)
        """Let go of the file."""


class Stop(NamedTuple):
    name: str
    place: dict[str, int]


def positions(name: str, counts: dict[str, int]) -> list[Stop]:
    """A named scene for each index along axes that are not TCZYX, such as the stage position."""
    several = {axis: count for axis, count in counts.items() if count > 1}
    if math.prod(several.values()) > MAX_SCENES:
        raise ValueError(f"it states more than {MAX_SCENES:,} scenes")
    scenes = []
    for index in np.ndindex(*several.values()):
        chosen = dict(zip(several, index, strict=True))
        label = " ".join([name, *(f"{axis}={i}" for axis, i in chosen.items())])
        scenes.append(Stop(label, dict.fromkeys(counts, 0) | chosen))
    return scenes


def require_few_planes(count: int) -> None:
    """For formats whose planes are listed one by one, which an absurd count would never end."""
    if count > MAX_PLANES:
        raise ValueError(f"it states {count:,} planes, and the limit is {MAX_PLANES:,}")


def missing_planes(count: int, total: int, why: str = "were never stored") -> list[str]:
    notice = f"lacks {count:,} of its {total:,} planes, which {why}. They stay unclassified."
    return [notice] if count else []


def orientation_notice(tag: object) -> list[str]:
    """For the orientation tag of TIFF and Exif. Programs that draw strokes ignore it."""
    shown = {
        2: "mirrored left to right",
        3: "upside down",
        4: "mirrored top to bottom",
        5: "mirrored along its diagonal",
        6: "turned a quarter to the right",
        7: "mirrored along its other diagonal",
        8: "turned a quarter to the left",
    }
    if not isinstance(tag, int) or tag not in shown:
        return []
    return [
        f"has an orientation tag, so photo programs show it {shown[tag]}. It is read as stored. "
        "If you paint strokes in a photo program, save the image from there too."
    ]
