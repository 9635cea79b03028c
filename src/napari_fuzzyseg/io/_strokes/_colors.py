"""Classes from the colours of a picture, or from its palette."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._refusals import FileError, warn
from ._limits import FEW_CLASSES, require_few_classes
from ._soft_edges import hardened, is_flat
from ._target import ImportedStrokes, Target, hex_color, packed_color

BLACK, WHITE, CLEAR = 0, 0xFFFFFF, -1


def tiff_palette(path: Path) -> dict[int, str]:
    """The colours of a look-up table, unless it is a grey ramp."""
    from tifffile import TiffFile

    with TiffFile(path) as file:
        table = file.pages.first.colormap
    if table is None or (table == table[0]).all():
        return {}
    return dict(enumerate(map(hex_color, table.T >> 8 if table.max() > 255 else table.T)))


def picture_palette(path: Path) -> tuple[np.ndarray, np.ndarray] | None:
    """The indices and the (entry, RGBA) table of a PNG or BMP that has them."""
    from .._images import open_picture

    with open_picture(path) as picture:
        if picture.mode != "P":
            return None
        indices = np.array(picture)
        picture.apply_transparency()
        entries = np.reshape(picture.getpalette("RGBA") or [], (-1, 4))
    table = np.zeros((256, 4), np.uint8)
    table[: len(entries)] = entries
    return indices, table


def from_palette(
    indices: np.ndarray, table: np.ndarray, target: Target, name: str
) -> ImportedStrokes:
    """Indices are ids, unless a program has shuffled the palette so that 0 is not the blank."""
    counts = np.bincount(indices.ravel(), minlength=len(table))
    codes, used = _codes(table.T), np.flatnonzero(counts)
    blank = _blank(codes[used], counts[used])
    is_shuffled = blank in codes[used] and blank != codes[0]
    if is_shuffled or hardened(indices, _offsets(codes, table[:, 3], blank), name) is not None:
        return from_colors(table.T[:, indices], target, name)
    if counts[0] and codes[0] not in (BLACK, WHITE, CLEAR):
        warn(
            f"In {name}, palette entry 0 ({packed_color(codes[0])}) counts as not painted. "
            "If it is a class, save the picture as RGB."
        )
    return ImportedStrokes(indices, {}, {int(i): hex_color(table[i, :3]) for i in used if i})


def from_colors(planes: np.ndarray, target: Target, name: str) -> ImportedStrokes:
    """One class for each colour of (channel, ...) planes: grey or RGB, perhaps with alpha."""
    if len(planes) == 2:
        planes = planes[[0, 0, 0, 1]]
    if planes.dtype.itemsize > 1 and planes[:3].max() > 255:
        planes = planes >> 8 * (planes.dtype.itemsize - 1)
    codes = _codes(planes)
    colors, counts = np.unique(codes, return_counts=True)
    blank = _blank(colors, counts)
    is_grey = blank == BLACK and np.array_equal(colors, (colors & 255) * 0x010101)
    if is_grey:  # Ids, saved as RGB.
        return ImportedStrokes(hard_ids((codes & 255).astype(np.uint8), name))
    require_painted(codes, len(colors), name)
    if (hard := _hard_codes(codes, planes, blank, name)) is not None:
        codes, colors = hard, np.unique(hard)
        _mention_soft_edges(map(packed_color, colors[colors != blank].tolist()), name)
    painted = colors[colors != blank]
    require_few_classes(len(painted), name)
    ids = target.ids_for(map(packed_color, painted.tolist()), name)
    table = np.zeros(len(colors), np.min_scalar_type(max(ids.values(), default=0)))
    table[colors != blank] = list(ids.values())
    legend = {number: color for color, number in ids.items()}
    return ImportedStrokes(table[np.searchsorted(colors, codes)], legend, dict(legend))


def hard_ids(labels: np.ndarray, name: str) -> np.ndarray:
    """Grey values as ids, without the shades of a soft brush."""
    values, counts = np.unique(labels, return_counts=True)
    require_painted(labels, len(values), name)
    canvas = 0
    if len(values) > 2 and values[-1] in (255, 65535) and 2 * counts[-1] > labels.size:
        canvas = int(values[-1])
    hard = None
    if len(values) <= 2**16:
        offsets = (values.astype(float)[:, None] - canvas) * min(1, 255 / max(1, values[-1]))
        hard = hardened(np.searchsorted(values, labels), offsets, name)
    if hard is not None and not canvas:
        labels = np.where(hard < 0, 0, values[hard]).astype(labels.dtype)
        values = np.unique(labels)
        _mention_soft_edges(map(str, values[values > 0].tolist()), name)
    elif hard is not None:
        raise FileError(
            f"{name} has soft-edged grey strokes on white. Paint on black, or in colours."
        )
    require_few_classes(int(np.count_nonzero(values)), name)
    if canvas and values[0] == 0:
        warn(
            f"Most of {name} is white ({canvas}), which counts as a class, while black is not "
            "painted. If white is the canvas, invert the picture."
        )
    if len(values) > FEW_CLASSES + 1:
        warn(
            f"Each of the {np.count_nonzero(values)} values in {name} counts as a class. If it "
            "marks each object separately, give all objects of a class one value."
        )
    return labels


def require_painted(picture: np.ndarray, n_shades: int, name: str) -> None:
    if n_shades > FEW_CLASSES and not is_flat(picture):
        require_few_classes(n_shades - 1, name)
        raise FileError(
            f"{name} has {n_shades} shades that change from pixel to pixel, as an image has. Give "
            "the image first, and then strokes that were painted on an empty layer."
        )


def _hard_codes(codes: np.ndarray, planes: np.ndarray, blank: int, name: str) -> np.ndarray | None:
    """The colours without the shades of a soft brush, or None if there are none."""
    keys = codes.astype(np.int64) << 8
    keys |= np.where(codes == CLEAR, 0, planes[3]).astype(np.uint8) if len(planes) == 4 else 255
    shades = np.unique(keys)
    hard = hardened(np.searchsorted(shades, keys), _offsets(shades >> 8, shades & 255, blank), name)
    return None if hard is None else np.where(hard < 0, blank, shades[hard] >> 8).astype(np.int32)


def _offsets(codes: np.ndarray, alphas: np.ndarray, blank: int) -> np.ndarray:
    """How each shade differs from the canvas. Thinner paint of a colour points the same way."""
    rgb = (codes[:, None] >> [16, 8, 0]) & 255
    cover = np.where(codes == CLEAR, 0, alphas / 255)[:, None]
    if blank == CLEAR:
        return cover * np.c_[rgb, np.full(len(rgb), 255)]
    return cover * (rgb - (blank & 255))


def _mention_soft_edges(classes: Iterable[str], name: str) -> None:
    warn(
        f"{name} was painted with a soft brush, or resized. The faint edges of its strokes are "
        f"left out, and its classes are {', '.join(classes)}. If those are wrong, paint with a "
        "hard brush."
    )


def _codes(planes: np.ndarray) -> np.ndarray:
    codes = np.zeros(planes.shape[1:], np.int32)
    for plane in planes[:3]:
        codes <<= 8
        codes |= plane.astype(np.uint8, copy=False)
    if len(planes) == 4:
        codes[planes[3] == 0] = CLEAR
    return codes


def _blank(colors: np.ndarray, counts: np.ndarray) -> int:
    """The colour of the canvas: none at all, white if that covers most of it, or else black."""
    if CLEAR in colors:
        return CLEAR
    return WHITE if 2 * counts[colors == WHITE].sum() > counts.sum() else BLACK
