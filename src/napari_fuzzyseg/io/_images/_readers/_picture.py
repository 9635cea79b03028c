"""PNG, JPEG and BMP. They are not read in parts: the first read decodes and keeps the whole."""

import warnings
from pathlib import Path

import numpy as np
from PIL import BmpImagePlugin, Image, ImageFile, JpegImagePlugin, PngImagePlugin

from ..._refusals import FileError
from .._levels import Unpacked
from .._scene import BaseReader, Scene, orientation_notice

MAX_PIXELS = 2**30
_BY_START = {b"\x89P": PngImagePlugin.PngImageFile, b"BM": BmpImagePlugin.BmpImageFile}


def open_picture(path: Path) -> ImageFile.ImageFile:
    """Like `Image.open`, but with our limit: Pillow's is global, and below real mosaics."""
    with path.open("rb") as file:
        start = file.read(2)
    picture = _BY_START.get(start, JpegImagePlugin.JpegImageFile)(path)
    if picture.width * picture.height > MAX_PIXELS:
        picture.close()
        raise FileError(
            f"{path.name} has {picture.width} x {picture.height} pixels, and the limit for "
            f"{picture.format} is {MAX_PIXELS:,}. Convert it to a tiled OME-TIFF."
        )
    return picture


class Reader(BaseReader):
    def __init__(self, path: Path) -> None:
        self._path, self.scene_names = path, [path.stem]
        with open_picture(path) as picture:
            if getattr(picture, "n_frames", 1) > 1:
                raise FileError(
                    f"{path.name} is an animated PNG, which is not supported. Save its frames as "
                    "a TIFF stack, or as a folder of pictures."
                )
            self.format = str(picture.format)
            self._mode = _mode_to_read(picture)
            self._deep = self.format == "PNG" and ";16" in str(picture.tile[0][3])
            self._shape: tuple[int, ...] = picture.height, picture.width
            self._notices = orientation_notice(_orientation(picture))
            if self._deep and str(picture.tile[0][3]).startswith("LA"):
                self._mode = "LA"
        if self._mode in ("LA", "RGB", "RGBA"):
            self._shape += (len(self._mode),)

    def scene(self, number: int) -> Scene:
        axes = "YXC"[: len(self._shape)]
        level = Unpacked(axes, self._shape, np.uint16 if self._deep else np.uint8, self._decode)
        return Scene(axes, [level], is_rgb=self._mode.startswith("RGB"), notices=self._notices)

    def _decode(self) -> np.ndarray:
        if self._deep and len(self._shape) == 3:  # Pillow would keep only the upper 8 bits.
            from imagecodecs import png_decode

            return png_decode(self._path.read_bytes())[..., : self._shape[2]]
        with open_picture(self._path) as picture:
            as_stored = self._deep or picture.mode == self._mode
            return np.asarray(picture if as_stored else picture.convert(self._mode))


def _mode_to_read(picture: ImageFile.ImageFile) -> str:
    if picture.mode == "P" and picture.palette is not None:
        table, step = bytes(picture.palette.palette), len(picture.palette.rawmode or "RGB")
        return "L" if table[0::step] == table[1::step] == table[2::step] else "RGB"
    return {"1": "L", "CMYK": "RGB"}.get(picture.mode, picture.mode)


def _orientation(picture: ImageFile.ImageFile) -> object:
    """Pillow's `getexif` would decode a whole PNG."""
    tags = Image.Exif()
    try:
        with warnings.catch_warnings(action="ignore"):
            tags.load(picture.info.get("exif", b""))
            return tags.get(274)
    except Exception:  # Damaged tags do not spoil the pixels.
        return None
