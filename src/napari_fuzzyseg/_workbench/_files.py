"""Saving and opening projects and models."""

import contextlib
from pathlib import Path

from psygnal import Signal

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.project import ProjectState, read_state, script_for, write_project

from ._ilastik import Imported, read_ilastik
from ._images import Images
from ._jobs import Report
from ._recovery import Recovery
from ._status import Status, Tasks
from ._training import Training

SAVING = "Saving"


class Files:
    project_read = Signal(ProjectState)

    def __init__(
        self,
        state: ProjectState,
        images: Images,
        training: Training,
        recovery: Recovery,
        tasks: Tasks,
        status: Status,
    ) -> None:
        self._state, self._images, self._training = state, images, training
        self._recovery, self._tasks, self._status = recovery, tasks, status
        self.path: Path | None = None  # of the project file

    @property
    def folder(self) -> Path:
        """Where a dialog should open: beside the project, or else beside the image."""
        picture = self._images.current
        near = self.path or (picture and picture.parts[0].path)
        return Path(near).absolute().parent if near else Path.cwd()

    def save(self, path: Path, remark: str = "") -> None:
        edits, state, training = self._recovery.edits, self._state.frozen(), self._training
        final = None
        if training.stale and training.possible:
            state.model = None
            with contextlib.suppress(ValueError):
                final = training.final()

        def work(report: Report) -> list[str]:
            left_out = write_project(path, state)  # The strokes must not wait for training.
            if final is not None:
                with contextlib.suppress(ValueError):
                    state.model = final(report)
                    write_project(path, state)
            return left_out

        def done(left_out: list[str]) -> None:
            self.path = path
            self._recovery.saved(edits)
            lost = f" {left_out} is in no file and too large to store: open it first next time."
            self._status.say(f"Saved {path}.{remark}{lost * bool(left_out)}")

        self._tasks.start(SAVING, work, done)

    def save_with_script(self, path: Path, with_strokes: bool) -> str:
        """Returns Python that repeats the result from the saved project."""
        number = self._images.all.index(self._images.require())
        self._state.fit_arguments()  # Without strokes, the script could not run.
        self.save(path, " The script is on the clipboard.")
        return script_for(self._state, path, number, with_strokes)

    def save_model(self, path: Path) -> None:
        final, say = self._training.final(), self._status.say
        self._tasks.start(SAVING, lambda r: final(r).save(path), lambda _: say(f"Saved {path}."))

    def open(self, path: Path, layers: dict[str, list[Array]]) -> None:
        def done(state: ProjectState) -> None:
            self.project_read.emit(state)
            self.path = path

        self._tasks.start("Opening", lambda _: read_state(path, {**layers}), done)

    def open_ilastik(self, path: Path) -> None:
        def done(found: Imported) -> None:
            if found.state.pictures or self._images.current is None:
                self.project_read.emit(found.state)
                self._recovery.note_edit()
            if found.left_out:
                cure = "Open such an image, then choose Import strokes > File."
                self._status.notify(f"Of {path.name}: {' '.join(found.left_out[:3])} {cure}")

        self._tasks.start("Opening", lambda report: read_ilastik(path, report), done)
