"""OME-Zarr up to 0.5, in a folder or a zip: one image, a bioformats2raw series or a plate."""

import itertools
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore, ZipStore

from .._refusals import FileError
from ._ome_xml import OmeImage, ome_images
from ._scene import UNKNOWN_AXIS, Scene, steps_from

_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_OME_XML = "OME/METADATA.ome.xml"
_AXIS_OF_TYPE = {"time": "T", "channel": "C", "spectral": "C", "wavelength": "C"}


class Reader:
    format = "OME-Zarr"

    def __init__(self, path: Path) -> None:
        self._name = path.name
        root, xml = _survey_folder(path) if path.is_dir() else _survey_zip(path)
        if root is None:
            raise FileError(
                f"{path.name} holds no OME-Zarr image. Give an image file, or the folder that "
                "holds zarr.json or .zgroup."
            )
        self._store = (
            LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
        )
        self._root: Any = zarr.open(self._store, mode="r", path=root)
        self._paths = self._image_paths()
        described = ome_images(xml) if xml else []
        if len(described) != len(self._paths):
            described = [OmeImage("", {}, [])] * len(self._paths)
        self._described = described
        self.scene_names = [
            image.name or inner or path.name
            for image, inner in zip(described, self._paths, strict=True)
        ]

    def scene(self, number: int) -> Scene:
        node = self._root[self._paths[number]] if self._paths[number] else self._root
        if isinstance(node, zarr.Array):
            names = getattr(node.metadata, "dimension_names", None)
            names = names or node.attrs.get("_ARRAY_DIMENSIONS")
            unnamed = "yx" if node.ndim == 2 else UNKNOWN_AXIS * node.ndim
            return Scene(_letters(_axes(names or unnamed)), [self._checked(node)])
        attributes = _attributes(node)
        pyramid = attributes["multiscales"][0]
        levels = [self._checked(node[level["path"]]) for level in pyramid["datasets"]]
        axes = _axes(pyramid.get("axes", "tczyx"))  # Versions before 0.3 name none.
        if "coordinateSystems" in pyramid:
            axes = _axes(pyramid["coordinateSystems"][0]["axes"])
        if any(level.ndim != len(axes) for level in levels):
            raise ValueError(f"it names {len(axes)} axes for an array of shape {levels[0].shape}")
        scale = np.ones(len(axes))
        for owner in pyramid["datasets"][0], pyramid:
            for step in owner.get("coordinateTransformations") or []:
                scale *= step.get("scale", 1)
        units = [axis.get("unit") for axis in axes]
        steps = steps_from(zip(_letters(axes), scale, units, strict=True))
        channels = (attributes.get("omero") or {}).get("channels") or []
        labels = [None if c.get("label") is None else str(c["label"]) for c in channels]
        described = self._described[number]
        return Scene(
            _letters(axes), levels, described.steps | steps, labels or described.channel_names
        )

    def close(self) -> None:
        self._store.close()

    def _image_paths(self) -> list[str]:
        root = self._root
        attributes = _attributes(root)
        if isinstance(root, zarr.Array) or "multiscales" in attributes:
            return [""]
        if "plate" in attributes:
            wells = [well["path"] for well in attributes["plate"]["wells"]]
            return [f"{well}/{field}" for well in wells for field in _fields(root[well])]
        if "well" in attributes:
            return _fields(root)
        if "bioformats2raw.layout" in attributes:
            listed = _attributes(root["OME"]).get("series") if "OME" in root else None
            numbered = itertools.takewhile(root.__contains__, map(str, itertools.count()))
            return list(map(str, listed or numbered))
        return sorted(
            name
            for name, member in root.members()
            if isinstance(member, zarr.Array) or "multiscales" in _attributes(member)
        )

    def _checked(self, array: Any) -> zarr.Array:
        codecs = {k: v for k, v in array.metadata.to_dict().items() if k != "attributes"}
        if "pickle" in str(codecs).lower():
            raise FileError(
                f"{self._name} stores its pixels with pickle, which could run code, so it is not "
                "read. Save it with an ordinary compressor."
            )
        return array


def _survey_folder(path: Path) -> tuple[str | None, bytes]:
    """Where the top group is, and the OME-XML beside it."""
    if not any((path / marker).is_file() for marker in _MARKERS):
        return None, b""
    return "", (path / _OME_XML).read_bytes() if (path / _OME_XML).is_file() else b""


def _survey_zip(path: Path) -> tuple[str | None, bytes]:
    """As for a folder. People zip the folder itself as often as its content."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        markers = [PurePosixPath(name) for name in names if name.rpartition("/")[2] in _MARKERS]
        if not markers:
            return None, b""
        root = min((marker.parent for marker in markers), key=lambda folder: len(folder.parts))
        xml = str(root / _OME_XML)
        return "/".join(root.parts), archive.read(xml) if xml in names else b""


def _attributes(node: Any) -> dict[str, Any]:
    attributes = dict(node.attrs)
    return attributes | attributes.get("ome", {})  # Version 0.5 moved them under "ome".


def _fields(well: Any) -> list[str]:
    return [image["path"] for image in _attributes(well)["well"]["images"]]


def _axes(listed: Any) -> list[dict[str, Any]]:
    return [axis if isinstance(axis, dict) else {"name": axis} for axis in listed]


def _letters(axes: list[dict[str, Any]]) -> str:
    known = {letter.lower(): letter for letter in "TCZYX"} | _AXIS_OF_TYPE
    return "".join(
        _AXIS_OF_TYPE.get(str(axis.get("type")))
        or known.get(str(axis.get("name")).lower(), UNKNOWN_AXIS)
        for axis in axes
    )
