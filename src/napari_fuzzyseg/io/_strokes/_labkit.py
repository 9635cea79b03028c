"""Labkit labelings: for each class, a list of pixels in x, y, z, t."""

import re
from typing import Any

import numpy as np

from .._refusals import FileError
from ._sparse import GRID, Dots, labels_of
from ._target import ImportedStrokes, Target, clean_name, packed_color

# Pixels are split into runs with their own bounds, so that blank windows can be told.
RUN = 4096


def from_json(document: dict[str, Any], target: Target, file: str) -> ImportedStrokes:
    low, high = (np.array(document["interval"][end], np.int64) for end in ("min", "max"))
    if low.shape != high.shape or low.shape not in ((2,), (3,), (4,)):
        raise ValueError("its interval does not have 2 to 4 axes")
    shape = (high - low + 1)[::-1].tolist()
    places = target.match(GRID[-len(shape) :], shape)
    if places is None:
        raise target.misfit(file, f"was painted on an image of shape {tuple(shape)}")
    ids = target.ids_for(map(clean_name, document["labels"]), file)
    marks = []
    for name, listed in document["labels"].items():
        if not listed:
            continue
        points = np.array(listed, np.float64)
        if points.shape[1:] != low.shape or not ((points >= low) & (points <= high)).all():
            raise FileError(
                f"The class {clean_name(name)!r} in {file} has pixels outside its image. Save the "
                "labeling again in Labkit."
            )
        pixels = np.zeros((len(points), len(GRID)), np.int64)
        for axis, place in places.items():
            pixels[:, GRID.index(axis)] = (points - low)[:, ::-1][:, place]
        number = ids[clean_name(name)]
        marks += [Dots(pixels[i : i + RUN], number) for i in range(0, len(pixels), RUN)]
    stored = {clean_name(name): color for name, color in (document.get("colors") or {}).items()}
    colors = {number: color for name, number in ids.items() if (color := _color(stored.get(name)))}
    names = {number: name for name, number in ids.items()}
    return ImportedStrokes(labels_of(marks, target, max(names, default=0)), names, colors)


def _color(stored: object) -> str | None:
    found = re.fullmatch(r"#([0-9a-f]{6}|[0-9a-f]{8})", str(stored).strip().lower())
    return packed_color(int(found[1], 16)) if found else None
