"""Labkit labelings: JSON with each class's pixels in x, y, z, t, or a TIFF and its sidecar."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._refusals import FileError, existing
from ._drawing import GRID, Dots, labels_of
from ._file import StrokeFile
from ._json import load_json
from ._label_image import read_values
from ._target import ImportedStrokes, Target, clean_name, packed_color

_SIDECAR = ".labels"  # after the TIFF's whole name
# Pixels are split into runs with their own bounds, so that blank windows can be told.
RUN = 4096


def read(file: StrokeFile, target: Target) -> ImportedStrokes | None:
    path = file.path
    if file.is_tiff:
        sidecar = path.with_name(path.name + _SIDECAR)
        return _from_tiff(path, sidecar, target) if sidecar.is_file() else None
    keys = file.document if isinstance(file.document, dict) else {}
    if "labelSets" in keys:
        if path.suffix.lower() != _SIDECAR or not path.with_suffix("").is_file():
            raise FileError(f"{path.name} only names the classes of a Labkit TIFF. Give the TIFF.")
        return _from_tiff(existing(path.with_suffix("")), path, target)
    return _from_json(keys, target, path.name) if "interval" in keys else None


def _from_tiff(path: Path, sidecar: Path, target: Target) -> ImportedStrokes:
    """A value is no class, but the number of a set of them, in the order of their first use."""
    document = load_json(sidecar)
    listed = document.get("labelSets") if isinstance(document, dict) else None
    if not listed or not isinstance(listed, list) or not all(isinstance(s, list) for s in listed):
        raise FileError(
            f"{sidecar.name} does not list the classes of {path.name}. Save the labeling again "
            "in Labkit."
        )
    sets = [[clean_name(name) for name in names] for names in listed]
    ids = target.ids_for(sorted({name for s in sets for name in s}, key=_natural), sidecar.name)
    table = np.array([ids[max(s, key=_natural)] if s else 0 for s in sets], np.uint64)
    table = table.astype(np.min_scalar_type(table.max()))

    def classes_of(values: np.ndarray) -> np.ndarray:
        if not ((values >= 0) & (values < len(table)) & (values == np.floor(values))).all():
            raise FileError(
                f"{path.name} has values that {sidecar.name} does not list, so the two do not "
                "belong together. Save the labeling again in Labkit."
            )
        return table[values.astype(np.intp)]

    values = read_values(path, target)
    if target.is_small:
        labels = classes_of(values[...])
    else:
        labels = values.as_dask(target.axes).map_blocks(classes_of, dtype=table.dtype)
    return ImportedStrokes(labels, {number: name for name, number in ids.items()})


def _natural(name: str) -> list[str]:
    """Orders "Label 2" before "Label 10", as Labkit does."""
    return [part.zfill(20) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def _from_json(document: dict[str, Any], target: Target, file: str) -> ImportedStrokes:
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
