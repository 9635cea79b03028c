"""All that a user has said: which images, which classes, which strokes, which settings."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from napari_fuzzyseg._learn import Settings
from napari_fuzzyseg.segment import Segmenter

from ._picture import Picture


@dataclass(frozen=True)
class Brush:
    """A class, or with `shares` a mixture of classes."""

    name: str
    color: str
    shares: dict[int, float] | None = None


@dataclass(eq=False)
class Project:
    """What the workbench saves. `read_project` opens one; `model` is its trained Segmenter."""

    _pictures: list[Picture] = field(default_factory=list)
    _brushes: dict[int, Brush] = field(default_factory=dict)
    _settings: Settings = field(default_factory=lambda: Settings(steady_colors=True))
    model: Segmenter | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `Segmenter`."""
        return asdict(self._settings)

    @property
    def images(self) -> list[tuple[Any, str]]:
        """Each image, unread, with its axes."""
        return [(picture.data, picture.axes) for picture in self._pictures]

    def fit_arguments(self) -> dict[str, Any]:
        """The arguments of `Segmenter.fit` that give the workbench's model."""
        painted = [p for p in self._pictures if p.active and p.strokes.blocks]
        if not painted:
            raise ValueError("Nothing is painted yet. Paint a stroke for at least two classes.")
        classes = {k: brush for k, brush in self._brushes.items() if brush.shares is None}
        first = painted[0]
        for other in painted[1:]:
            _require_same_channels(first, other)
        return {
            "image": [picture.data for picture in painted],
            "labels": [picture.strokes.snapshot() for picture in painted],
            "axes": [picture.axes for picture in painted],
            "spacing": first.spacing,
            "channel_names": first.channel_names,
            "class_names": {k: brush.name for k, brush in classes.items()},
            "class_colors": {k: brush.color for k, brush in classes.items()},
            "mixtures": {k: brush.shares for k, brush in self._brushes.items() if brush.shares},
        }


def _require_same_channels(first: Picture, other: Picture) -> None:
    counts = [picture.levels[0].sizes["C"] for picture in (first, other)]
    names = first.channel_names, other.channel_names
    if counts[0] != counts[1]:
        found = f"{first.name!r} has {counts[0]} channels, but {other.name!r} has {counts[1]}"
    elif names[0] and names[1] and names[0] != names[1] and sorted(names[0]) == sorted(names[1]):
        found = f"{first.name!r} has the channels {names[0]}, but {other.name!r} has {names[1]}"
    else:
        return
    raise ValueError(f"{found}. One model needs the same channels, in one order, in every image.")


def frozen(project: Project) -> Project:
    """A copy for another thread, which later painting leaves alone."""
    pictures = []
    for picture in project._pictures:
        pictures.append(
            replace(picture, sheets={picture.strokes.shape: picture.strokes.snapshot()})
        )
        pictures[-1].levels = picture.levels  # Caches know an image by its array.
    return replace(project, _pictures=pictures, _brushes=dict(project._brushes))
