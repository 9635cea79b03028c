"""Reads the project file. It runs no code, and checks every value and size before using it."""

import io
import json
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_fuzzyseg._core import (
    DAMAGE,
    LARGEST_ID,
    Block,
    NewerFormatError,
    SparseLabels,
    cause_of,
    read_array,
    read_member,
    require,
    require_format,
)
from napari_fuzzyseg._learn import Settings, check_mixtures, image_stack
from napari_fuzzyseg.segment import read_model, segmenter_of

from . import _format
from ._picture import Frame, Part, Picture
from ._project import Brush, Project
from ._sources import find_file, levels_in_file

MAX_MAGNITUDE = 1e15  # of scales and shifts


class MissingImageError(ValueError):
    """The project is whole, but one of its images is not at hand."""


def read_project(path: str | os.PathLike[str], layers: Mapping[str, Any] | None = None) -> Project:
    """Open a project. Image files are opened lazily.

    `layers` gives arrays by layer name, for images that are neither stored nor found.
    """
    if not Path(path).is_file():
        raise ValueError(f"There is no project file at {path}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _Reader(archive, Path(path), layers or {}).project()
    except (MissingImageError, NewerFormatError):
        raise
    except DAMAGE as error:
        raise ValueError(
            f"{path} is not a fuzzyseg project, or is damaged ({cause_of(error)}). Choose a file "
            "made by the workbench's Save button, or copy it again."
        ) from error


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, path: Path, given: Mapping[str, Any]) -> None:
        self._archive, self._path, self._given = archive, path, given
        self._sizes = {member.filename: member.file_size for member in archive.infolist()}
        _at_most(sum(self._sizes.values()), _format.MAX_UNPACKED_BYTES, "unpacked bytes")

    def project(self) -> Project:
        header = json.loads(read_member(self._archive, _format.HEADER, _format.MAX_HEADER_BYTES))
        require(header["format"] == _format.FORMAT, "it is another kind of file")
        require_format(header["format_version"], _format.FORMAT_VERSION, str(self._path), "project")
        images = _listed(header["images"], _format.MAX_IMAGES, "images")
        _at_most(sum(len(i["blocks"]) for i in images), _format.MAX_BLOCKS, "painted blocks")
        project = Project([], _brushes(header["brushes"]), Settings(**header["settings"]))
        for number, entry in enumerate(images):
            picture = self._picture(entry, number)
            require(picture.strokes.counts().keys() <= {*project._brushes}, "a class is lost")
            project._pictures.append(picture)
        if _format.MODEL in self._sizes:
            stored = io.BytesIO(read_member(self._archive, _format.MODEL, _format.MAX_MODEL_BYTES))
            project.model = segmenter_of(*read_model(stored, f"The model in {self._path}"))
        return project

    def _picture(self, entry: dict[str, Any], number: int) -> Picture:
        layers, axes = _listed(entry["layers"], _format.MAX_LAYERS, "layers"), _text(entry["axes"])
        frame = _frame(**entry["frame"])
        parts = [
            self._part(layer, axes, _format.image_member(number, index))
            for index, layer in enumerate(layers)
        ]
        picture = Picture(parts, axes, frame, active=_flag(entry["active"]))
        image_stack(picture.data, picture.axes)
        require(len(frame.scale) == len(picture.layer_axes), "a scale does not fit its image")
        require(not parts[0].rgb or parts[0].shape[-1] in (3, 4), "an image is not RGB")
        self._fill(picture.strokes, entry["blocks"], number)
        return picture

    def _part(self, entry: dict[str, Any], axes: str, member: str) -> Part:
        name, channel, names = _text(entry["name"]), entry["channel"], entry["channel_names"]
        shape = tuple(_listed(entry["shape"], 5, "axes"))
        require(all(_is_index(n, _format.MAX_SIDE) and n for n in shape), "a shape is invalid")
        require(channel is None or _is_index(channel, _format.MAX_LAYERS), "a channel is invalid")
        scene = entry.get("scene", 0)
        require(_is_index(scene, _format.MAX_SIDE), "a scene is invalid")
        if names is not None:
            names = [_text(text) for text in _listed(names, _format.MAX_LAYERS, "channel names")]
        file = entry["path"] and find_file(entry["path"], entry["relative_path"], self._path.parent)
        scenes: list[str] = []
        if member in self._sizes:
            levels: list[Any] = [self._array(member, shape, "buif")]
        elif file:
            try:
                levels, scenes = levels_in_file(file, scene, axes, channel, shape)
            except ValueError as error:
                cause = f"The image {name!r} of {self._path} cannot be used. {error}"
                raise MissingImageError(cause) from error
        else:
            found = self._given.get(name)
            levels = found if isinstance(found, list) else [found]
            if tuple(getattr(levels[0], "shape", ())) != shape:
                raise MissingImageError(
                    f"{self._path} needs the image {entry['path'] or name}, of shape {shape}. Put "
                    f"its file beside the project, or first open it as a layer named {name!r}."
                )
        path = str(file) if file else None
        return Part(name, levels, _flag(entry["rgb"]), path, channel, names, scene, scenes)

    def _fill(self, strokes: SparseLabels, keys: Any, number: int) -> None:
        ends = [-(-n // side) for n, side in zip(strokes.shape, strokes.block_shape, strict=True)]
        for index, key in enumerate(map(tuple, _listed(keys, _format.MAX_BLOCKS, "blocks"))):
            inside = len(key) == len(ends) and all(map(_is_index, key, ends))
            require(inside and key not in strokes.blocks, "a stroke lies outside its image")
            shape = tuple(part.stop - part.start for part in strokes.region_of(key))
            pixels = self._array(_format.block_member(number, index), shape, "u")
            require(bool(pixels.any()), "a block of strokes is blank")
            strokes.blocks[key] = Block(pixels)

    def _array(self, name: str, shape: tuple[int, ...], kinds: str) -> np.ndarray:
        array = read_array(self._archive, name, _format.MAX_STORED_IMAGE_BYTES + 2**16)
        fits = array.shape == shape and array.dtype.kind in kinds
        require(fits, f"{name} is not a plain array of shape {shape}")
        return array.astype(array.dtype.newbyteorder("="))


def _brushes(entries: Any) -> dict[int, Brush]:
    brushes: dict[int, Brush] = {}
    for entry in _listed(entries, _format.MAX_BRUSHES, "classes and mixtures"):
        k, shares = entry["id"], entry["shares"]
        require(_is_index(k, LARGEST_ID + 1) and k > 0 and k not in brushes, "an id is invalid")
        require(bool(re.fullmatch("#[0-9a-fA-F]{6}", entry["color"])), "a colour is invalid")
        if shares is not None:
            shares = {int(part): share for part, share in shares.items()}
        brushes[k] = Brush(_text(entry["name"]), entry["color"], shares)
    mixtures = check_mixtures({k: b.shares for k, b in brushes.items() if b.shares is not None})
    require(all(k in brushes for shares in mixtures.values() for k in shares), "a class is lost")
    return brushes


def _frame(scale: Any, translate: Any, affine: Any, units: Any, unit_sizes: Any) -> Frame:
    size = len(_listed(units, 5, "units"))
    vectors, matrix = np.array([scale, translate, unit_sizes], float), np.array(affine, float)
    require(vectors.shape == (3, size) and matrix.shape == (size + 1,) * 2, "a scale is invalid")
    bounded = all((np.abs(numbers) < MAX_MAGNITUDE).all() for numbers in (vectors, matrix))
    require(bounded and (np.abs(vectors[::2]) > 1 / MAX_MAGNITUDE).all(), "a scale is invalid")
    is_affine = matrix[-1].tolist() == [0] * size + [1]
    require(is_affine and np.linalg.matrix_rank(matrix[:-1, :-1]) == size, "an affine is invalid")
    require(all(re.fullmatch(r"[^\W\d]{1,40}", unit) for unit in units), "a unit is invalid")
    scale, translate, unit_sizes = vectors.tolist()
    return Frame(scale, translate, matrix.tolist(), units, unit_sizes)


def _at_most(found: int, most: int, what: str) -> None:
    require(found <= most, f"it has {found:,} {what}, and the limit is {most:,}")


def _listed(value: Any, most: int, what: str) -> list[Any]:
    require(isinstance(value, list), f"its {what} are not a list")
    _at_most(len(value), most, what)
    return value


def _is_index(value: Any, end: int) -> bool:
    return type(value) is int and 0 <= value < end


def _text(value: Any) -> str:
    require(isinstance(value, str) and len(value) <= _format.MAX_NAME, "a name is invalid")
    return value


def _flag(value: Any) -> bool:
    require(isinstance(value, bool), "a flag is neither true nor false")
    return value
