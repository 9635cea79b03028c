"""Finds the reader for a file, and imports only that one."""

import re
from importlib import import_module
from pathlib import Path

from .._refusals import FileError, refusing
from ._scene import Reader

# Content decides, because extensions are often wrong.
_SIGNATURES = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "tiff",
    (b"\x89PNG", b"\xff\xd8\xff"): "picture",
    (b"ZISRAWFILE",): "czi",
    (b"\xda\xce\xbe\x0a", b"\0\0\0\x0cjP  "): "nd2",
    (b"\x70\0\0\0",): "lif",
    (b"PK\x03\x04",): "zarr",
}
_OPTIONAL_PACKAGES = {"czi": "pylibCZIrw", "nd2": "nd2", "lif": "liffile"}

_ENDINGS = "tif tiff btf tf2 tf8 svs ndpi qptiff lsm png jpg jpeg czi nd2 lif zarr zarr.zip"


def image_patterns() -> list[str]:
    """The names of files that can be opened, such as "*.tif"."""
    return [f"*.{ending}" for ending in _ENDINGS.split()]


def is_image(path: Path) -> bool:
    """Whether a batch takes this entry of a folder. Sidecars and hidden files are left out."""
    if path.name.startswith("."):
        return False
    if path.is_dir():
        return any((path / mark).is_file() for mark in ("zarr.json", ".zgroup", ".zarray"))
    return image_stem(path) != path.name and path.name.lower().endswith(
        tuple(pattern[1:] for pattern in image_patterns())
    )


def image_stem(path: Path) -> str:
    """The name without its format's ending: "a.b" for a.b.ome.tif."""
    endings = "|".join(re.escape(pattern[1:]) for pattern in image_patterns())
    return re.sub(rf"(?<=.)(\.ome)?({endings})$", "", path.name, flags=re.IGNORECASE)


def format_of(path: Path) -> str | None:
    if path.is_dir():
        return "zarr"
    with refusing(path, "a file"), path.open("rb") as file:
        start = file.read(16)
    return next((name for marks, name in _SIGNATURES.items() if start.startswith(marks)), None)


def open_reader(path: Path) -> Reader:
    name = format_of(path)
    if name is None:
        raise FileError(
            f"{path.name} is not a TIFF, OME-Zarr, PNG, JPEG, CZI, ND2 or LIF image, or it is "
            "damaged. Export it as OME-TIFF, for example with Fiji or QuPath."
        )
    try:
        module = import_module(f"._{name}", __package__)
    except ImportError as error:
        if name not in _OPTIONAL_PACKAGES:
            raise
        package = _OPTIONAL_PACKAGES[name]
        raise FileError(
            f"To read {path.name}, the {name.upper()} reader is needed ({error}). "
            f"Install it with: python -m pip install {package}"
        ) from error
    with refusing(path, module.Reader.format):
        return module.Reader(path)
