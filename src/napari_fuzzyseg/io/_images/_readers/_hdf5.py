"""HDF5. Each data set that could be an image is a scene; ilastik's axis tags name its axes."""

import json
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np

from ..._refusals import FileError
from .._formats import how_to_install
from .._levels import MAX_UNPACKED_BYTES, Window, plane_chunks
from .._scene import UNKNOWN_AXIS, BaseReader, Scene
from .._units import steps_from

_AXES = {axis.lower(): axis for axis in "TCZYX"} | {"time": "T", "channel": "C", "channels": "C"}


class Reader(BaseReader):
    format = "HDF5"
    needs_choice = True

    def __init__(self, path: Path) -> None:
        self._path, self.scene_names = path, []
        self._tags: dict[str, object] = {}  # by data set, where a project overrules its own
        with _open(path) as file:
            _require_plain(file, path.name)
            if "ilastikVersion" in file and "Input Data" in file:
                self._note_project(file)
            else:
                file.visititems(self._note)
            if not self.scene_names and (other := file.visititems_links(_other_file)):
                raise FileError(
                    f"{path.name} holds no image itself, but a link to {other}. Open that file."
                )
        self.other_scene_names = [f"/{name}" for name in self.scene_names]

    def scene(self, number: int) -> Scene:
        with _open(self._path) as file:
            data = file[self.scene_names[number]]
            require_readable(data, self._path)
            stated = self._tags.get(data.name), data.attrs.get("axistags")
            tags = _axis_tags(stated[0], data.ndim) or _axis_tags(stated[1], data.ndim)
            names = [tag["key"] for tag in tags] or [axis.label for axis in data.dims]
            axes = "".join(_AXES.get(str(name).lower(), UNKNOWN_AXIS) for name in names)
            if axes == 2 * UNKNOWN_AXIS:
                axes = "YX"
            level = DataSet(self._path, data, axes)
            return Scene(axes, [level], _steps(data, tags))

    def _note(self, name: str, item: object) -> None:
        if not (isinstance(item, h5py.Dataset) and item.dtype.kind in "buif" and item.size):
            return
        if sum(size > 1 for size in item.shape) >= 2:
            self.scene_names.append(name)

    def _note_project(self, file: h5py.File) -> None:
        """The images that were copied into an ilastik project, in the order of its list."""
        self.format = "ilastik project"
        for lane in sorted(file.get("Input Data/infos", [])):
            info = file["Input Data/infos"][lane].get("Raw Data", {})
            keys = "location", "inner_path", "datasetId", "axistags"
            location, inner, identifier, tags = (
                text_of(info[key][()]) if key in info else "" for key in keys
            )
            name = inner.strip("/") or f"Input Data/local_data/{identifier}"
            if location == "ProjectInternal" and name not in self.scene_names:
                self._note(name, file.get(name))
                self._tags[f"/{name}"] = tags
        if not self.scene_names:
            raise FileError(
                f"{self._path.name} is an ilastik project, which holds strokes but no image. Give "
                "the image that they were painted on first, and the project as its strokes."
            )


class DataSet:
    """The file is open only while a window is read, as HDF5 locks it against other programs."""

    def __init__(self, path: Path, data: h5py.Dataset, axes: str) -> None:
        self._path, self._name = path, data.name
        self.shape, self.dtype = data.shape, data.dtype
        if UNKNOWN_AXIS in axes:  # Short axes at the end are likely to be samples.
            n_short = int(self.shape[-1] <= 4 and len(axes) > 2)
            axes = "YX".rjust(len(axes) - n_short, "Z") + "C" * n_short
        self.chunks = data.chunks or plane_chunks(axes, self.shape)

    def __getitem__(self, window: Window) -> np.ndarray:
        with _open(self._path) as file:
            return file[self._name][window]


def require_readable(data: h5py.Dataset, path: Path) -> None:
    """Refuses what HDF5 would fill with zeros, or fail on only when it is read."""
    if data.external:
        raise FileError(
            f"{path.name} keeps its pixels in raw files elsewhere, which is not supported. Copy "
            "them into one file, for example with h5repack."
        )
    for source in data.virtual_sources() if data.is_virtual else []:
        if source.file_name != "." and not (path.parent / source.file_name).is_file():
            raise FileError(
                f"{path.name} takes pixels from {source.file_name}, which is missing. Keep all "
                "files of the set together."
            )
    if data.chunks and np.prod(data.chunks, dtype=float) * data.dtype.itemsize > MAX_UNPACKED_BYTES:
        raise ValueError(f"it states chunks of the shape {data.chunks}")
    settings = data.id.get_create_plist()
    for number in range(settings.get_nfilters()):
        code = settings.get_filter(number)[0]
        try:
            if not h5py.h5z.filter_avail(code):
                import_module("hdf5plugin")  # It adds LZ4, Blosc, Zstandard and others to h5py.
        except ImportError:
            raise FileError(
                f"{path.name} is compressed with HDF5's filter {code}, which needs hdf5plugin. "
                + how_to_install("hdf5plugin")
            ) from None


def text_of(value: object) -> str:
    """An attribute's text. Imaris stores it as an array of single letters."""
    if isinstance(value, np.ndarray):
        parts = value.ravel().tolist()
        value = b"".join(p if isinstance(p, bytes) else str(p).encode() for p in parts)
    if isinstance(value, bytes):
        stored = value
        try:
            value = stored.decode()
        except UnicodeDecodeError:
            value = stored.decode("latin-1")
    return "" if value is None else str(value).strip("\0 ")


def _other_file(name: str, link: object) -> str | None:
    return link.filename if isinstance(link, h5py.ExternalLink) else None


def _open(path: Path) -> h5py.File:
    """ilastik locks a project while it has it open, but never changes the images in it."""
    return h5py.File(path, "r", locking=False if path.suffix.lower() == ".ilp" else None)


def _require_plain(file: h5py.File, name: str) -> None:
    if "s00/resolutions" in file and "s00/subdivisions" in file:
        raise FileError(
            f"{name} is a BigDataViewer file, whose views and calibration are not read. Export "
            "it as OME-Zarr or OME-TIFF with Fiji."
        )


def _axis_tags(stated: object, n_axes: int) -> list[dict[str, object]]:
    """ilastik's, in the order of the array. Tags that do not fit it say nothing."""
    try:
        tags = json.loads(text_of(stated))["axes"]
        return tags if len([tag["key"] for tag in tags]) == n_axes else []
    except (LookupError, TypeError, ValueError):
        return []


def _steps(data: h5py.Dataset, tags: list[dict[str, object]]) -> dict[str, float]:
    """From Fiji's element_size_um, or from ilastik's resolutions where they have a unit."""
    sizes = np.ravel(data.attrs.get("element_size_um", [])).tolist()
    axes = "ZYX"[-len(sizes) :] if len(sizes) in (2, 3) else ""
    steps = steps_from((axis, size, "um") for axis, size in zip(axes, sizes, strict=False))
    try:
        units = dict(json.loads(text_of(data.attrs["axis_units"])))
    except (LookupError, TypeError, ValueError):
        return steps
    stated = [(str(tag["key"]), tag.get("resolution")) for tag in tags]
    return steps | steps_from((key.upper(), size, units.get(key)) for key, size in stated)
