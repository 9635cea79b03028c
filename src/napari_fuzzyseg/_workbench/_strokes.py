"""Classes and their strokes: the chosen brush, imports, undo and redo."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from psygnal import Signal

from napari_fuzzyseg import io, project
from napari_fuzzyseg._core import Array, SparseLabels
from napari_fuzzyseg._learn import MAX_CLASSES
from napari_fuzzyseg.project import Brush, History, Picture, ProjectState

from ._images import Images
from ._jobs import Report
from ._status import Tasks

Found = tuple[SparseLabels, dict[int, str], dict[int, str]]  # strokes, class names and colours


class Strokes:
    changed = Signal()  # what is trained on
    brushes_changed = Signal()  # the classes, the chosen brush, or the painted counts
    replaced = Signal()  # by something other than the viewer's brush

    def __init__(self, state: ProjectState, images: Images, tasks: Tasks) -> None:
        self._state, self._images, self._tasks = state, images, tasks
        self.brush = 1
        self._history = History(state)
        self._sheet: SparseLabels | None = None  # Another one starts another history.
        images.switched.connect(self._on_image)

    @property
    def brushes(self) -> dict[int, Brush]:
        return self._state.brushes

    def choose(self, brush_id: int) -> None:
        self.brush = brush_id
        self._history.note_brushes()
        self.brushes_changed.emit()

    def add_class(self, name: str | None = None) -> int:
        self.choose(project.add_class(self._state, name=name))
        return self.brush

    def add_mixture(self, shares: dict[int, float]) -> int:
        self.choose(project.add_mixture(self._state, shares))
        return self.brush

    def restyle(self, class_id: int, name: str | None = None, color: str | None = None) -> None:
        project.restyle(self._state, class_id, name, color)
        self.commit()

    def merge(self, old: int, new: int) -> None:
        """Move a brush's strokes to another class, or with 0 delete them."""
        project.merge(self._state, old, new)
        if not self.brushes:
            project.add_class(self._state)
        self.brush = new
        self.commit(replaced=True)

    def adopt(self, brushes: dict[int, Brush]) -> None:
        project.adopt(self._state, brushes)
        self.choose(self.brush if self.brush in self.brushes else next(iter(self.brushes)))

    def paint(self, points: np.ndarray, class_id: int | None, new: Brush | None = None) -> int:
        """Paint (n, axes) pixels of the image's grid. Without an id, they make a new class."""
        picture, chosen = self._images.require(), project.class_for(self._state, class_id)
        if new is not None:
            project.restyle(self._state, chosen, new.name, new.color)
        picture.strokes.paint(points, chosen)
        self.commit(replaced=True)
        return chosen

    def commit(self, replaced: bool = False) -> None:
        """Call after any change to strokes or classes."""
        unknown = sorted(project.painted_counts(self._state).keys() - self.brushes.keys())
        for class_id in unknown[:MAX_CLASSES]:
            project.add_class(self._state, class_id)
        self.changed.emit()  # First, so that training starts at once.
        self._history.note_strokes()
        lost = replaced and self.brush not in self.brushes
        self.choose(next(iter(self.brushes)) if lost else self.brush)
        if replaced:
            self.replaced.emit()

    def undo(self) -> None:
        if self._history.undo():
            self.commit(replaced=True)

    def redo(self) -> None:
        if self._history.redo():
            self.commit(replaced=True)

    def import_labels(self, labels: Array, name: str, color_of: Callable[[int], str]) -> None:
        picture = self._images.require()

        def done(strokes: SparseLabels) -> None:
            self._take(picture, (strokes, {}, {k: color_of(k) for k in strokes.counts()}))

        self._tasks.start(
            "Reading labels", lambda r: project.sparse_strokes(labels, name, picture, r), done
        )

    def import_file(self, path: Path) -> None:
        """Strokes from ilastik, Labkit, QuPath, ImageJ or a label image."""
        picture, used = self._images.require(), project.painted_counts(self._state)
        classes = self._state.classes.items()
        known = {k: brush.name for k, brush in classes if not project.is_blank(k, brush, used)}
        self._tasks.start(
            "Reading strokes",
            lambda report: _strokes_in_file(path, picture, known, report),
            lambda found: self._take(picture, found),
        )

    def _take(self, picture: Picture, found: Found) -> None:
        project.take_strokes(self._state, picture, *found)
        self.commit(replaced=True)

    def _on_image(self) -> None:
        picture = self._images.current
        if picture is not None and picture.strokes is not self._sheet:
            self._sheet, self._history = picture.strokes, History(self._state)


class _Target(NamedTuple):
    """What `read_strokes` asks of an image."""

    data: Array
    axes: str
    path: Path
    is_rgb: bool
    scene_names: Sequence[str]
    scene: int


def _strokes_in_file(path: Path, picture: Picture, known: dict[int, str], report: Report) -> Found:
    first = picture.parts[0]
    scenes = first.scene_names or [""] * (first.scene + 1)
    origin = Path(first.path or picture.name)
    image = _Target(picture.data, picture.axes, origin, first.rgb, scenes, first.scene)
    found = io.read_strokes(path, image, known_classes=known)
    strokes = project.sparse_strokes(found.labels, path.name, picture, report)
    return strokes, found.class_names, found.class_colors
