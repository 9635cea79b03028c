"""All that a user has said: which images, which classes, which strokes, which settings."""

from dataclasses import dataclass, field, replace
from typing import Self, TypedDict

from napari_fuzzyseg._core import Array, SparseLabels
from napari_fuzzyseg._learn import Settings
from napari_fuzzyseg.segment import Segmenter

from ._picture import Picture


@dataclass(frozen=True)
class Brush:
    """A class, or with `shares` a mixture of classes."""

    name: str
    color: str
    shares: dict[int, float] | None = None


class FitArguments(TypedDict):
    """Those of `Segmenter.fit`."""

    image: list[Array]
    labels: list[SparseLabels]
    axes: list[str]
    spacing: dict[str, float]
    channel_names: list[str] | None
    class_names: dict[int, str]
    class_colors: dict[int, str]
    mixtures: dict[int, dict[int, float]]


@dataclass(eq=False)
class ProjectState:
    pictures: list[Picture] = field(default_factory=list)
    brushes: dict[int, Brush] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    model: Segmenter | None = None

    @property
    def painted(self) -> list[Picture]:
        """The images that are trained on."""
        return [picture for picture in self.pictures if picture.active and picture.strokes.blocks]

    @property
    def classes(self) -> dict[int, Brush]:
        return {k: brush for k, brush in self.brushes.items() if not brush.shares}

    @property
    def mixtures(self) -> dict[int, dict[int, float]]:
        return {k: brush.shares for k, brush in self.brushes.items() if brush.shares}

    def fit_arguments(self) -> FitArguments:
        if not (painted := self.painted):
            raise ValueError("Nothing is painted yet. Paint a stroke for at least two classes.")
        leanest = min(painted, key=lambda picture: picture.levels[0].sizes["C"])
        return {
            "image": [_with_channels_of(leanest, picture) for picture in painted],
            "labels": [picture.strokes.snapshot() for picture in painted],
            "axes": [picture.axes for picture in painted],
            "spacing": painted[0].spacing,
            "channel_names": leanest.channel_names,
            "class_names": {k: brush.name for k, brush in self.classes.items()},
            "class_colors": {k: brush.color for k, brush in self.classes.items()},
            "mixtures": self.mixtures,
        }

    def frozen(self) -> Self:
        """A copy for another thread, which later painting leaves alone."""
        pictures = [picture.frozen() for picture in self.pictures]
        return replace(self, pictures=pictures, brushes=dict(self.brushes))

    def become(self, other: "ProjectState") -> None:
        self.pictures, self.brushes = other.pictures, other.brushes
        self.settings, self.model = other.settings, other.model


def _with_channels_of(first: Picture, other: Picture) -> Array:
    """Channels are matched by name. Only where no name says otherwise do they go by order."""
    wanted, own = first.channel_names or [], other.channel_names or []
    if wanted and len(set(wanted)) == len(wanted) and all(own.count(n) == 1 for n in wanted):
        return other.channels(wanted)
    counts = [picture.levels[0].sizes["C"] for picture in (first, other)]
    if counts[0] != counts[1]:
        found = f"{first.name!r} has {counts[0]} channels, but {other.name!r} has {counts[1]}"
    elif any(a != b and b in wanted for a, b in zip(wanted, own, strict=False)):
        found = f"{first.name!r} has the channels {wanted}, but {other.name!r} has {own}"
    else:
        return other.data
    raise ValueError(f"{found}. One model needs the same channels in every image.")
