"""What a stroke file is read for, and what comes of it."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsInt

from napari_fuzzyseg._core import Array

from .._refusals import FileError
from ._limits import DENSE_PIXELS, require_few_classes


@dataclass(frozen=True, eq=False)
class ImportedStrokes:
    """Strokes on an image's grid, with the names and colours that their file stores."""

    labels: Array = field(repr=False)
    class_names: dict[int, str] = field(default_factory=dict)
    class_colors: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """The image that strokes belong to, and the classes that are already in use."""

    path: Path
    axes: str  # without C
    shape: tuple[int, ...]
    known_classes: Mapping[int, str]
    n_channel_planes: int  # 1 for RGB, whose channels share a plane
    scene: str = ""  # its name

    @property
    def sizes(self) -> dict[str, int]:
        return dict.fromkeys("TZYX", 1) | dict(zip(self.axes, self.shape, strict=True))

    @property
    def is_small(self) -> bool:
        return math.prod(self.shape) <= DENSE_PIXELS

    def ids_for(self, names: Iterable[str], file: str) -> dict[str, int]:
        """A known name keeps its id, and new names get the next ones."""
        wanted = dict.fromkeys(names)
        require_few_classes(len(wanted), file)
        ids = {name: int(number) for number, name in self.known_classes.items()}
        first = max(map(int, self.known_classes), default=0) + 1
        ids |= {name: i for i, name in enumerate((n for n in wanted if n not in ids), first)}
        return {name: ids[name] for name in wanted}

    def match(self, axes: str, shape: Sequence[int]) -> dict[str, int] | None:
        """Which of a file's axes each long axis of the grid is, or None if the shapes differ."""
        wanted = {axis: n for axis, n in zip(self.axes, self.shape, strict=True) if n > 1}
        long = [i for i, size in enumerate(shape) if size > 1]
        # Programs often call time Z. Where the names still differ, the order counts.
        for names in axes, axes.translate(str.maketrans("ZT", "TZ")):
            if sorted(names[i] for i in long) == sorted(wanted):
                places = {names[i]: i for i in long}
                if all(shape[places[axis]] == size for axis, size in wanted.items()):
                    return places
        if set("YX") <= set(axes) and axes.index("X") < axes.index("Y"):
            return None
        fits = [shape[i] for i in long] == list(wanted.values())
        return dict(zip(wanted, long, strict=True)) if fits else None

    def misfit(self, file: str, found: str) -> FileError:
        return FileError(
            f"{file} {found}, but {self.path.name} has shape {self.shape} with axes {self.axes}, "
            "not counting channels. Check that the two belong together, and the image's axes "
            "(--axes in the shell, axes= in Python)."
        )


def clean_name(name: object) -> str:
    """One spelling of a class name, whichever system and keyboard wrote it."""
    text = str(name).encode(errors="replace").decode().replace("\0", "")
    return " ".join(unicodedata.normalize("NFC", text).split())


def hex_color(rgb: Iterable[SupportsInt]) -> str:
    red, green, blue = (min(255, max(0, int(part))) for part in rgb)
    return f"#{red:02x}{green:02x}{blue:02x}"


def packed_color(argb: int) -> str:
    """A colour as Java packs it, perhaps signed."""
    return f"#{argb & 0xFFFFFF:06x}"
