"""Writes rows as a CSV file that spreadsheets open as it was meant."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari_fuzzyseg._core import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A row that lacks a column, or holds None in it, gets an empty cell."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with (
        replacing(path) as partial,
        # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
        partial.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        # All text is quoted, as some spreadsheets split at semicolons too.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value[:1].isspace()
    ):
        return f"'{value}"
    return float(f"{value:.12g}") if isinstance(value, float) else value
