"""Writes the project file."""

import io
import json
import math
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.segment import trained_state, write_model

from . import _format
from ._picture import Part
from ._project import Project
from ._sources import is_in_its_file, relative_path


def write_project(path: str | os.PathLike[str], project: Project, images: bool = True) -> list[str]:
    """Write it whole or not at all. Returns the layers in no file and too large to store."""
    folder, left_out, room = Path(path).parent, [], _format.MAX_STORED_IMAGE_BYTES
    brushes = project._brushes.items()
    header: dict[str, Any] = {
        "format": _format.FORMAT,
        "format_version": _format.FORMAT_VERSION,
        "written_by": __version__,
        "settings": project.settings,
        "brushes": [asdict(b) | {"id": k, "name": b.name[: _format.MAX_NAME]} for k, b in brushes],
        "images": [],
    }
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for number, picture in enumerate(project._pictures):
            layers = []
            for index, part in enumerate(picture.parts):
                linked = images and is_in_its_file(part, picture.part_axes)
                layers.append(_describe(part, folder, linked))
                size = math.prod(part.shape) * part.levels[0].dtype.itemsize
                if images and not linked and size > room:
                    left_out.append(part.name)
                elif images and not linked:
                    room -= size
                    _put(archive, _format.image_member(number, index), np.asarray(part.levels[0]))
            for index, block in enumerate(picture.strokes.blocks.values()):
                _put(archive, _format.block_member(number, index), block.pixels)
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
            write_model(model := io.BytesIO(), *trained_state(project.model))
            archive.writestr(_format.MODEL, model.getvalue())
        archive.writestr(_format.HEADER, json.dumps(header, default=np.generic.item))
        _require_readable(archive, header)
    return left_out


def _require_readable(archive: zipfile.ZipFile, header: dict[str, Any]) -> None:
    """Refusing now keeps the previous file; a file past a limit could never be opened."""
    images = header["images"]
    limits = {
        "images": (len(images), _format.MAX_IMAGES),
        "classes and mixtures": (len(header["brushes"]), _format.MAX_BRUSHES),
        "painted blocks": (sum(len(image["blocks"]) for image in images), _format.MAX_BLOCKS),
        "bytes": (sum(m.file_size for m in archive.infolist()), _format.MAX_UNPACKED_BYTES),
    }
    for what, (found, most) in limits.items():
        if found > most:
            raise ValueError(
                f"The project has {found:,} {what}, and a file holds up to {most:,}. Drop some "
                "images or strokes, then save again."
            )


def _describe(part: Part, folder: Path, linked: bool) -> dict[str, Any]:
    path = str(Path(part.path).resolve()) if linked and part.path else None
    return {
        "name": part.name[: _format.MAX_NAME],
        "shape": part.shape,
        "rgb": bool(part.rgb),
        "scene": part.scene,
        "channel": part.channel,
        "channel_names": part.channel_names,
        "path": path,
        "relative_path": path and relative_path(path, folder),
    }


def _put(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(name, "w") as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)
