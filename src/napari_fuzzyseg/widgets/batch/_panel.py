"""The dock widget. It only shows the session's folder run, and passes on what the user does."""

from napari import Viewer
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QPlainTextEdit, QSizePolicy, QStackedWidget, QTabBar, QWidget
from superqt.utils import qthrottled

from napari_fuzzyseg._batch import Outcome
from napari_fuzzyseg._workbench import OBJECTS

from ..controls import WORKBENCH, ask_where_to_save, button, label, listen, row, show_dock, stack
from ..layers import fit_view
from ..measure import NumbersPanel, TableView, set_pixel_size
from ._plan_form import PlanForm
from ._sheet import ContactSheet

SHEET, TABLE, PROBLEMS = range(3)
REFRESH_MILLISECONDS = 300
HINTS = {
    SHEET: "The most doubtful first. Click one, paint on it, and run again.",
    TABLE: "A row for each image; a double click opens it.",
}
FILTERED = "Measure's filters do not apply here. Use the size limits above."
WITHIN = "Measure's regions do not apply here: whole images are measured."


class FolderPanel(NumbersPanel):
    """Runs the model on every image of a folder."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        run, measuring = self.bench.session.folder_run, self.bench.session.measuring
        self.run = run
        self._refresh_later = qthrottled(self._show_outcomes, REFRESH_MILLISECONDS, parent=self)
        self._build()
        listen(self, self._on_outcomes, run.outcomes_changed)
        listen(self, self._show_state, run.state_changed)
        listen(self, self._show_status, run.status.changed)
        listen(self, self._show_filters, measuring.kept_changed, measuring.tables_changed)
        listen(self, self.to_clipboard, run.copied)
        self.tabs.currentChanged.connect(self._show_page)
        self.sheet.picked.connect(self._open)
        self.table.doubleClicked.connect(lambda index: self._open(run.outcome_in(index.row())))
        self.table.copy_asked.connect(self.copy.click)
        self.turned.connect(run.suggest_source)
        listen(self, run.suggest_source, self.bench.session.images.switched)
        run.suggest_source()
        self._show_state()
        self._show_status()
        self._show_filters()
        self._show_page(SHEET)

    def complain(self, error: Exception) -> None:
        self.run.status.complain(error)

    def _build(self) -> None:
        run = self.run
        self.form, self.filtered = PlanForm(self.bench.session), label(wrap=True)
        self.start = button(
            "Run", "Images that are finished already are skipped.", lambda: self.attempt(self._run)
        )
        self.cancel = button("Cancel", "Stop. What is finished is kept.", run.cancel)
        self.tabs, self.pages, self.hint = QTabBar(), QStackedWidget(), label(wrap=True)
        self.tabs.setDrawBase(False)
        self.pages.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.pages.setMinimumHeight(100)
        self.sheet, self.table, self.problems = ContactSheet(run), TableView(), QPlainTextEdit()
        self.problems.setReadOnly(True)
        pages = {"Contact sheet": self.sheet, "Table": self.table, "Problems": self.problems}
        for title, page in pages.items():
            self.tabs.addTab(title)
            self.pages.addWidget(page)
        self.copy = button("Copy table", "For a spreadsheet.", lambda: self.attempt(run.copy))
        self.save = button("Save table", "As a CSV file.", lambda: self.attempt(self._save))
        self.reveal = button("Show files", "Open the folder with the results.", self._reveal)
        self.results, room = QWidget(), QWidget()
        ways_on = row(self.copy, self.save, self.reveal)
        column = stack(self.results, self.tabs, self.hint, self.pages, ways_on)
        column.setStretchFactor(self.pages, 1)
        column = stack(room, self.results)
        column.setStretchFactor(self.results, 1)
        column.addStretch(0)
        self.lay_out(
            self.form,
            self.filtered,
            row(self.start, self.cancel, stretch=self.start),
            self.progress,
            self.status,
            self.outdated,
            room,
            stretch=room,
        )

    def _run(self) -> None:
        self.form.pass_on()
        self.run.start()
        for options in self.form.more, self.form.options.more:  # The sheet needs their room.
            options.collapse(animate=False)

    def _save(self) -> None:
        folder = self.run.written_to
        if folder and (path := ask_where_to_save(self, "Save the table", folder / "overview.csv")):
            self.run.save_table(path)

    def _reveal(self) -> None:
        folder = self.run.written_to
        if folder and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
            self.run.status.say(f"No file manager could be started. The files are in {folder}.")

    def _open(self, outcome: Outcome) -> None:
        choice, session = self.bench.images, self.bench.session

        def open_it() -> None:
            choice.open(outcome.image.path, outcome.scene)
            if session.images.current is None and (axes := self.run.axes_of(outcome)):
                choice.choose(choice.chosen, axes)  # The file names none.
            set_pixel_size(self.bench, self.run.given_spacing)
            if (picture := session.images.current) is not None:
                fit_view(self.bench.viewer, picture)
            show_dock(self.bench.viewer, WORKBENCH)

        self.attempt(open_it)

    def _on_outcomes(self) -> None:
        self._refresh_later()

    def _show_outcomes(self) -> None:
        run, problems = self.run, self.run.problems()
        self.results.setVisible(bool(run.report.outcomes))
        self.sheet.refresh()
        self.table.display(run.table)
        self.problems.setPlainText("\n\n".join(problems))
        self.tabs.setTabText(PROBLEMS, f"Problems ({len(problems)})")
        self.tabs.setTabVisible(PROBLEMS, bool(problems))
        self.tabs.setTabVisible(TABLE, run.table is not None)
        if problems and not run.running and not self.sheet.outcomes:
            self.tabs.setCurrentIndex(PROBLEMS)

    def _show_page(self, page: int) -> None:
        self.pages.setCurrentIndex(page)
        self.hint.setText(HINTS.get(page, ""))
        self.hint.setVisible(page in HINTS)

    def _show_state(self) -> None:
        run = self.run
        if run.running and not run.report.outcomes:
            self.tabs.setCurrentIndex(SHEET)
        self.form.setEnabled(not run.running)
        self.start.setEnabled(not run.running)
        self.start.setText("Resume" if run.stopped and not run.outdated else "Run")
        self.cancel.setVisible(run.running)
        shown = run.running or run.report.outcomes
        cure = "Cancel, and run again." if run.running else "Run again."
        self.mark_outdated(run.outdated if shown else None, cure)
        for control in self.copy, self.save:
            control.setEnabled(run.table is not None and not run.outdated)
        self._show_outcomes()

    def _show_status(self) -> None:
        status = self.run.status
        self.say(status.message, status.is_problem, status.progress)

    def _show_filters(self) -> None:
        measuring = self.bench.session.measuring
        table = measuring.tables.get(OBJECTS)
        notes = [FILTERED] * bool(table is not None and table.limits)
        notes += [WITHIN] * bool(measuring.regions)
        self.filtered.setText(" ".join(notes))
        self.filtered.setVisible(bool(notes))
