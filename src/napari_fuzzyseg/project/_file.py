"""The project file: a zip of versioned JSON and plain arrays. Opening it runs no code."""

import io
import json
import math
import os
import re
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_fuzzyseg._atomic import replacing
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.segment import Segmenter
from napari_fuzzyseg.segment._live_strokes import LARGEST_ID, Block, SparseLabels
from napari_fuzzyseg.segment._model_file import _DAMAGE, _require, read_model, write_model
from napari_fuzzyseg.segment._settings import Settings
from napari_fuzzyseg.segment._strokes import check_mixtures

from ._picture import Frame, Part, Picture
from ._project import Brush, Project
from ._sources import find_file, is_in_its_file, levels_in_file, relative_path

FORMAT, FORMAT_VERSION, SUFFIX = "napari-fuzzyseg project", 1, ".fuzzyproj"
EMBEDDED_BYTES = 512 * 2**20  # An image that is in no file is stored, up to this size.


class _PlainError(ValueError):
    """Something other than damage, which its message explains."""


def write_project(path: str | os.PathLike[str], project: Project, images: bool = True) -> list[str]:
    """Write it whole or not at all. Returns the layers in no file and too large to store."""
    folder, left_out = Path(path).parent, []
    header: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "settings": project.settings,
        "brushes": [{"id": k} | asdict(brush) for k, brush in project._brushes.items()],
        "images": [],
    }
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for number, picture in enumerate(project._pictures):
            layers = [_describe(part, folder, images) for part in picture.parts]
            for index, (part, entry) in enumerate(zip(picture.parts, layers, strict=True)):
                if images and entry["path"] is None:
                    if math.prod(part.shape) * part.levels[0].dtype.itemsize > EMBEDDED_BYTES:
                        left_out.append(part.name)
                    else:
                        _put(archive, f"images/{number}/{index}", np.asarray(part.levels[0]))
            for index, block in enumerate(picture.strokes.blocks.values()):
                _put(archive, f"strokes/{number}/{index}", block.pixels)
            header["images"].append(
                {
                    "layers": layers,
                    "axes": picture.part_axes,
                    "frame": asdict(picture.frame),
                    "active": picture.active,
                    "blocks": list(picture.strokes.blocks),
                }
            )
        if project.model is not None:
            write_model(model := io.BytesIO(), *project.model._trained)
            archive.writestr("model.fuzzyseg", model.getvalue())
        archive.writestr("project.json", json.dumps(header, indent=1))
    return left_out


def _describe(part: Part, folder: Path, look: bool) -> dict[str, Any]:
    path = str(Path(part.path).resolve()) if look and part.path and is_in_its_file(part) else None
    return {
        "name": part.name,
        "shape": part.shape,
        "rgb": bool(part.rgb),
        "channel": part.channel,
        "channel_names": part.channel_names,
        "path": path,
        "relative_path": path and relative_path(path, folder),
    }


def read_project(path: str | os.PathLike[str], layers: Mapping[str, Any] | None = None) -> Project:
    """Open a project. Image files are opened lazily.

    `layers` gives arrays by layer name, for images that are neither stored nor found.
    """
    if not Path(path).is_file():
        raise ValueError(f"There is no project file at {path}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("project.json"))
            _require(header["format"] == FORMAT, "it is another kind of file")
            if header["format_version"] > FORMAT_VERSION:
                raise _PlainError(
                    f"{path} has project format {header['format_version']}, and this release reads "
                    f"up to {FORMAT_VERSION}. Upgrade napari-fuzzyseg to open it."
                )
            project = Project([], _brushes(header["brushes"]), Settings(**header["settings"]))
            for number, entry in enumerate(header["images"]):
                parts = [
                    _part(layer, archive, f"images/{number}/{index}", Path(path), layers or {})
                    for index, layer in enumerate(entry["layers"])
                ]
                picture = Picture(parts, entry["axes"], _frame(entry), active=bool(entry["active"]))
                _fill(picture.strokes, entry["blocks"], archive, f"strokes/{number}")
                _require(picture.strokes.counts().keys() <= {*project._brushes}, "a class is lost")
                _require(len(picture.frame.scale) == len(picture.layer_axes), "a scale is invalid")
                project._pictures.append(picture)
            if "model.fuzzyseg" in archive.namelist():
                stored = io.BytesIO(archive.read("model.fuzzyseg"))
                project.model = Segmenter._of(*read_model(stored, "its model"))
    except _PlainError:
        raise
    except (*_DAMAGE, AttributeError) as error:
        raise ValueError(
            f"{path} is not a fuzzyseg project, or is damaged ({error}). Choose a file made by "
            "the workbench's Save button, or copy it again."
        ) from error
    return project


def _brushes(entries: list[dict[str, Any]]) -> dict[int, Brush]:
    brushes = {}
    for entry in entries:
        _require(type(entry["id"]) is int and 0 < entry["id"] <= LARGEST_ID, "an id is invalid")
        _require(bool(re.fullmatch("#[0-9a-fA-F]{6}", entry["color"])), "a colour is invalid")
        shares = {int(k): share for k, share in (entry["shares"] or {}).items()}
        brushes[entry["id"]] = Brush(str(entry["name"]), entry["color"], shares or None)
    mixtures = check_mixtures({k: brush.shares for k, brush in brushes.items() if brush.shares})
    _require(all(k in brushes for shares in mixtures.values() for k in shares), "a class is lost")
    return brushes


def _frame(entry: dict[str, Any]) -> Frame:
    frame = Frame(**entry["frame"])
    numbers = np.array([frame.scale, frame.translate, frame.unit_sizes], float)
    size, affine = len(frame.units), np.array(frame.affine, float)
    _require(numbers.shape == (3, size) and affine.shape == (size + 1,) * 2, "a scale is invalid")
    _require(bool(np.isfinite(numbers).all() and numbers[0].all()), "a scale is invalid")
    _require(all(re.fullmatch(r"\w+", unit) for unit in frame.units), "a unit is invalid")
    return frame


def _part(
    entry: dict[str, Any],
    archive: zipfile.ZipFile,
    member: str,
    home: Path,
    given: Mapping[str, Any],
) -> Part:
    name, shape, channel = str(entry["name"]), tuple(entry["shape"]), entry["channel"]
    file = entry["path"] and find_file(entry["path"], entry["relative_path"], home.parent)
    if f"{member}.npy" in archive.namelist():
        levels = [_get(archive, member, shape, "buif")]
    elif file:
        try:
            levels = levels_in_file(file, channel, shape)
        except ValueError as error:
            raise _PlainError(f"The image {name!r} of {home} cannot be used. {error}") from error
    else:
        found = given.get(name)
        levels = found if isinstance(found, list) else [found]
        if tuple(getattr(levels[0], "shape", ())) != shape:
            raise _PlainError(
                f"{home} needs the image {entry['path'] or name}, of shape {shape}. Put its file "
                f"beside the project, or first open it as a layer named {name!r}."
            )
    names = entry["channel_names"] and [str(text) for text in entry["channel_names"]]
    return Part(name, levels, bool(entry["rgb"]), str(file) if file else None, channel, names)


def _fill(strokes: SparseLabels, keys: list[list[int]], archive: zipfile.ZipFile, at: str) -> None:
    for index, key in enumerate(map(tuple, keys)):
        _require(all(type(n) is int and n >= 0 for n in key), "a stroke lies outside its image")
        shape = tuple(part.stop - part.start for part in strokes.region_of(key))
        strokes.blocks[key] = Block(_get(archive, f"{at}/{index}", shape, "u"))


def _put(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w") as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)


def _get(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], kinds: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        found, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        fits = found == shape and not fortran and dtype.kind in kinds and 0 < size <= EMBEDDED_BYTES
        _require(fits, f"{name} is not a plain array of shape {shape}")
        return np.frombuffer(member.read(size), dtype).reshape(shape).copy()
