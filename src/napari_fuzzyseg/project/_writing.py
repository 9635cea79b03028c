"""Writes the project file."""

import io
import json
import math
import os
import zipfile
from dataclasses import asdict
from pathlib import Path

import msgspec
import numpy as np

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.segment import trained_state, write_model

from . import _format
from ._header import BrushEntry, Header, ImageEntry, LayerEntry
from ._picture import Part
from ._sources import is_in_its_file, relative_path
from ._state import ProjectState


def write_project(
    path: str | os.PathLike[str], project: ProjectState, images: bool = True
) -> list[str]:
    """Write it whole or not at all. Returns the layers in no file and too large to store."""
    folder, left_out, room = Path(path).parent, [], _format.MAX_STORED_IMAGE_BYTES
    brushes = [
        BrushEntry(k, brush.name[: _format.MAX_NAME], brush.color, brush.shares)
        for k, brush in project.brushes.items()
    ]
    settings = asdict(project.settings)
    header = Header(_format.FORMAT, _format.FORMAT_VERSION, settings, brushes, [], __version__)
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for number, picture in enumerate(project.pictures):
            layers, blocks = [], picture.strokes.blocks
            for index, part in enumerate(picture.parts):
                linked = images and is_in_its_file(part, picture.part_axes)
                layers.append(_describe(part, folder, linked))
                size = math.prod(part.shape) * part.levels[0].dtype.itemsize
                if images and not linked and size > room:
                    left_out.append(part.name)
                elif images and not linked:
                    room -= size
                    _put(archive, _format.image_member(number, index), np.asarray(part.levels[0]))
            for index, block in enumerate(blocks.values()):
                _put(archive, _format.block_member(number, index), block.pixels)
            header.images.append(
                ImageEntry(layers, picture.part_axes, picture.frame, picture.active, list(blocks))
            )
        if project.model is not None:
            write_model(model := io.BytesIO(), *trained_state(project.model))
            archive.writestr(_format.MODEL, model.getvalue())
        # Python's own JSON, as msgspec's refuses file names that are not valid Unicode.
        plain = msgspec.to_builtins(header, enc_hook=np.generic.item)
        archive.writestr(_format.HEADER, json.dumps(plain))
        # Refusing now keeps the previous file; a file past a limit could never be opened.
        if excess := header.excess(sum(member.file_size for member in archive.infolist())):
            raise ValueError(
                f"The project cannot be saved: {excess}. Remove some images or strokes, then "
                "save again."
            )
    return left_out


def _describe(part: Part, folder: Path, linked: bool) -> LayerEntry:
    path = str(Path(part.path).resolve()) if linked and part.path else None
    return LayerEntry(
        name=part.name[: _format.MAX_NAME],
        shape=part.shape,
        rgb=bool(part.rgb),
        channel=part.channel,
        channel_names=part.channel_names,
        path=path,
        relative_path=path and relative_path(path, folder),
        scene=part.scene,
        channel_count=part.channel_count,
        color=part.color,
    )


def _put(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(name, "w") as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)
