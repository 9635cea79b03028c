"""TIFF's colour models, turned into the grey or RGB values that are seen."""

from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, TiffPageSeries

from ..._refusals import FileError
from .._levels import ColorModel
from .._scene import Scene

_JPEG = COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY
_JPEG_2000 = 33003, 33004, 33005, 34712
# Between neighbours in a look-up table that stands for intensities, out of 255.
_SMOOTH_STEP = 24


def with_colors(scene: Scene, series: TiffPageSeries, name: str) -> Scene:
    page, dtype = series.keyframe, np.dtype(series.dtype)
    kind, axis = page.photometric, series.axes.find("S")
    is_decoded_to_rgb = page.planarconfig == PLANARCONFIG.CONTIG and (
        page.compression in _JPEG + _JPEG_2000
    )
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and is_decoded_to_rgb):
        return replace(scene, is_rgb=True)
    if kind == PHOTOMETRIC.MINISBLACK or series.kind == "lsm":
        return scene
    if kind == PHOTOMETRIC.MINISWHITE:
        return _white_is_zero(scene, series)
    if kind == PHOTOMETRIC.PALETTE:
        return _palette(scene, series)
    is_bytes = dtype == np.uint8 and page.samplesperpixel == 3
    is_cmyk = dtype.kind == "u" and page.samplesperpixel == 4 and page.tags.valueof(332, 1) == 1
    if kind == PHOTOMETRIC.SEPARATED and is_cmyk:
        convert = _from_cmyk
    elif kind == PHOTOMETRIC.YCBCR and is_bytes and not page.is_subsampled:
        convert = _from_ycbcr
    elif kind == PHOTOMETRIC.CIELAB and is_bytes:
        convert = _from_lab
    else:
        raise FileError(
            f"{name} stores its colours as {getattr(kind, 'name', kind)}, in a form that is not "
            "supported. Save it as an RGB or grey TIFF."
        )
    return replace(scene, color_model=ColorModel(convert, axis, 3, dtype))


def _white_is_zero(scene: Scene, series: TiffPageSeries) -> Scene:
    """To ImageJ this is only an inverted look-up table, and masks of one bit keep their sense."""
    page, dtype = series.keyframe, np.dtype(series.dtype)
    if page.parent.is_imagej or dtype.kind == "b" or "PhotometricInterpretation" not in page.tags:
        return scene
    if dtype.kind != "u" or "S" in series.axes:
        notice = "stores white as 0, so other programs show it inverted. It is read as stored."
        return replace(scene, notices=[*scene.notices, notice])
    invert = partial(np.subtract, dtype.type(2**page.bitspersample - 1))
    notice = (
        "stores white as 0. Its values are inverted, so that bright is high as in other images."
    )
    return replace(
        scene, color_model=ColorModel(invert, None, 1, dtype), notices=[*scene.notices, notice]
    )


def _palette(scene: Scene, series: TiffPageSeries) -> Scene:
    """A smooth table only tints intensities. Any other makes the stored numbers arbitrary."""
    stored = series.keyframe.colormap
    if stored is None or "S" in series.axes or series.kind == "ome":
        return scene
    table = (stored >> 8 if stored.max() > 255 else stored).T.astype(np.uint8)
    if _is_tint(table.astype(int)):
        return scene
    if series.kind in ("generic", "uniform") and len(series) == 1:
        model = ColorModel(lambda block: table[block[..., 0].astype(int)], None, 3, table.dtype)
        return replace(scene, color_model=model)
    # Scientific programs colour label images in this way, and their numbers must stay.
    notice = (
        "has a palette of colours, which is not applied: its pixels are read as their numbers. "
        "If it is a colour picture, save it as RGB."
    )
    return replace(scene, notices=[*scene.notices, notice])


def _is_tint(table: np.ndarray) -> bool:
    # Electron microscopes give a few entries of a grey ramp to their annotations.
    ramp = np.linspace(0, 255, len(table))[:, None]
    if (np.abs(table - ramp) <= 2).all(axis=1).mean() > 0.75:
        return True
    # The first and last entries may flag dark and saturated pixels.
    return len(table) > 16 and np.abs(np.diff(table[1:-1], axis=0)).max() <= _SMOOTH_STEP


def _from_cmyk(block: np.ndarray) -> np.ndarray:
    white = np.iinfo(block.dtype).max
    return np.rint((white - block[..., :3]) * (1 - block[..., 3:] / white))


def _from_ycbcr(block: np.ndarray) -> np.ndarray:
    """With TIFF's default coefficients, which are those of JPEG."""
    to_rgb = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])
    return np.rint((block - [0.0, 128, 128]) @ to_rgb.T).clip(0, 255)


def _from_lab(block: np.ndarray) -> np.ndarray:
    from skimage.color import lab2xyz, xyz2rgb

    lab = np.concatenate([block[..., :1] * (100 / 255), block[..., 1:].astype(np.int8)], axis=-1)
    return np.rint(255 * xyz2rgb(lab2xyz(lab)))
