"""The list of a CZI's sub-blocks, which tells what was scanned. Zeiss's library shows only 0."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._refusals import FileError

_HEADER = struct.Struct("<32x16x16s16siq")  # two identifiers, the file's part, the directory
_DIRECTORY = struct.Struct("<16sqqi124x")  # its name, two sizes, the number of entries
_ENTRY = struct.Struct("<2siqii6xi")
_DIMENSION = struct.Struct("<4sii4xi")  # name, start, size, stored size
_UNSUPPORTED_COMPRESSIONS = {1: "JPEG", 2: "LZW"}
_FIRST_CAMERA_COMPRESSION = 100


class Block(NamedTuple):
    place: dict[str, int]  # along each axis but X and Y
    box: tuple[int, int, int, int]  # top, bottom, left, right


def full_size_blocks(path: Path) -> list[Block]:
    """Those of the finest level."""
    size = path.stat().st_size
    with path.open("rb") as file:
        _, _, part, start = _HEADER.unpack(file.read(_HEADER.size))
        if not 0 < start <= size - _DIRECTORY.size:
            raise ValueError("its list of sub-blocks is missing")
        file.seek(start)
        name, allocated, used, count = _DIRECTORY.unpack(file.read(_DIRECTORY.size))
        if not name.startswith(b"ZISRAWDIRECTORY"):
            raise ValueError("its list of sub-blocks is missing")
        entries = file.read(min(max(allocated, used, 0), size))
    blocks, at = [], 0
    for _ in range(count):
        schema, _, offset, stored_in, compression, n_axes = _ENTRY.unpack_from(entries, at)
        at += _ENTRY.size
        if schema != b"DV" or not 0 < n_axes < 32:
            raise ValueError("its list of sub-blocks is damaged")
        if stored_in != part:
            raise FileError(
                f"{path.name} is a CZI in several files, which is not supported. Open it in ZEN, "
                "and save it as a single file."
            )
        _require_supported(compression, path.name)
        if not 0 < offset < size:
            raise ValueError("the file ends before its pixels do")
        listed = _DIMENSION.iter_unpack(entries[at : at + n_axes * _DIMENSION.size])
        axes = {axis.rstrip(b"\0").decode(): numbers for axis, *numbers in listed}
        at += n_axes * _DIMENSION.size
        (top, height, stored_height), (left, width, stored_width) = axes.pop("Y"), axes.pop("X")
        if stored_height in (0, height) and stored_width in (0, width):
            index = {axis: numbers[0] for axis, numbers in axes.items()}
            blocks.append(Block(index, (top, top + height, left, left + width)))
    if count > 0 and not blocks:
        raise FileError(
            f"{path.name} stores no pixels at its stated size, as with PALM images, which is not "
            "supported. Export it as OME-TIFF with ZEN."
        )
    return blocks


def covers(boxes: np.ndarray, height: int, width: int) -> bool:
    """Whether (top, bottom, left, right) boxes leave no pixel of a plane out."""
    for row in np.unique(np.append(boxes[:, 1], 0)):  # A gap starts at the top, or below a box.
        if 0 <= row < height:
            spans = boxes[(boxes[:, 0] <= row) & (row < boxes[:, 1]), 2:]
            spans = spans[spans[:, 0].argsort()]
            reached = np.maximum.accumulate(np.append(0, spans[:, 1]))
            if (np.append(spans[:, 0], width).clip(max=width) > reached).any():
                return False
    return True


def _require_supported(compression: int, name: str) -> None:
    if compression in _UNSUPPORTED_COMPRESSIONS or compression >= _FIRST_CAMERA_COMPRESSION:
        kind = _UNSUPPORTED_COMPRESSIONS.get(compression, "a camera's own method")
        raise FileError(
            f"{name} is compressed with {kind}, which is not supported in a CZI. Save it from ZEN "
            "uncompressed, or with zstd or JPEG XR."
        )
