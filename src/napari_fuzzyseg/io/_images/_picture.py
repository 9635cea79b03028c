"""PNG and JPEG. They cannot be read in parts, so the first read decodes and keeps the whole."""

import threading
from pathlib import Path

import numpy as np
from PIL import ImageFile, JpegImagePlugin, PngImagePlugin

from .._refusals import FileError
from ._scene import Planes, Scene, Window

MAX_PIXELS = 2**30


def open_picture(path: Path) -> ImageFile.ImageFile:
    """Like `Image.open`, but with our limit: Pillow's is global, and below real mosaics."""
    with path.open("rb") as file:
        is_png = file.read(4) == b"\x89PNG"
    picture = (PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile)(path)
    if picture.width * picture.height > MAX_PIXELS:
        picture.close()
        raise FileError(
            f"{path.name} has {picture.width} x {picture.height} pixels, and the limit for PNG "
            f"and JPEG is {MAX_PIXELS:,}. Convert it to a tiled OME-TIFF."
        )
    return picture


class Reader:
    format = "PNG or JPEG"

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._decoded: np.ndarray | None = None
        self.scene_names = [path.stem]
        with open_picture(path) as picture:
            self.format = str(picture.format)
            self._mode = _mode_to_read(picture)
            self._deep = ";16" in str(picture.tile[0][3])
            self._shape: tuple[int, ...] = picture.height, picture.width
            if self._deep and str(picture.tile[0][3]).startswith("LA"):
                self._mode = "LA"
        if self._mode in ("LA", "RGB", "RGBA"):
            self._shape += (len(self._mode),)

    def scene(self, number: int) -> Scene:
        dtype = np.uint16 if self._deep else np.uint8
        level = Planes(self._shape, dtype, (256, 256, *self._shape[2:]), self._read)
        return Scene("YXC"[: len(self._shape)], [level], is_rgb=self._mode.startswith("RGB"))

    def close(self) -> None:
        self._decoded = None

    def _read(self, plane: tuple[int, ...], window: Window) -> np.ndarray:
        with self._lock:
            if self._decoded is None:
                self._decoded = self._decode()
            return self._decoded[window]

    def _decode(self) -> np.ndarray:
        if self._deep and len(self._shape) == 3:  # Pillow would keep only the upper 8 bits.
            from imagecodecs import png_decode

            return png_decode(self._path.read_bytes())
        with open_picture(self._path) as picture:
            as_stored = self._deep or picture.mode == self._mode
            return np.asarray(picture if as_stored else picture.convert(self._mode))


def _mode_to_read(picture: ImageFile.ImageFile) -> str:
    if picture.mode == "P" and picture.palette is not None:
        table = bytes(picture.palette.palette)
        return "L" if table[0::3] == table[1::3] == table[2::3] else "RGB"
    return {"1": "L", "CMYK": "RGB"}.get(picture.mode, picture.mode)
