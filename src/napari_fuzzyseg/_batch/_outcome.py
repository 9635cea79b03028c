"""What a batch tells of its progress and its results."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ._job import BatchImage

if TYPE_CHECKING:
    from napari_fuzzyseg.objects import Row


class Step(NamedTuple):
    name: str  # of the image at work
    number: int  # from 1
    total: int
    share: float  # of that image

    @property
    def overall(self) -> float:
        return (self.number - 1 + self.share) / self.total


class Thumbnail(NamedTuple):
    """JPEG files of the same plane, or of the same patch."""

    image: bytes
    result: bytes


@dataclass
class Outcome:
    """What became of one image."""

    image: BatchImage
    error: Exception | None = None  # If there is one, only `warnings` is to be read.
    was_finished: bool = False  # by an earlier run
    scene: int = 0
    scene_name: str | None = None  # only if the file has several
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_unfamiliar: bool = False  # It lies far from the training images; `warnings` says how.
    doubt: float | None = None  # the mean uncertainty, from 0 to 1
    thumbnail: Thumbnail | None = None
    n_objects: int | None = None
    areas: list["Row"] = field(default_factory=list)
    counts: list["Row"] = field(default_factory=list)  # of objects, by time point
    object_columns: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        scene = self.image.scene if self.scene_name is None else self.scene_name
        return str(self.image.path) + ("" if scene is None else f" ({scene})")


@dataclass
class Report:
    outcomes: list[Outcome] = field(default_factory=list)  # in the order of the images
    tables: list[Path] = field(default_factory=list)
    sheet: Path | None = None

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.error]

    @property
    def by_doubt(self) -> list[Outcome]:
        """The contact sheet. Unfamiliar images lead, as a model can be sure and wrong on them."""
        done = (outcome for outcome in self.outcomes if not outcome.error)
        return sorted(done, key=lambda own: (not own.is_unfamiliar, -(own.doubt or 0)))
