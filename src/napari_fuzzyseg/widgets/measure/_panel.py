"""The dock widget. It only shows the session's measurement, and passes on what the user does."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from napari import Viewer
from napari.utils.events import Event
from qtpy.QtWidgets import QMenu, QPushButton, QTabBar, QWidget

from napari_fuzzyseg._workbench import AREAS, COUNTS, OBJECTS

from ..controls import ask_where_to_save, button, heading, label, listen, row, show_dock, stack
from ..layers import grid_point
from ._frame import NumbersPanel
from ._histogram import HistogramBox
from ._object_layer import ObjectLayer
from ._options import OptionsForm
from ._pixel_size import PixelSizeBox
from ._regions import RegionsBox
from ._table_view import TableView

TABS = {OBJECTS: "Objects", COUNTS: "Counts", AREAS: "Class areas"}
FORMATS = {
    ".ome.tif": "Objects as a label image (OME-TIFF)",
    ".ome.zarr": "Objects as a label image (OME-Zarr)",
    ".geojson": "Objects as outlines for QuPath (GeoJSON)",
    ".zip": "Objects as outlines for Fiji (ROI zip)",
}
HINT = "When the result looks right in the Workbench, choose the class and press Measure."


class MeasurePanel(NumbersPanel):
    """Counts and measures the objects and class areas of the image in view."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        measuring = self.measuring = self.bench.session.measuring
        self.objects = ObjectLayer(self.bench, self._on_click)
        self._build()
        listen(self, self._show_tables, measuring.tables_changed)
        listen(self, self._show_kept, measuring.kept_changed)
        listen(self, self._show_validity, measuring.validity_changed)
        listen(self, self._show_status, measuring.status.changed, measuring.tasks.changed)
        listen(self, self.to_clipboard, measuring.copied)
        listen(self, self._make_way, self.bench.session.strokes.changed)
        self.tabs.currentChanged.connect(self._on_tab)
        self.table.picked.connect(self._on_row)
        self.table.copy_asked.connect(self.copy.click)
        self.histogram.filtered.connect(self._on_filter)
        self.histogram.refused.connect(self.complain)
        self.regions.refused.connect(self.complain)
        self.turned.connect(self._on_turn)
        self.closed.connect(self._on_close)
        self._show_tables()
        self._show_validity()
        self._show_status()

    @property
    def kind(self) -> str:
        """Of the table in front."""
        return list(TABS)[self.tabs.currentIndex()]

    def complain(self, error: Exception) -> None:
        self.measuring.status.complain(error)

    def _build(self) -> None:
        bench, measuring = self.bench, self.measuring
        self.options, self.regions = OptionsForm(bench.session), RegionsBox(bench)
        self.pixel_size = PixelSizeBox(bench)
        self.start = button(
            "Measure", "Find the objects, and fill the tables.", lambda: self.attempt(self._start)
        )
        self.cancel = button("Cancel", "Stop what is running.", measuring.tasks.cancel)
        self.summary, self.hint = heading(""), label(HINT, wrap=True)
        self.summary.setWordWrap(True)
        self.summary.setMinimumWidth(1)
        self.tabs, self.table, self.histogram = QTabBar(), TableView(), HistogramBox(bench.viewer)
        self.tabs.setDrawBase(False)
        for title in TABS.values():
            self.tabs.addTab(title)
        self.copy = button(
            "Copy",
            "Copy this table's rows, for a spreadsheet.",
            lambda: self.attempt(lambda: measuring.copy(self.kind)),
        )
        self.save, self.save_menu = QPushButton("Save..."), QMenu(self)
        self.save.setToolTip("Save this table, or the objects that have a row.")
        self.save.clicked.connect(
            lambda: self.save_menu.popup(self.save.mapToGlobal(self.save.rect().bottomLeft()))
        )
        for ending, text in {".csv": "This table (CSV)", **FORMATS}.items():
            self.save_menu.addAction(text, partial(self.attempt, partial(self._save, ending)))
        self.folder = button(
            "Run on a folder",
            "Do the same for all images in a folder.",
            lambda: show_dock(bench.viewer, "Folder"),
        )
        self.results, room = QWidget(), QWidget()
        ways_on = row(self.copy, self.save, self.folder)
        column = stack(self.results, self.summary, self.tabs, self.table, self.histogram, ways_on)
        column.setStretchFactor(self.table, 1)
        column = stack(room, self.hint, self.results)
        column.setStretchFactor(self.results, 1)
        column.addStretch(0)
        self.lay_out(
            self.pixel_size,
            self.options,
            self.regions,
            row(self.start, self.cancel, stretch=self.start),
            self.progress,
            self.status,
            self.outdated,
            room,
            stretch=room,
        )

    def _start(self) -> None:
        self.pixel_size.pass_on()
        self.options.pass_on()
        self.regions.pass_on()
        self.measuring.start()

    def _save(self, ending: str) -> None:
        measuring = self.measuring
        if measuring.measurement is None:
            return
        stem = Path(measuring.measurement.source.name).name
        what = self.kind if ending == ".csv" else OBJECTS
        suggested = self.bench.session.files.folder / f"{stem}_{what}{ending}"
        if (path := ask_where_to_save(self, "Save", suggested)) is None:
            return
        if ending == ".csv":
            measuring.save_table(self.kind, path)
            return
        if not path.name.lower().endswith(ending):  # The dialog knows only the last suffix.
            path = path.with_suffix(ending)
            if path.exists():
                raise ValueError(f"{path} exists. To replace it, choose it by its full name.")
        measuring.save_objects(path)

    def _show_tables(self) -> None:
        tables = self.measuring.tables
        had_objects = self.tabs.isTabVisible(0)
        self.tabs.currentChanged.disconnect(self._on_tab)  # The user has not chosen this.
        for at, kind in enumerate(TABS):
            self.tabs.setTabVisible(at, kind in tables or kind == AREAS)
        if OBJECTS in tables and not had_objects:
            self.tabs.setCurrentIndex(0)
        self.tabs.currentChanged.connect(self._on_tab)
        for action in self.save_menu.actions()[1:]:
            action.setEnabled(OBJECTS in tables)
        self.results.setVisible(bool(tables))
        self.hint.setVisible(not tables)
        self._show_table()
        self.objects.update(may_add=True)
        if self.in_front and not self.measuring.outdated:
            self._show_picture()

    def _show_picture(self) -> None:
        """What the table in front is about: the objects, or the classes."""
        if self.kind != AREAS:
            self.objects.step_forward()
        elif self.measuring.tables:
            self.objects.step_back()
            if self.bench.viewer.layers.selection.active in self.bench.strokes.layers:
                self.objects.free_the_mouse()

    def _on_tab(self) -> None:
        self._show_table()
        self._show_picture()
        self.objects.free_the_mouse()

    def _show_table(self) -> None:
        table = self.measuring.tables.get(self.kind)
        self.table.display(table)
        first = {COUNTS: "objects", AREAS: "share"}.get(self.kind)
        if table is not None and first is None:
            first = self.measuring.size_column()
        self.histogram.display(table, first)
        self.summary.setText(self.measuring.summary())
        self._unmark()

    def _unmark(self) -> None:
        self.objects.unmark()
        self.measuring.spotlight.off()

    def _show_kept(self) -> None:
        self.objects.update(may_add=False)
        self.summary.setText(self.measuring.summary())

    def _show_validity(self) -> None:
        reason = self.measuring.outdated
        self.mark_outdated(reason, "Press Measure.")
        for control in self.copy, self.save:
            control.setEnabled(reason is None)
        self.objects.mark()

    def _show_status(self) -> None:
        status, tasks = self.measuring.status, self.measuring.tasks
        share = None if tasks.name is None else tasks.progress
        busy = f"{tasks.name}... {100 * tasks.progress:.0f} %"
        shows_task = tasks.name is not None and not status.is_problem
        self.say(busy if shows_task else status.message, status.is_problem, share)
        self.cancel.setVisible(tasks.name is not None)

    def _on_filter(self) -> None:
        self.measuring.status.say("")
        self.table.display(self.table.table)
        if self.table.row is None:
            self._unmark()

    def _on_row(self, row: int) -> None:
        place, across = self.measuring.place_of(self.kind, row)
        self.objects.go_to(place, across)
        self.objects.free_the_mouse()
        if self.kind == AREAS:
            self.measuring.spotlight.on(self.measuring.tables[AREAS].record(row)["class_id"])
        elif self.kind == OBJECTS:
            if self.objects.layer not in self.bench.viewer.layers:
                self.objects.update(may_add=True)
            self.objects.step_forward()
            self._ring(row)

    def _on_click(self, click: Event) -> None:
        if (number := self.objects.number_at(click)) is not None:
            self._on_object(number)
        elif self.in_front and self.kind == AREAS and self.measuring.tables:
            self._on_pixel(click.position)

    def _on_pixel(self, world: Sequence[float]) -> None:
        picture, row = self.measuring.picture, None
        if picture is not None and (shares := self.bench.results.memberships_at(world)):
            leading = max(shares, key=shares.__getitem__)
            row = self.measuring.area_row(grid_point(picture, world), leading)
        self._unmark()
        self.table.select(row)

    def _on_object(self, number: int) -> None:
        if (table := self.measuring.tables.get(OBJECTS)) is None:
            return
        if (row := table.find("object", number)) is not None:
            self.tabs.setCurrentIndex(0)
            self.table.select(row)
            self._ring(row, at_its_plane=False)
        elif self.kind == OBJECTS:
            self.table.select(None)
            self.objects.unmark()

    def _ring(self, row: int, at_its_plane: bool = True) -> None:
        place, across = self.measuring.place_of(OBJECTS, row)
        if not at_its_plane and self.bench.viewer.dims.ndisplay == 2:
            place.pop("Z", None)
        self.objects.ring_round(place, across or 1)

    def _make_way(self) -> None:
        """Whoever paints wants to see the result again."""
        self.objects.step_back()
        self.measuring.spotlight.off()

    def _on_turn(self) -> None:
        if self.in_front:
            self._show_picture()
        else:
            self._give_back_the_brush()

    def _give_back_the_brush(self) -> None:
        active, strokes = self.bench.viewer.layers.selection.active, self.bench.strokes
        self._make_way()
        if active is None:
            return
        was_put_down = active in strokes.layers and active.mode == "pan_zoom"
        is_own = active in (self.objects.layer, self.regions.layer)
        if is_own or (was_put_down and self.measuring.tables):
            strokes.take_brush()

    def _on_close(self) -> None:
        """Nothing would say when the layer is out of date. It is back when the panel is."""
        self.regions.release()
        self.measuring.spotlight.off()
        self.objects.close()
