"""OME-Zarr up to 0.5, in a folder or a zip: one image, a bioformats2raw series or a plate."""

import itertools
import math
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, cast

import numpy as np
import zarr
from zarr.storage import LocalStore, ZipStore

from ..._refusals import FileError
from .._levels import Level
from .._marks import ZARR_FILES
from .._ome_xml import OmeImage, ome_images, parse_xml
from .._scene import UNKNOWN_AXIS, BaseReader, Scene
from .._units import color_from_hex, factor_of, places_from, steps_from

Json = dict[str, Any]

_OME_XML = "OME/METADATA.ome.xml"
_AXIS_OF_TYPE = {"time": "T", "channel": "C", "spectral": "C", "wavelength": "C"}


class Reader(BaseReader):
    format = "OME-Zarr"

    def __init__(self, path: Path) -> None:
        self._name = path.name
        root, xml = _survey_folder(path) if path.is_dir() else _survey_zip(path)
        if root is None:
            raise FileError(
                f"{path.name} holds no OME-Zarr image. If it is a zip of other images, unpack it."
            )
        # A store, because Zarr takes a path with "::" for a chain of URLs.
        self._store = (
            LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
        )
        try:
            self._root: Any = zarr.open(self._store, mode="r", path=root)
            self._list_scenes(ome_images(parse_xml(xml)))
        except BaseException:
            self._store.close()
            raise

    def scene(self, number: int) -> Scene:
        inner, which, described = self._scenes[number]
        node = self._root[inner] if inner else self._root
        if isinstance(node, zarr.Array):
            names: Any = getattr(node.metadata, "dimension_names", None)
            names = names or node.attrs.get("_ARRAY_DIMENSIONS")
            unnamed = "yx" if node.ndim == 2 else UNKNOWN_AXIS * node.ndim
            if names and len(names) != node.ndim:
                raise ValueError(f"it names {len(names)} axes for an array of shape {node.shape}")
            return Scene(_letters(_axes(names or unnamed)), [self._checked(node)])
        attributes = _attributes(node)
        pyramid = attributes["multiscales"][which]
        # They should be listed finest first, but not every program does.
        found = [(self._checked(node[entry["path"]]), entry) for entry in pyramid["datasets"]]
        found.sort(key=lambda pair: -math.prod(pair[0].shape))
        levels = [level for level, _ in found]
        axes = _axes(pyramid.get("axes", "tczyx"))  # Versions before 0.3 name none.
        if "coordinateSystems" in pyramid:
            axes = _axes(_system_of(pyramid, found[0][1])["axes"])
        if any(len(level.shape) != len(axes) for level in levels):
            raise ValueError(f"it names {len(axes)} axes for an array of shape {levels[0].shape}")
        letters, units = _letters(axes), [axis.get("unit") for axis in axes]
        # From 0.6 on, a pyramid's own transformations lead to other coordinate systems.
        owners = [found[0][1]] + [pyramid] * ("coordinateSystems" not in pyramid)
        scale, shift, unread = _placement(owners, len(axes))
        steps = dict(described.steps) | steps_from(zip(letters, scale, units, strict=True))
        unitless = [
            (i, axis)
            for i, axis in enumerate(letters)
            if axis in "TZYX" and axis not in steps and not factor_of(axis, units[i])
            if np.isfinite([scale[i], shift[i]]).all() and scale[i] > 0
        ]
        is_shifted = bool(np.any(shift))
        channels = (attributes.get("omero") or {}).get("channels") or []
        labels = [None if c.get("label") is None else str(c["label"]) for c in channels]
        colors = [color_from_hex(channel.get("color")) for channel in channels]
        lowered = [str(label).lower() for label in labels]
        return Scene(
            letters,
            levels,
            steps,
            labels if any(labels) else described.channel_names,
            is_rgb=described.is_rgb or lowered in (["r", "g", "b"], ["red", "green", "blue"]),
            position=places_from(zip(letters, shift, units, strict=True))
            if is_shifted
            else dict(described.position),
            channel_colors=colors if any(colors) else described.channel_colors,
            unitless_steps={a: float(scale[i]) for i, a in unitless if scale[i] != 1},
            unitless_position={a: float(shift[i]) for i, a in unitless if shift[i]},
            notices=[
                f"is placed by a transformation that is not supported ({kind}), so its pixel "
                "size and position are unknown."
                for kind in unread[:1]
            ],
        )

    def close(self) -> None:
        self._store.close()

    def _list_scenes(self, described: list[OmeImage]) -> None:
        attributes, paths = _attributes(self._root), self._image_paths()
        order = self._series() or paths  # that of the XML
        by_path = dict(zip(order, described, strict=True)) if len(order) == len(described) else {}
        self._scenes = [(inner, 0, by_path.get(inner, OmeImage())) for inner in paths]
        self.scene_names = [image.name or inner or self._name for inner, _, image in self._scenes]
        if "plate" in attributes:  # A field's path names its well.
            self.scene_names, self.other_scene_names = paths, self.scene_names
        elif paths == [""] and len(pyramids := attributes.get("multiscales", [])) > 1:
            self._scenes = [("", which, OmeImage()) for which in range(len(pyramids))]
            self.scene_names = [str(p.get("name") or f"Image {i}") for i, p in enumerate(pyramids)]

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
            numbered = itertools.takewhile(root.__contains__, map(str, itertools.count()))
            return self._series() or list(numbered)
        return sorted(
            name
            for name, member in root.members()
            if isinstance(member, zarr.Array) or "multiscales" in _attributes(member)
        )

    def _series(self) -> list[str]:
        if isinstance(self._root, zarr.Array) or "OME" not in self._root:
            return []
        return list(map(str, _attributes(self._root["OME"]).get("series") or []))

    def _checked(self, array: zarr.Array) -> Level:
        codecs = {k: v for k, v in array.metadata.to_dict().items() if k != "attributes"}
        if "pickle" in str(codecs).lower():
            raise FileError(
                f"{self._name} stores its pixels with pickle, which could run code, so it is not "
                "read. Save it with an ordinary compressor."
            )
        return cast(Level, array)  # A slice for each axis always gives an array.


def _placement(owners: list[Json], count: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The scale and shift along each axis, or NaN and the kinds of step that prevent knowing."""
    scale, shift, is_scaled = np.ones(count), np.zeros(count), False
    for step in (s for owner in owners for s in _steps(owner.get("coordinateTransformations"))):
        kind = step.get("type") or next((k for k in ("scale", "translation") if k in step), None)
        if kind == "identity":
            continue
        if kind not in ("scale", "translation") or np.shape(step.get(kind, ())) != (count,):
            return scale * np.nan, shift * np.nan, [str(kind)]
        values = np.array(step[kind], float)
        if kind == "scale":
            scale, shift, is_scaled = scale * values, shift * values, True
        else:
            shift += values
    return scale if is_scaled else scale * np.nan, shift, []


def _steps(listed: list[Json] | None) -> Iterator[Json]:
    for step in listed or []:
        if step.get("type") == "sequence":
            yield from _steps(step["transformations"])
        else:
            yield step


def _system_of(pyramid: Json, level: Json) -> Json:
    """The coordinate system that a level is mapped to."""
    output = (level.get("coordinateTransformations") or [{}])[0].get("output")
    name = output.get("name") if isinstance(output, dict) else output
    systems = pyramid["coordinateSystems"]
    return next((system for system in systems if system.get("name") == name), systems[0])


def _survey_folder(path: Path) -> tuple[str | None, bytes]:
    """Where the top group is, and the OME-XML beside it."""
    return "", (path / _OME_XML).read_bytes() if (path / _OME_XML).is_file() else b""


def _survey_zip(path: Path) -> tuple[str | None, bytes]:
    """As for a folder. People zip the folder itself as often as its content."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        markers = [PurePosixPath(name) for name in names if name.rpartition("/")[2] in ZARR_FILES]
        if not markers:
            return None, b""
        root = min((marker.parent for marker in markers), key=lambda folder: len(folder.parts))
        xml = str(root / _OME_XML)
        return "/".join(root.parts), archive.read(xml) if xml in names else b""


def _attributes(node: zarr.Array | zarr.Group) -> Json:
    attributes: Json = dict(node.attrs)
    return attributes | attributes.get("ome", {})  # Version 0.5 moved them under "ome".


def _fields(well: zarr.Group) -> list[str]:
    return [image["path"] for image in _attributes(well)["well"]["images"]]


def _axes(listed: Iterable[Json | str | None]) -> list[Json]:
    return [axis if isinstance(axis, dict) else {"name": axis} for axis in listed]


def _letters(axes: list[Json]) -> str:
    known = {letter.lower(): letter for letter in "TCZYX"} | _AXIS_OF_TYPE
    return "".join(
        _AXIS_OF_TYPE.get(str(axis.get("type")))
        or known.get(str(axis.get("name")).lower(), UNKNOWN_AXIS)
        for axis in axes
    )
