"""All that a user has said: which images, which classes, which strokes, which settings."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from napari_fuzzyseg.color._palette import default_color
from napari_fuzzyseg.segment import Segmenter
from napari_fuzzyseg.segment._settings import Settings

from ._picture import Picture

FIRST_MIXTURE_ID = 60_000  # Out of the way of class ids, and within 16 bits.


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


def painted_counts(project: Project) -> Counter[int]:
    return sum((p.strokes.counts() for p in project._pictures if p.active), Counter[int]())


def is_blank(class_id: int, brush: Brush, painted: Counter[int]) -> bool:
    """Whether a class is as it was made: neither named nor painted."""
    return not painted[class_id] and brush.name == f"class {class_id}"


def add_class(
    project: Project, class_id: int | None = None, name: str | None = None, color: str | None = None
) -> int:
    brushes = project._brushes
    if class_id is None:
        class_id = 1 + max((k for k, brush in brushes.items() if not brush.shares), default=0)
        while class_id in brushes:
            class_id += 1
    used = {brush.color for brush in brushes.values()}
    free = next(c for c in map(default_color, range(2 * len(used) + 9)) if c not in used)
    brushes[class_id] = Brush(name or f"class {class_id}", color or free)
    return class_id


def add_mixture(project: Project, shares: dict[int, float]) -> int:
    """The brush with these shares of classes, made if there is none."""
    brushes = project._brushes
    if len(shares) < 2 or any(k not in brushes or brushes[k].shares for k in shares):
        raise ValueError("A mixture needs two different classes. Add or choose another class.")
    for k, brush in brushes.items():
        if brush.shares == shares:
            return k
    brush_id = max(FIRST_MIXTURE_ID, max(brushes) + 1)
    brushes[brush_id] = _mixed(brushes, shares)
    return brush_id


def restyle(project: Project, class_id: int, **changes: Any) -> None:
    """Rename or recolour a class. Mixtures follow."""
    brushes = project._brushes
    brushes[class_id] = replace(brushes[class_id], **changes)
    brushes.update({k: _mixed(brushes, b.shares) for k, b in brushes.items() if b.shares})


def merge(project: Project, old: int, new: int) -> None:
    """Give a brush's strokes, and its share in mixtures, to another class; 0 erases them."""
    brushes = project._brushes
    del brushes[old]
    for picture in project._pictures:
        for sheet in picture.sheets.values():
            sheet.relabel(old, new)
    for k, brush in list(brushes.items()):
        if brush.shares and old in brush.shares:
            shares = dict(brush.shares)
            shares[new] = shares.pop(old) + shares.get(new, 0)
            if new == 0 or len(shares) == 1:
                merge(project, k, new)
            else:
                brushes[k] = _mixed(brushes, shares)


def _mixed(brushes: dict[int, Brush], shares: dict[int, float]) -> Brush:
    name = " + ".join(f"{100 * share:.0f} % {brushes[k].name}" for k, share in shares.items())
    parts = [
        [share * c for c in bytes.fromhex(brushes[k].color[1:])] for k, share in shares.items()
    ]
    color = bytes(min(255, round(sum(channel))) for channel in zip(*parts, strict=True))
    return Brush(name, f"#{color.hex()}", shares)
