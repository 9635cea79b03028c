"""A table that is sorted and filtered without moving its cells."""

import csv
import io as memory
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from psygnal import Signal

from napari_fuzzyseg import io

if TYPE_CHECKING:
    import pandas as pd

    from napari_fuzzyseg.objects import Row

MOST_BINS = 40
Limits = tuple[float, float]


class Histogram(NamedTuple):
    edges: np.ndarray
    counts: np.ndarray  # of all rows
    kept: np.ndarray  # of those that pass every filter
    names: list[str]  # For a column of text, what the values 0, 1... stand for.


class Table:
    """A *record* is a row of the frame; a *row* is a place in the sorted, filtered table."""

    filtered = Signal()

    def __init__(self, frame: "pd.DataFrame", shown: list[str] | None = None) -> None:
        self.frame = frame
        self.columns: list[str] = list(frame) if shown is None else shown
        self._cells = {name: frame[name].to_numpy() for name in frame}
        self._numbers: dict[str, tuple[np.ndarray, list[str]]] = {}
        self.limits: dict[str, Limits] = {}
        self.sorting: tuple[str, bool] | None = None  # the column, and whether it descends
        self.passes = np.ones(len(frame), bool)
        self.records = self._order = np.arange(len(frame))  # by row

    def __len__(self) -> int:
        return len(self.records)

    def is_text(self, column: str) -> bool:
        return self._cells[column].dtype.kind not in "fiu"

    def text(self, row: int, column: str) -> str:
        value = self._cells[column][self.records[row]]
        if not isinstance(value, float | np.floating):
            return _in_words(value)
        if math.isnan(value := float(value)):
            return ""
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"

    def record(self, row: int) -> "Row":
        return {name: cells[self.records[row]] for name, cells in self._cells.items()}

    def row_of(self, record: int) -> int | None:
        found = np.flatnonzero(self.records == record)
        return int(found[0]) if len(found) else None

    def find(self, column: str, value: object) -> int | None:
        found = np.flatnonzero(self._cells[column][self.records] == value)
        return int(found[0]) if len(found) else None

    def sort(self, column: str, descending: bool = False) -> None:
        """Empty cells come last either way."""
        values = self._numbered(column)[0]
        self.sorting = column, descending
        self._order = np.argsort(-values if descending else values, kind="stable")
        self.records = self._order[self.passes[self._order]]

    def limit(self, column: str, low: float, high: float) -> None:
        """Keep the rows from `low` to `high`, both included. Other columns' limits stay."""
        if not low <= high:
            raise ValueError(f"No value lies from {low:g} up to {high:g}. Swap the two limits.")
        self.limits[column] = low, high
        if (low, high) == (-math.inf, math.inf):
            del self.limits[column]
        self._filter()

    def clear_limits(self) -> None:
        self.limits = {}
        self._filter()

    def arrange_like(self, other: "Table") -> None:
        """Text has other numbers in another table, so its limits are not carried over."""
        alike = [name for name in other.limits if name in self._cells and not self.is_text(name)]
        self.limits = {name: other.limits[name] for name in alike}
        if other.sorting and other.sorting[0] in self._cells:
            self.sort(*other.sorting)
        self._filter()

    def describe_limits(self) -> str:
        def describe(column: str, low: float, high: float) -> str:
            if names := self._numbered(column)[1]:
                kept = [name for at, name in enumerate(names) if low <= at <= high]
                return f"{column}: {', '.join(kept[:4]) or 'none'}{'...' * (len(kept) > 4)}"
            if math.isinf(low) != math.isinf(high):
                return f"{column} ≤ {high:g}" if math.isinf(low) else f"{column} ≥ {low:g}"
            return f"{column} from {low:g} to {high:g}"

        return "; ".join(describe(column, *limits) for column, limits in self.limits.items())

    def histogram(self, column: str) -> Histogram:
        values, names = self._numbered(column)
        finite = np.isfinite(values)
        known = values[finite]
        is_whole = len(known) and abs(known[0]) < 2**50 and not (known % 1).any()
        if is_whole and np.ptp(known) < MOST_BINS:
            edges = np.arange(known.min() - 0.5, known.max() + 1)
        else:
            bins = min(MOST_BINS, max(10, round(2 * math.sqrt(len(known)))))
            # Values that differ only by rounding leave no room for bins.
            flat = len(known) and np.ptp(known) <= 1e-9 * abs(known[0])
            margin = max(0.5, abs(known[0]) / 100) if flat else 0
            low, high = (known.min() - margin, known.max() + margin) if len(known) else (0, 1)
            edges = np.linspace(low, high, bins + 1)
        counts, kept = (np.histogram(values[m], edges)[0] for m in (finite, finite & self.passes))
        return Histogram(edges, counts, kept, names)

    def as_shown(self) -> "pd.DataFrame":
        """A copy of the rows in their order, with every column."""
        return self.frame.iloc[self.records]

    def _filter(self) -> None:
        self.passes = np.ones(len(self.frame), bool)
        for column, (low, high) in self.limits.items():
            values = self._numbered(column)[0]
            self.passes &= (values >= low) & (values <= high)
        self.records = self._order[self.passes[self._order]]
        self.filtered.emit()

    def _numbered(self, column: str) -> tuple[np.ndarray, list[str]]:
        if column not in self._numbers:
            if self.is_text(column):
                codes, names = self.frame[column].factorize(sort=True)
                values = np.where(codes < 0, np.nan, codes)
                self._numbers[column] = values, [_in_words(name) for name in names]
            else:
                self._numbers[column] = self._cells[column].astype(float), []
        return self._numbers[column]


def _in_words(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def save_csv(frame: "pd.DataFrame", path: Path) -> None:
    io.write_frames(path, [frame], list(frame))


def clipboard_text(frame: "pd.DataFrame") -> str:
    """The CSV file's cells, which a spreadsheet takes for no formula, with tabs between them."""
    text = memory.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        save_csv(frame, path := Path(folder) / "table.csv")
        with path.open(encoding="utf-8-sig", newline="") as file:
            csv.writer(text, "excel-tab", lineterminator="\n").writerows(csv.reader(file))
    return text.getvalue()
