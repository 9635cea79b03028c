"""Measures the image in view, and keeps its tables until they no longer fit it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from psygnal import Signal

from napari_fuzzyseg import io
from napari_fuzzyseg._core import Array
from napari_fuzzyseg.project import Picture

from .._images import Images
from .._jobs import Host, Report
from .._results import Results
from .._status import Status, Tasks
from ._basis import Basis, Stamp
from ._choices import Chosen, ObjectChoices
from ._measurement import (
    AREAS,
    COUNTS,
    OBJECTS,
    Measurement,
    Region,
    counts_of,
    extent_of,
    measure,
    telling_columns,
)
from ._spotlight import Spotlight
from ._table import Table, clipboard_text, save_csv

if TYPE_CHECKING:
    import pandas as pd

MEASURING = "Measuring"


class _Asked(NamedTuple):
    stamp: Stamp
    chosen: Chosen
    regions: Sequence[Region]


class Measuring:
    tables_changed = Signal()  # They are other tables, or none.
    kept_changed = Signal()  # which objects pass the filters, and with them the counts
    validity_changed = Signal()
    copied = Signal(str)

    def __init__(self, basis: Basis, images: Images, results: Results, host: Host) -> None:
        self.basis, self._images, self._results = basis, images, results
        self.choices, self.status = ObjectChoices(basis), Status()
        self.tasks = Tasks(host, self.status)  # Its own, so that saving strokes need not wait.
        self.spotlight = Spotlight(results)
        self.regions: Sequence[Region] = ()
        self.measurement: Measurement | None = None
        self.tables: dict[str, Table] = {}
        self.outdated: str | None = None  # why
        self._asked: _Asked | None = None
        self._picture = images.current
        basis.watch(self._review)
        self.choices.changed.connect(self._review)
        images.switched.connect(self._on_image)

    @property
    def busy(self) -> bool:
        return self.tasks.lane.busy

    @property
    def picture(self) -> Picture | None:
        return self._picture

    @property
    def size_unit(self) -> str:
        """Of the size limits, on the image in view."""
        if self._picture is None:
            return "pixels"
        axes = "ZYX" if self._picture.levels[0].sizes["Z"] > 1 else "YX"
        known = {*axes} <= {*self._picture.spacing}
        return "pixels" if not known else "µm³" if "Z" in axes else "µm²"

    @property
    def only_regions_changed(self) -> bool:
        asked = self._asked
        return bool(self.outdated and asked and asked[:2] == self._now()[:2])

    def start(self) -> None:
        exact, options, asked = self._results.exact(), self.choices.options(), self._now()
        earlier = self.measurement if self.only_regions_changed else None

        def work(report: Report) -> Measurement:
            if earlier:
                return measure(earlier.source, options, asked.regions, earlier.found, report)
            return measure(exact(lambda _: report(0)), options, asked.regions, None, report)

        self._stop_measuring()
        self.status.say("")
        self.tasks.start(MEASURING, work, lambda measurement: self._take(measurement, asked))

    def use_regions(self, regions: Sequence[Region]) -> None:
        """With none, the whole image is measured. Tables that are otherwise valid follow."""
        names = [region.name for region in regions]
        regions = tuple(  # Rows of two regions with one name could not be told apart.
            own._replace(name=f"{own.name} ({number})") if names.count(own.name) > 1 else own
            for number, own in enumerate(regions, 1)
        )
        if regions != self.regions:
            self.regions = regions
            self._review()
            is_free = self.tasks.name is None
            if self.tasks.name == MEASURING or (self.only_regions_changed and is_free):
                self.start()

    def summary(self) -> str:
        if (measurement := self.measurement) is None:
            return ""
        count = len(measurement.regions)
        where = f" in {count} region{'s' * (count > 1)}" if count else ""
        if measurement.found is None:
            return f"Class areas{where} of {measurement.source.name}"
        kept, total = int(self._keep().sum()), self.tables[OBJECTS].frame["object"].nunique()
        share = f"{kept:,} of {total:,}" if self.tables[OBJECTS].limits else f"{total:,}"
        return (
            f"{share} object{'s' * (total != 1)} of {measurement.found.objects.class_name}{where}"
        )

    def label_levels(self) -> list[Array]:
        """The objects that have a row, from fine to coarse, with the image's grid axes."""
        from ._kept import kept_labels

        found = self.measurement and self.measurement.found
        keep = self._keep()
        return [kept_labels(level, keep) for level in found.levels] if found else []

    def features(self) -> "pd.DataFrame":
        """A row for each of those objects. napari finds a label's row by the column "index"."""
        table = self.tables[OBJECTS]
        rows = table.frame[table.passes].drop_duplicates("object").sort_values("object")
        return rows[table.columns].assign(index=rows["object"]).reset_index(drop=True)

    def place_of(self, kind: str, row: int) -> tuple[dict[str, float], float | None]:
        """Where a row's object or region lies, in pixels, and how many pixels it is across."""
        record = self.tables[kind].record(row)
        columns = {"T": "time", "Z": "z_px", "Y": "y_px", "X": "x_px"}
        place = {a: float(record[c]) for a, c in columns.items() if c in record}
        assert self.measurement is not None
        if kind == OBJECTS:
            step = self.measurement.source.calibration.spacing.get("X", 1.0)
            real = record.get("major_axis_um")
            return place, max(1.0, float(record["major_axis_px"] if real is None else real / step))
        for region in self.measurement.regions:
            if region.name == record.get("region"):
                low, high = np.min(region.vertices, axis=0), np.max(region.vertices, axis=0)
                place |= dict(zip("YX", ((low + high) / 2).tolist(), strict=True))
                place |= {} if region.z is None else {"Z": region.z}
                return place, float((high - low).max())
        return place, None

    def area_row(self, place: Mapping[str, float], class_id: int) -> int | None:
        """The row of the class areas in which a pixel of this class is counted."""
        assert self.measurement is not None
        table = self.tables[AREAS]
        rows = table.as_shown()
        fits = rows["class_id"] == class_id
        if "time" in rows:
            fits &= rows["time"] == round(place.get("T", 0))
        if "region" in rows:
            around = [own.name for own in self.measurement.regions if own.holds(place)]
            fits &= rows["region"].isin(around)
        return int(fits.argmax()) if fits.any() else None

    def copy(self, kind: str) -> None:
        frame = self._valid(kind).as_shown()

        def done(text: str) -> None:
            self.copied.emit(text)
            self.status.say(f"Copied {len(frame):,} rows. Paste them into a spreadsheet.")

        self.tasks.start("Copying", lambda _: clipboard_text(frame), done)

    def save_table(self, kind: str, path: Path) -> None:
        frame, say = self._valid(kind).as_shown(), self.status.say
        self.tasks.start("Saving", lambda _: save_csv(frame, path), lambda _: say(f"Saved {path}."))

    def save_objects(self, path: Path) -> None:
        """Those that have a row, in the format that the name's ending stands for."""
        from ._kept import KeptObjects

        self._valid(OBJECTS)
        assert self.measurement and self.measurement.found
        objects = KeptObjects(self.measurement.found.objects, self._keep())
        source = self.measurement.source.picture.parts[0].path
        if path.name.lower().endswith(tuple(io.SUFFIXES.values())):
            io.check_replaceable(path, [])  # It could be the image itself.
        self.tasks.start(
            "Saving",
            lambda report: io.write_objects(objects, path, source=source, progress=report),
            lambda _: self.status.say(f"Saved {len(objects):,} objects as {path}."),
        )

    def size_column(self) -> str:
        return extent_of(self.tables[OBJECTS].frame)

    def close(self) -> None:
        self.tasks.lane.cancel()

    def _valid(self, kind: str) -> Table:
        if kind not in self.tables:
            raise ValueError(f"There is no table of {kind} yet. Press Measure.")
        if self.outdated:
            raise ValueError(f"The table is out of date: {self.outdated}. Press Measure first.")
        return self.tables[kind]

    def _now(self) -> _Asked:
        return _Asked(self.basis.stamp(self._picture), self.choices.now, self.regions)

    def _keep(self) -> np.ndarray:
        found = self.measurement and self.measurement.found
        keep = np.zeros(len(found.objects) + 1 if found else 1, bool)
        if table := self.tables.get(OBJECTS):
            keep[table.frame["object"].to_numpy()[table.passes]] = True
        return keep

    def _take(self, measurement: Measurement, asked: _Asked) -> None:
        earlier, self.tables = self.tables, {}
        self.measurement, self._asked = measurement, asked
        self._put(AREAS, measurement.areas, earlier.get(AREAS))
        if measurement.objects is not None:
            self._put(OBJECTS, measurement.objects, earlier.get(OBJECTS))
            self.tables[OBJECTS].filtered.connect(self._on_filter)
            self._count(earlier.get(COUNTS))
            if measurement.objects.empty:
                self.status.say("No object was found. Check the class, size limits and regions.")
        self.outdated = self._difference()
        self.tables_changed.emit()
        self.validity_changed.emit()

    def _put(self, kind: str, frame: "pd.DataFrame", earlier: Table | None) -> None:
        table = self.tables[kind] = Table(frame, telling_columns(frame, kind))
        if earlier is not None:
            table.arrange_like(earlier)

    def _count(self, earlier: Table | None) -> None:
        assert self.measurement and self.measurement.found
        table, name = self.tables[OBJECTS], self.measurement.found.objects.class_name
        counts = counts_of(table.frame[table.passes], self.measurement.areas, name)
        self._put(COUNTS, counts, earlier)

    def _on_filter(self) -> None:
        self._count(self.tables[COUNTS])
        self.kept_changed.emit()

    def _difference(self) -> str | None:
        if (asked := self._asked) is None:
            return None
        now = self._now()
        if reason := asked.stamp.difference(now.stamp):
            return reason
        if asked.chosen != now.chosen:
            return "the options have changed"
        return "the regions have changed" if asked.regions != now.regions else None

    def _review(self) -> None:
        if (reason := self._difference()) != self.outdated:
            self.outdated = reason
            self.validity_changed.emit()

    def _stop_measuring(self) -> None:
        if self.tasks.name == MEASURING:
            self.tasks.cancel()

    def _on_image(self) -> None:
        if self._images.current is not self._picture:
            self._stop_measuring()
            self.spotlight.off()
            self._picture, self.regions, self.tables = self._images.current, (), {}
            self.measurement = self._asked = self.outdated = None
            self.status.say("")
            self.tables_changed.emit()
            self.validity_changed.emit()
