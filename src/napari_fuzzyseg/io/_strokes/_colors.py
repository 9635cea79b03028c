"""Classes from the colours of a picture, or from its palette."""

from pathlib import Path

import numpy as np

from .._refusals import warn
from ._limits import require_few_classes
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


def png_palette(path: Path) -> tuple[np.ndarray, np.ndarray] | None:
    """The indices and the (entry, RGBA) table of a PNG that has them."""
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
    if blank in codes[used] and blank != codes[0]:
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
    painted = colors[colors != blank]
    require_few_classes(len(painted), name)
    if blank == BLACK and np.array_equal(painted, (painted & 255) * 0x010101):
        return ImportedStrokes((codes & 255).astype(np.uint8))  # Ids, saved as grey RGB.
    ids = target.ids_for(map(packed_color, painted.tolist()), name)
    table = np.zeros(len(colors), np.min_scalar_type(max(ids.values(), default=0)))
    table[colors != blank] = list(ids.values())
    legend = {number: color for color, number in ids.items()}
    return ImportedStrokes(table[np.searchsorted(colors, codes)], legend, dict(legend))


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
