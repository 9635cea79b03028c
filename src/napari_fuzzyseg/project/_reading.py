"""Reads the project file. It runs no code, and checks every value and size before using it."""

import io
import json
import operator
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import msgspec
import numpy as np

from napari_fuzzyseg._core import (
    DAMAGE,
    Array,
    Block,
    Key,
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
from ._frame import Frame
from ._header import BrushEntry, Header, ImageEntry, LayerEntry
from ._picture import Part, Picture
from ._sources import find_file, levels_in_file
from ._state import Brush, ProjectState

MAX_MAGNITUDE = 1e15  # of scales and shifts


class MissingImageError(ValueError):
    """The project is whole, but one of its images is not at hand."""


def read_state(
    path: str | os.PathLike[str], layers: Mapping[str, Array | list[Array]] | None = None
) -> ProjectState:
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
    def __init__(
        self, archive: zipfile.ZipFile, path: Path, given: Mapping[str, Array | list[Array]]
    ) -> None:
        self._archive, self._path, self._given = archive, path, given
        self._sizes = {member.filename: member.file_size for member in archive.infolist()}

    def project(self) -> ProjectState:
        plain = json.loads(read_member(self._archive, _format.HEADER, _format.MAX_HEADER_BYTES))
        require(plain["format"] == _format.FORMAT, "it is another kind of file")
        require_format(plain["format_version"], _format.FORMAT_VERSION, str(self._path), "project")
        header = msgspec.convert(plain, Header, str_keys=True)
        if excess := header.excess(sum(self._sizes.values())):
            raise ValueError(excess)
        project = ProjectState([], _brushes(header.brushes), Settings(**header.settings))
        for number, entry in enumerate(header.images):
            picture = self._picture(entry, number)
            require(picture.strokes.counts().keys() <= {*project.brushes}, "a class is lost")
            project.pictures.append(picture)
        if _format.MODEL in self._sizes:
            stored = io.BytesIO(read_member(self._archive, _format.MODEL, _format.MAX_MODEL_BYTES))
            project.model = segmenter_of(*read_model(stored, f"The model in {self._path}"))
        return project

    def _picture(self, entry: ImageEntry, number: int) -> Picture:
        parts = [
            self._part(layer, entry.axes, _format.image_member(number, index))
            for index, layer in enumerate(entry.layers)
        ]
        picture = Picture(parts, entry.axes, entry.frame, active=entry.active)
        image_stack(picture.data, picture.axes)
        _check_frame(entry.frame, len(picture.layer_axes))
        require(not parts[0].rgb or parts[0].shape[-1] in (3, 4), "an image is not RGB")
        self._fill(picture.strokes, entry.blocks, number)
        return picture

    def _part(self, entry: LayerEntry, axes: str, member: str) -> Part:
        name, shape, folder = entry.name, entry.shape, self._path.parent
        file = find_file(entry.path, entry.relative_path, folder) if entry.path else None
        part = Part(
            name, [], entry.rgb, str(file) if file else None, entry.channel, entry.channel_names
        )
        part.scene, part.channel_count, part.color = entry.scene, entry.channel_count, entry.color
        if member in self._sizes:
            part.levels = [self._array(member, shape, "buif")]
        elif file:
            try:
                part.levels, part.scene_names = levels_in_file(part, axes, shape)
            except ValueError as error:
                cause = f"The image {name!r} of {self._path} cannot be used. {error}"
                raise MissingImageError(cause) from error
        else:
            found = self._given.get(name, [])
            part.levels = found if isinstance(found, list) else [found]
            if not part.levels or tuple(part.levels[0].shape) != shape:
                raise MissingImageError(
                    f"{self._path} needs the image {entry.path or name}, of shape {shape}. Put "
                    f"its file beside the project, or first open it as a layer named {name!r}."
                )
        return part

    def _fill(self, strokes: SparseLabels, keys: list[Key], number: int) -> None:
        ends = [-(-n // side) for n, side in zip(strokes.shape, strokes.block_shape, strict=True)]
        for index, key in enumerate(keys):
            inside = len(key) == len(ends) and all(map(operator.lt, key, ends))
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


def _brushes(entries: list[BrushEntry]) -> dict[int, Brush]:
    brushes = {entry.id: Brush(entry.name, entry.color, entry.shares) for entry in entries}
    require(len(brushes) == len(entries), "an id is used twice")
    mixtures = check_mixtures({k: b.shares for k, b in brushes.items() if b.shares is not None})
    require(all(k in brushes for shares in mixtures.values() for k in shares), "a class is lost")
    return brushes


def _check_frame(frame: Frame, size: int) -> None:
    vectors = np.array([frame.scale, frame.translate, frame.unit_sizes])
    matrix, units = np.array(frame.affine), frame.units
    fits = vectors.shape == (3, size) and matrix.shape == (size + 1,) * 2 and len(units) == size
    require(fits, "a scale does not fit its image")
    bounded = all((np.abs(numbers) < MAX_MAGNITUDE).all() for numbers in (vectors, matrix))
    require(bounded and (np.abs(vectors[::2]) > 1 / MAX_MAGNITUDE).all(), "a scale is invalid")
    is_affine = matrix[-1].tolist() == [0] * size + [1]
    require(is_affine and np.linalg.matrix_rank(matrix[:-1, :-1]) == size, "an affine is invalid")
    require(all(re.fullmatch(r"[^\W\d]{1,40}", unit) for unit in units), "a unit is invalid")
