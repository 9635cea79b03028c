"""Writes rows as a CSV file that spreadsheets open as it was meant."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from napari_fuzzyseg._core import replacing

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 4096


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """A row that lacks a column, or holds None or NaN in it, gets an empty cell."""
    columns = merged_columns(dict.fromkeys(map(tuple, rows)))
    _write(path, columns, ([row.get(column) for column in columns] for row in rows))


def write_frames(path: Path, frames: Iterable["pd.DataFrame"], columns: Sequence[str]) -> None:
    """One table of many, which need not be in memory together. Without rows, it has its header."""

    def rows() -> Iterator[Sequence[object]]:
        for frame in frames:
            for start in range(0, len(frame), _ROWS_AT_ONCE):
                part = frame.iloc[start : start + _ROWS_AT_ONCE]
                cells = (part[c].tolist() if c in part else [None] * len(part) for c in columns)
                yield from zip(*cells, strict=True)

    _write(path, columns, rows())


def merged_columns(headers: Iterable[Sequence[str]]) -> list[str]:
    """Every column once. One that only a later header has goes after its neighbour there."""
    columns: list[str] = []
    for header in headers:
        at = 0
        for column in header:
            if column not in columns:
                columns.insert(at, column)
            at = columns.index(column) + 1
    return columns


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with (
        replacing(path) as partial,
        # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
        partial.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        # All text is quoted, as some spreadsheets split at semicolons too.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.12g}")
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value[:1].isspace()
    ):
        return f"'{value}"
    return value
