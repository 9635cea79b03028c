"""Adding, mixing, restyling and merging a project's classes."""

from collections import Counter
from collections.abc import Container
from dataclasses import replace

import numpy as np

from napari_fuzzyseg._core import SparseLabels
from napari_fuzzyseg.color import default_color, to_hex, to_rgb

from ._picture import Picture
from ._state import Brush, ProjectState

FIRST_MIXTURE_ID = 60_000  # Out of the way of class ids, and within 16 bits.


def painted_counts(project: ProjectState) -> Counter[int]:
    return sum((p.strokes.counts() for p in project.pictures if p.active), Counter[int]())


def is_blank(class_id: int, brush: Brush, painted: Counter[int]) -> bool:
    """Whether a class is as it was made: neither named nor painted."""
    return not painted[class_id] and brush.name == f"class {class_id}"


def add_class(
    project: ProjectState,
    class_id: int | None = None,
    name: str | None = None,
    color: str | None = None,
) -> int:
    brushes = project.brushes
    if class_id is None:
        class_id = 1 + max((k for k, brush in brushes.items() if not brush.shares), default=0)
        while class_id in brushes:
            class_id += 1
    used = {brush.color for brush in brushes.values()}
    free = next(c for c in map(default_color, range(2 * len(used) + 9)) if c not in used)
    brushes[class_id] = Brush(name or f"class {class_id}", color or free)
    return class_id


def add_mixture(project: ProjectState, shares: dict[int, float]) -> int:
    """The brush with these shares of classes, made if there is none."""
    brushes = project.brushes
    if len(shares) < 2 or any(k not in brushes or brushes[k].shares for k in shares):
        raise ValueError("A mixture needs two different classes. Add or choose another class.")
    for k, brush in brushes.items():
        if brush.shares == shares:
            return k
    brush_id = max(FIRST_MIXTURE_ID, max(brushes) + 1)
    brushes[brush_id] = _mixed(brushes, shares)
    return brush_id


def restyle(
    project: ProjectState, class_id: int, name: str | None = None, color: str | None = None
) -> None:
    """Rename or recolour a class. Mixtures follow."""
    old = project.brushes[class_id]
    project.brushes[class_id] = replace(old, name=name or old.name, color=color or old.color)
    renew_mixtures(project)


def renew_mixtures(project: ProjectState) -> None:
    """Name and colour each after its classes."""
    brushes = project.brushes
    brushes.update({k: _mixed(brushes, b.shares) for k, b in brushes.items() if b.shares})


def merge(project: ProjectState, old: int, new: int) -> None:
    """Give a brush's strokes, and its share in mixtures, to another class; 0 erases them."""
    brushes = project.brushes
    del brushes[old]
    for picture in project.pictures:
        for sheet in picture.lineage.sheets.values():
            sheet.relabel(old, new)
    for k, brush in list(brushes.items()):
        if brush.shares and old in brush.shares:
            shares = dict(brush.shares)
            shares[new] = shares.pop(old) + shares.get(new, 0)
            if new == 0 or len(shares) == 1:
                merge(project, k, new)
            else:
                brushes[k] = _mixed(brushes, shares)


def adopt(project: ProjectState, brushes: dict[int, Brush]) -> None:
    """Take over the brushes whose ids are free or blank."""
    blank, own = _blank_classes(project), project.brushes
    own.update({k: brush for k, brush in brushes.items() if k in blank or k not in own})
    _drop_blank_classes(project, keep=brushes)


def class_for(project: ProjectState, class_id: int | None) -> int:
    """This class, made if there is none. Without an id, a blank class or a new one."""
    class_id = class_id or next(iter(_blank_classes(project)), None)
    return class_id if class_id and class_id in project.brushes else add_class(project, class_id)


def take_strokes(
    project: ProjectState,
    picture: Picture,
    strokes: SparseLabels,
    names: dict[int, str],
    colors: dict[int, str],
) -> None:
    """Paint imported strokes over a picture's. They keep their ids."""
    if not (ids := sorted(strokes.counts())):
        raise ValueError("Nothing is painted there. Choose other labels.")
    painted, brushes = painted_counts(project), project.brushes
    for k in ids:
        if k not in brushes or is_blank(k, brushes[k], painted):
            add_class(project, k, names.get(k), colors.get(k))
    picture.strokes.overlay(strokes)
    _drop_blank_classes(project)


def _blank_classes(project: ProjectState) -> list[int]:
    painted, brushes = painted_counts(project), project.brushes
    mixed = {k for brush in brushes.values() for k in brush.shares or ()}
    return [k for k, brush in brushes.items() if is_blank(k, brush, painted) and k not in mixed]


def _drop_blank_classes(project: ProjectState, keep: Container[int] = ()) -> None:
    """The two classes that a project starts with give way to those that come from elsewhere."""
    for k in _blank_classes(project):
        if k not in keep and len(project.brushes) > 2:
            del project.brushes[k]


def _mixed(brushes: dict[int, Brush], shares: dict[int, float]) -> Brush:
    name = " + ".join(f"{100 * share:.0f} % {brushes[k].name}" for k, share in shares.items())
    color = np.dot(list(shares.values()), [to_rgb(brushes[k].color) for k in shares])
    return Brush(name, to_hex(color), shares)
