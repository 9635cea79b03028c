"""What a session does in the background besides training: files, imports and suggestions."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from psygnal import Signal

from napari_fuzzyseg import io
from napari_fuzzyseg._core import SparseLabels
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.project import (
    Project,
    export,
    frozen,
    is_blank,
    painted_counts,
    read_project,
    script_for,
    sparse_strokes,
    write_project,
)
from napari_fuzzyseg.segment import Segmenter

from ._jobs import Job, Lane
from ._recovery import Recovery
from ._session import Session


class Chores:
    changed = Signal()  # the task, or its progress
    project_read = Signal(Project)
    place_found = Signal(dict)
    script_made = Signal(str)

    def __init__(self, session: Session, recovery: Recovery) -> None:
        self._session, self._recovery = session, recovery
        self.lane = Lane("chores", session.inbox, self._on_error)
        self.task: tuple[str, float] | None = None
        self.path: Path | None = None  # of the project file
        self._places: tuple[Any, list[tuple[int, ...]]] = None, []

    def save(self, path: Path, script: bool = False) -> None:
        session, edits = self._session, self._recovery.edits
        project, stale = frozen(session.project), session.stale and session.can_train()
        if script:
            text = script_for(project, path, session.pictures.index(session.require_picture()))
            project.fit_arguments()  # Without strokes, the script could not run.

        def work(report: Callable[[float], None]) -> list[str]:
            if not stale:
                return write_project(path, project)
            project.model = None
            left_out = write_project(path, project)  # The strokes must not wait for training.
            with contextlib.suppress(ValueError):
                project.model = _fit(project, report)
                write_project(path, project)
            return left_out

        def done(left_out: list[str]) -> None:
            self.path = path
            self._recovery.saved(edits)
            lost = f" {left_out} is in no file and too large to store: open it first next time."
            copied = " The script is on the clipboard." * script
            session.say(f"Saved {path}.{copied}{lost * bool(left_out)}")
            if script:
                self.script_made.emit(text)

        self._start("Saving", work, done)

    def open(self, path: Path, layers: dict[str, Any]) -> None:
        def done(project: Project) -> None:
            self.project_read.emit(project)
            self.path = path

        self._start("Opening", lambda _: read_project(path, layers), done)

    def save_model(self, path: Path) -> None:
        final, say = self._final_model(), self._session.say
        self._start(
            "Saving", lambda report: final(report).save(path), lambda _: say(f"Saved {path}.")
        )

    def export(self, folder: Path, outputs: list[str], file_format: str) -> None:
        """Write the exact result of the current image, at full resolution."""
        picture, final = self._session.require_picture(), self._final_model()
        if not outputs:
            raise ValueError("Nothing is ticked for export. Tick at least one output.")

        def work(report: Callable[[float], None]) -> str:
            return export(final(lambda _: report(0)), picture, folder, outputs, file_format, report)

        def done(stem: str) -> None:
            self._session.say(f"Exported {stem}_* to {folder}.")

        self._start("Exporting", work, done)

    def import_labels(self, labels: Any, name: str, color_of: Callable[[int], str]) -> None:
        picture = self._session.require_picture()

        def done(strokes: SparseLabels) -> None:
            self._session.take_strokes(
                picture, strokes, {}, {k: color_of(k) for k in strokes.counts()}
            )

        self._start("Reading labels", partial(sparse_strokes, labels, name, picture), done)

    def import_file(self, path: Path) -> None:
        """Strokes from ilastik, Labkit, QuPath, ImageJ or a label image."""
        picture, brushes = self._session.require_picture(), self._session.brushes
        used = painted_counts(self._session.project)
        known = {k: b.name for k, b in brushes.items() if not b.shares and not is_blank(k, b, used)}
        image = SimpleNamespace(
            data=picture.data, axes=picture.axes, path=picture.parts[0].path or picture.name
        )

        def work(report: Callable[[float], None]) -> tuple[Any, ...]:
            found = io.read_strokes(path, image, known_classes=known)  # type: ignore[arg-type]
            strokes = sparse_strokes(found.labels, path.name, picture, report)
            return strokes, found.class_names, found.class_colors

        self._start("Reading strokes", work, lambda got: self._session.take_strokes(picture, *got))

    def adapt(self) -> None:
        """Carry a loaded model over to this image's intensities and pixel size."""
        picture, model = self._session.require_picture(), self._final_model()

        def work(report: Callable[[float], None]) -> Segmenter:
            return model(report).adapted_to(picture.data, picture.axes, picture.spacing)

        self._start("Adapting", work, self._session.use_model)

    def where_next(self) -> None:
        """Offer the next place of doubt, searching again once the model has changed."""
        picture, view = self._session.require_picture(), self._session.view
        if view is None or view.model is None:
            raise ValueError("There is no result yet. Paint two classes first.")
        model: Model = view.model
        strokes = picture.strokes.snapshot()

        def work(report: Callable[[float], None]) -> list[Any]:
            from napari_fuzzyseg._engine import doubtful_places

            return doubtful_places(model, picture.levels[0], strokes, report)

        def done(places: list[Any]) -> None:
            self._places = (id(model), picture), places[1:]
            if places:
                self.place_found.emit(dict(zip("TZYX", places[0], strict=True)))
            found = "The model is unsure here. Paint what you see, or ask for the next place."
            self._session.say(found if places else "No doubtful place was found.")

        if self._places[0] == (id(model), picture) and self._places[1]:
            done(self._places[1])
        else:
            self._start("Searching", work, done)

    def cancel(self) -> None:
        self.lane.cancel()
        self._set_task(None)
        self._session.say("Cancelled.")

    def close(self) -> None:
        if self.task is None or not self.task[0].startswith("Saving"):
            self.lane.cancel()

    def _final_model(self) -> Callable[[Callable[[float], None]], Segmenter]:
        """A way to the full fit of the strokes as they are now; never a draft or an older model."""
        session, project = self._session, frozen(self._session.project)
        if (model := session.segmenter) is not None and not (session.stale and session.can_train()):
            return lambda _: model
        if not session.can_train():
            raise ValueError("There is no model yet. Paint at least two classes first.")
        return lambda report: _fit(project, report)

    def _start(self, name: str, work: Callable[[Any], Any], done: Callable[[Any], None]) -> None:
        if self.task is not None:
            raise ValueError(f"{self.task[0]} is still under way. Wait for it, or cancel it.")

        def finish(found: Any) -> None:
            self._set_task(None)
            try:
                done(found)
            except ValueError as error:
                self._session.complain(error)

        def run(job: Job) -> None:
            def report(share: float) -> None:
                job.check()
                job.hand_over(self._set_task, (name, share))

            job.hand_over(finish, work(report))

        if self._session.is_problem:
            self._session.say("")
        self._set_task((name, 0.0))
        self.lane.start(run)

    def _set_task(self, task: tuple[str, float] | None) -> None:
        self.task = task
        self.changed.emit()

    def _on_error(self, error: Exception) -> None:
        self._set_task(None)
        self._session.complain(error)


def _fit(project: Project, report: Callable[[float], None]) -> Segmenter:
    return Segmenter(**project.settings).fit(**project.fit_arguments(), progress=report)
