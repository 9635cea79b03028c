"""The table of formats. It finds the reader for a file, and imports only that one."""

import re
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from .._refusals import FileError, refusing
from . import _marks as marks
from ._scene import BaseReader


class Format(NamedTuple):
    name: str
    module: str  # which holds its `Reader`
    endings: str
    # Given the path and its first bytes. Content decides, because endings are often wrong.
    recognises: Callable[[Path, bytes], bool]
    package: str = ""  # what to install if the reader cannot be imported
    part_endings: str = ""  # of files that open too, but that another file stands for in a batch


ZARR = Format("OME-Zarr", "_readers._zarr", "zarr zarr.zip ozx", marks.is_zip)
SLICES = Format("a folder of slices", "_readers._slices", "", lambda *_: False)
# The first row that recognises a file reads it. A folder is ZARR or SLICES.
FORMATS = (
    Format(
        "TIFF",
        "_tiff",
        "tif tiff btf tf2 tf8 svs ndpi qptiff scn lsm stk",
        marks.is_tiff,
        part_endings="companion.ome",
    ),
    ZARR,
    Format("PNG, JPEG or BMP", "_readers._picture", "png jpg jpeg bmp", marks.is_picture),
    Format("CZI", "_readers._czi", "czi", marks.is_czi, "pylibCZIrw"),
    Format("ND2", "_readers._nd2", "nd2", marks.is_nd2, "nd2"),
    Format("Imaris", "_readers._imaris", "ims", marks.is_imaris),
    Format("HDF5", "_readers._hdf5", "h5 hdf5 hdf", marks.is_hdf5),
    Format("NIfTI", "_readers._nifti", "nii nii.gz hdr", marks.is_nifti, "nibabel", "img"),
    Format("MRC", "_readers._mrc", marks.MRC_ENDINGS, marks.is_mrc, "mrcfile"),
    Format("ENVI", "_readers._envi", "hdr", marks.is_envi, part_endings="bsq bil bip img"),
    Format("LIF", "_readers._lif", "lif", marks.is_lif, "liffile"),
)
# It is tried on any other file. These endings are the common ones among them.
FALLBACK = Format(
    "a BioIO format", "_readers._bioio", "dv r3d oib oif oir vsi zvi", lambda *_: True, "bioio"
)
# These start as a TIFF or a JPEG, but that is only a preview of pixels that lie elsewhere.
_PREVIEWS = {
    "vsi": "an Olympus VSI slide",
    "mrxs": "a 3DHISTECH MRXS slide",
    **dict.fromkeys(("arw", "cr2", "dng", "nef", "pef"), "a camera's raw file"),
}
_MAIN_ENDINGS = [ending for row in (*FORMATS, FALLBACK) for ending in row.endings.split()]
_ENDINGS = list(dict.fromkeys(_MAIN_ENDINGS + " ".join(f.part_endings for f in FORMATS).split()))
_ENDING = re.compile(
    rf"(?<=.)(?:\.ome)?\.({'|'.join(map(re.escape, _ENDINGS))})\Z", re.IGNORECASE | re.DOTALL
)
_METAXPRESS_THUMBNAIL = re.compile(r"_w\d+_thumb[0-9a-f-]*\.tif\Z", re.IGNORECASE)


def image_patterns() -> list[str]:
    """The names of files that can be opened, such as "*.tif"."""
    return [f"*.{ending}" for ending in _ENDINGS]


def image_stem(path: Path) -> str:
    """The name without its format's ending: "a.b" for a.b.ome.tif."""
    return _ENDING.sub("", path.name)


def has_image_name(path: Path) -> bool:
    """By its name alone. Hidden files, thumbnails and a header's data file are left out."""
    found = _ENDING.search(path.name)
    is_aside = path.name.startswith(".") or _METAXPRESS_THUMBNAIL.search(path.name)
    return bool(found and found[1].lower() in _MAIN_ENDINGS and not is_aside)


def is_image(path: Path) -> bool:
    """Whether a batch takes this entry of a folder, so that it takes each image once.

    A folder is one image only if it is a Zarr store. Of an image in several files, the first
    stands for all. A damaged image counts, so that it is reported in its turn.
    """
    try:
        if path.is_dir():
            return not path.name.startswith(".") and _is_zarr_folder(path)
        if not has_image_name(path):
            return False
        if path.suffix.lower() in (".hdr", ".map", ".rec", ".st", ".ali"):
            start = _start_of(path)  # Other programs use these endings for text.
            return marks.is_envi(path, start) or b"\0" in start
    except OSError:
        return has_image_name(path)
    if ".ome.t" in path.name.lower() or ".ome.btf" in path.name.lower():
        return not import_module("._tiff", __package__).is_later_part(path)
    return True


def has_slices(folder: Path) -> bool:
    """Whether `read_image` would try a folder as a stack. A batch takes its files one by one."""
    try:
        return any(has_image_name(entry) and entry.is_file() for entry in folder.iterdir())
    except OSError:
        return False


def format_of(path: Path) -> Format | None:
    with refusing(path, "a file"):
        if path.is_dir():
            return ZARR if _is_zarr_folder(path) else SLICES
        start = _start_of(path)
        if _preview_of(path, start):
            return None
        return next((row for row in FORMATS if row.recognises(path, start)), None)


def open_reader(path: Path) -> BaseReader:
    row = format_of(path) or FALLBACK
    if row is FALLBACK and path.name in (*marks.ZARR_FILES, ".zattrs"):
        raise FileError(f"{path} only describes an OME-Zarr. Give the folder that holds it.")
    try:
        reader = import_module(f".{row.module}", __package__).Reader
    except ImportError as error:
        if row is FALLBACK:
            raise unknown_format(path) from None
        if not row.package:
            raise
        raise FileError(
            f"To read {path.name}, the {row.name} reader is needed ({error}). "
            + how_to_install(row.package)
        ) from error
    with refusing(path, row.name):
        return reader(path)


def unknown_format(path: Path) -> FileError:
    names = [row.name.replace(" or", ",") for row in FORMATS]
    ending = path.suffix.lower()
    problem = (
        f"{path.name} is not a {', '.join(names[:-1])} or {names[-1]} image, or it is damaged. "
        "Export it as OME-TIFF, for example with Fiji or QuPath."
    )
    if kind := _preview_of(path, _start_of(path)):
        problem = (
            f"{path.name} is {kind}, of which only a preview could be read. Export it as "
            "OME-TIFF, for example with QuPath, or with the maker's program."
        )
    elif ending[1:] in _MAIN_ENDINGS and ending[1:] not in FALLBACK.endings.split():
        return FileError(problem)
    plugin = "bioio-dv" if ending in (".dv", ".r3d") else "bioio-bioformats"
    return FileError(
        f"{problem} Other formats open if a BioIO reader for them is installed. "
        + how_to_install(f"bioio {plugin}")
    )


def how_to_install(packages: str) -> str:
    """Those who installed napari as an app have no shell in which `python` is napari's."""
    in_napari = (
        "In napari, open the console (Window > console), enter "
        f"%pip install {packages} and restart. "
    )
    return (
        f"{in_napari if 'napari' in sys.modules else ''}In a shell, with the Python at "
        f"{sys.executable}: python -m pip install {packages}"
    )


def _preview_of(path: Path, start: bytes) -> str | None:
    ending = path.suffix.lower()[1:]
    if ending == "ims" and marks.is_tiff(path, start):
        return "a file of Imaris 3"
    return _PREVIEWS.get(ending)


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(marks.N_BYTES)


def _is_zarr_folder(path: Path) -> bool:
    """A zarr.json that has strayed into a folder of images does not make that folder a store."""
    if not any((path / name).is_file() for name in marks.ZARR_FILES):
        return False
    if path.suffix.lower() == ".zarr":
        return True
    return not any(has_image_name(entry) for entry in path.iterdir())
