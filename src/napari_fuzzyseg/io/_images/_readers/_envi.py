"""ENVI cubes: a text header, and a file of raw values beside it.

People edit these headers, so any encoding, case and line ending is read. Spectral Python reads
only the system's encoding, and takes an interleave that it does not know for BSQ.
"""

import codecs
import re
from functools import partial
from pathlib import Path

import numpy as np

from ..._refusals import FileError
from .._levels import Level, Planes, Raw, Window
from .._marks import ENVI_DATA_ENDINGS, beside, envi_header
from .._scene import BaseReader, Scene
from .._units import factor_of, steps_from

MAX_HEADER_BYTES = 2**22
_AXES = {"bsq": "CYX", "bil": "YCX", "bip": "YXC"}
_DTYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_LAYOUT = "samples", "lines", "bands", "data type", "interleave", "byte order", "header offset"


class Reader(BaseReader):
    format = "ENVI"

    def __init__(self, path: Path) -> None:
        self._header = header = envi_header(path) or path
        self._fields = self._parse(_text_of(header))
        self._data = self._data_file() if header == path else path
        self.scene_names = [header.stem]

    def scene(self, number: int) -> Scene:
        self._require_plain_cube()
        sizes = {"C": self._whole("bands"), "Y": self._whole("lines"), "X": self._whole("samples")}
        interleave = self._fields.get("interleave", "bsq" if sizes["C"] == 1 else "").lower()
        if interleave not in _AXES:
            raise self._refusal("interleave", "bsq, bil or bip")
        axes, offset = _AXES[interleave], self._whole("header offset", "0")
        shape = [sizes[axis] for axis in axes]
        raw = Raw(self._data, offset, axes, shape, self._dtype()).require_whole()
        level: Level = raw
        if (blank := self._blank_value(raw.dtype)) is not None:
            read = partial(_without, blank, raw, axes.index("C"))
            level = Planes(raw.shape, raw.dtype, raw.chunks, read)
        notices = []
        if (excess := self._data.stat().st_size - raw.end) >= (raw.end - offset) // sizes["Y"]:
            notices.append(
                f"has {excess:,} more bytes of data than its header describes. Check samples, "
                "lines, bands and data type: if one is wrong, the image is scrambled."
            )
        return Scene(
            axes,
            [level],
            self._steps(),
            self._band_names(),
            has_gaps=blank is not None,
            notices=notices,
            files=[self._header, self._data],
        )

    def _parse(self, text: str) -> dict[str, str]:
        fields: dict[str, str] = {}
        lines = (line.strip() for line in text.splitlines() if not line.lstrip().startswith(";"))
        for line in lines:
            key, equals, value = line.partition("=")
            key, parts = " ".join(key.lower().split()), [value.strip()]
            while parts[0].startswith("{") and "}" not in parts[-1]:
                if (following := next(lines, None)) is None:
                    raise FileError(
                        f'In {self._header.name}, "{key}" lacks its closing }}. Add it.'
                    )
                parts.append(following)
            value = " ".join(parts)
            if value.startswith("{"):
                value = value[1 : value.rindex("}")].strip()
            if equals and fields.setdefault(key, value) != value and key in _LAYOUT:
                raise FileError(
                    f'{self._header.name} gives "{key}" twice: {fields[key]} and {value}. Keep one.'
                )
        return fields

    def _data_file(self) -> Path:
        header = self._header
        found = list(dict.fromkeys(filter(None, map(partial(beside, header), ENVI_DATA_ENDINGS))))
        if not found:
            raise FileError(
                f"{header.name} is only a header. Its data file, such as {header.stem}.img or "
                f"{header.stem}.raw, is missing. Keep both in one folder."
            )
        if len(found) > 1 and found[0].name != header.stem:
            raise FileError(
                f"{header.name} could describe {' or '.join(path.name for path in found)}. Give "
                "the data file instead of the header."
            )
        return found[0]

    def _require_plain_cube(self) -> None:
        fields = self._fields
        kinds = {
            "a spectral library": "library" in fields.get("file type", "").lower(),
            "compressed": fields.get("file compression", "0") != "0",
            "stored with frame offsets": any(
                re.search("[1-9]", fields.get(f"{size} frame offsets", ""))
                for size in ("major", "minor")
            ),
        }
        if kind := next((kind for kind, applies in kinds.items() if applies), None):
            raise FileError(
                f"{self._header.name} is {kind}, which is not supported. Save it as a plain ENVI "
                "image."
            )

    def _dtype(self) -> np.dtype:
        if (code := self._whole("data type")) not in _DTYPES:
            raise self._refusal("data type", "1 to 5 or 12 to 15; complex values are not supported")
        if (order := self._whole("byte order", "0" if code == 1 else "")) > 1:
            raise self._refusal("byte order", "0 or 1")
        return np.dtype("<>"[order] + _DTYPES[code])

    def _whole(self, key: str, default: str = "") -> int:
        found = re.fullmatch(r"\+?([0-9]{1,18})(\.0{1,2})?", self._fields.get(key, default))
        if not found:
            raise self._refusal(key, "a whole number")
        return int(found[1])

    def _refusal(self, key: str, wanted: str) -> FileError:
        stated = f"is {self._fields[key][:40]!r}" if key in self._fields else "is missing"
        return FileError(f'In {self._header.name}, "{key}" {stated}. It must be {wanted}.')

    def _blank_value(self, dtype: np.dtype) -> float | None:
        """What stands where nothing was measured."""
        if not (stated := self._fields.get("data ignore value")):
            return None
        try:
            value = float(stated)
        except ValueError:
            raise self._refusal("data ignore value", "a number with a decimal point") from None
        with np.errstate(over="ignore"):
            return float(dtype.type(value)) if dtype.kind == "f" else value

    def _list(self, key: str) -> list[str]:
        return [item.strip() for item in self._fields.get(key, "").split(",") if item.strip()]

    def _band_names(self) -> list[str]:
        """The bands' own names, or their wavelengths if the names only count them."""
        unit = self._fields.get("wavelength units", "")
        label = {1e-3: " nm", 1.0: " µm"}.get(factor_of("X", unit) or 0, "")
        try:
            waves = [f"{float(wave):.7g}{label}" for wave in self._list("wavelength")]
        except ValueError:
            waves = []
        names, count = self._list("band names"), self._whole("bands")
        is_numbered = all(re.search(r"\bband \d+", name, re.IGNORECASE) for name in names)
        return waves if len(waves) == count and (is_numbered or len(names) != count) else names

    def _steps(self) -> dict[str, float]:
        """From "pixel size", or from "map info", whose metres need not be named."""
        for key, first in ("pixel size", 0), ("map info", 5):
            items = self._list(key)
            units = [item.partition("=")[2] for item in items if item.lower().startswith("units")]
            is_utm = key == "map info" and items[:1] == ["UTM"]
            # With decimal commas, a list has more numbers than it should.
            is_clear = key == "map info" or len(items) - len(units) == 2
            if len(items) >= first + 2 and (units or is_utm) and is_clear:
                sizes = zip("XY", items[first : first + 2], strict=True)
                return steps_from((axis, size, (units or ["m"])[0]) for axis, size in sizes)
        return {}


def _without(
    blank: float, raw: Raw, axis: int, plane: tuple[int, ...], window: Window
) -> np.ndarray:
    """A band may really be dark, so a blank of 0 counts only where every band has it."""
    bands = raw[(*window[:axis], slice(0, raw.shape[axis]), *window[axis + 1 :])]
    block = bands[(slice(None),) * axis + (window[axis],)]
    gaps = (bands == blank).all(axis, keepdims=True) if blank == 0 else block == blank
    return np.ma.masked_array(block, np.broadcast_to(gaps, block.shape))


def _text_of(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise ValueError(f"its header is longer than {MAX_HEADER_BYTES:,} bytes")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
