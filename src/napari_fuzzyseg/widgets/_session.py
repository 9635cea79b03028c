"""The state of the workbench, and every change to it. It needs neither napari nor Qt."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

from napari_fuzzyseg._core import SparseLabels
from napari_fuzzyseg._engine import FeatureCache, LiveView
from napari_fuzzyseg._learn import (
    MAX_CLASSES,
    MismatchWarning,
    Model,
    picked_channels,
    warn_of_differences,
)
from napari_fuzzyseg.project import (
    Brush,
    Picture,
    Project,
    add_class,
    add_mixture,
    adopt,
    class_for,
    merge,
    painted_counts,
    restyle,
    take_strokes,
)
from napari_fuzzyseg.segment import Segmenter, model_of

from ._jobs import Inbox, in_words
from ._trainer import Trainer

if TYPE_CHECKING:
    from napari_fuzzyseg._learn import Evaluation

FIRST_STEPS = "Paint a stroke for each of two classes. The result appears as you paint."
COMPILING = "Getting ready: the very first run compiles its code. Go on painting."


class Session:
    """Call it from one thread, which also calls `inbox.deliver` when the inbox wakes it."""

    picture_changed = Signal()
    brushes_changed = Signal()  # the classes, the chosen brush, or the painted counts
    strokes_replaced = Signal()  # by something other than the viewer's brush
    edited = Signal()  # there is something new to save
    model_changed = Signal()  # drafts included
    segmenter_changed = Signal()
    draft_due = Signal()  # a new result is expected within moments
    tile_done = Signal()
    status_changed = Signal()

    def __init__(self) -> None:
        self.inbox, self._cache = Inbox(), FeatureCache()
        self.project, self.live, self.brush = Project(), True, 1
        self.picture: Picture | None = None
        self.view: LiveView | None = None
        self.model: Model | None = None  # what is shown: the segmenter's, or a draft
        self.misfit: str | None = None  # how the image differs from those of a loaded model
        self.evaluation: Evaluation | None = None
        self.stale = False  # the segmenter is older than the strokes or settings
        self.paused = self.evaluated = False  # paused: stale, and no training is on its way
        self.message, self.is_problem = "Open an image.", False
        self.progress: float | None = None
        self._loaded = False  # the model came from a file, and not from these strokes
        self.trainer = Trainer(self.inbox, self._cache)
        self.trainer.drafted.connect(self._on_draft)
        self.trainer.fitted.connect(self._on_fit)
        self.trainer.evaluated.connect(self._on_evaluation)
        self.trainer.failed.connect(self._on_failure)
        self.trainer.progressed.connect(self._on_progress)
        self.open(self.project)

    @property
    def segmenter(self) -> Segmenter | None:
        return self.project.model

    @property
    def pictures(self) -> list[Picture]:
        return self.project._pictures

    @property
    def brushes(self) -> dict[int, Brush]:
        return self.project._brushes

    @property
    def busy(self) -> bool:
        """Whether training, tiles or their results are on their way."""
        return self.trainer.lane.busy or bool(self.view and self.view.busy) or not self.inbox.empty

    def require_picture(self) -> Picture:
        if self.picture is None:
            raise ValueError("There is no image. Open one, and tick its layers.")
        return self.picture

    def say(self, message: str, problem: bool = False, progress: float | None = None) -> None:
        self.message, self.is_problem, self.progress = message, problem, progress
        self.status_changed.emit()

    def complain(self, error: Exception) -> None:
        self.say(in_words(error), problem=True)

    def open(self, project: Project) -> None:
        self.trainer.lane.cancel()
        self.project, self.model = project, None
        while len(self.brushes) < 2:
            add_class(project)
        self.choose_brush(next(iter(self.brushes)))
        self.show(next((picture for picture in self.pictures if picture.active), None))
        self._loaded = project.model is not None
        self._set_segmenter(project.model)
        self.retrain()  # Drafts and the accuracy need the samples, which a model does not keep.

    def put(self, picture: Picture, instead_of: Picture | None = None) -> None:
        """Add an image, or change one's channels or axes, and show it."""
        if instead_of is None:
            self.pictures.append(picture)
        else:
            self.pictures[self.pictures.index(instead_of)] = picture
        self.show(picture)
        if instead_of is not None or picture.strokes.blocks:
            self.retrain(draft=False)

    def show(self, picture: Picture | None) -> None:
        if self.view is not None:
            self.view.close()
        self.picture, self.view = picture, None
        if picture is not None:
            self.view = LiveView(picture.levels, self._cache, self._tile_done_elsewhere)
        if not self.stale or picture is None:
            self._say_what_next()
        self.picture_changed.emit()
        self._show_model(self.model)

    def image_closed(self) -> None:
        """Train without its strokes. If too few are left, the model stays, for the next image."""
        self._loaded = self.segmenter is not None and not self.stale
        self.retrain()

    def choose_brush(self, brush_id: int) -> None:
        self.brush = brush_id
        self.brushes_changed.emit()

    def add_class(self, class_id: int | None = None, name: str | None = None) -> int:
        self.choose_brush(add_class(self.project, class_id, name))
        return self.brush

    def add_mixture(self, shares: dict[int, float]) -> int:
        self.choose_brush(add_mixture(self.project, shares))
        return self.brush

    def restyle(self, class_id: int, **changes: str) -> None:
        restyle(self.project, class_id, **changes)
        self.strokes_changed()

    def merge(self, old: int, new: int) -> None:
        """Move a brush's strokes to another class, or with 0 delete them."""
        merge(self.project, old, new)
        if not self.brushes:
            add_class(self.project)
        self.brush = new or next(iter(self.brushes))
        self.strokes_changed(replaced=True)

    def configure(self, **settings: Any) -> None:
        self.project._settings = replace(self.project._settings, **settings)
        self.strokes_changed()

    def add_strokes(self, points: np.ndarray, class_id: int | None, name: str | None = None) -> int:
        """Paint (n, axes) pixels of the image's grid. Without an id, they make a new class."""
        picture, class_id = self.require_picture(), class_for(self.project, class_id, name)
        picture.strokes.paint(points, class_id)
        self.strokes_changed(replaced=True)
        return class_id

    def take_strokes(
        self, picture: Picture, strokes: SparseLabels, names: dict[int, str], colors: dict[int, str]
    ) -> None:
        take_strokes(self.project, picture, strokes, names, colors)
        self._keep_a_brush()
        self.strokes_changed(replaced=True)

    def adopt_brushes(self, brushes: dict[int, Brush]) -> None:
        adopt(self.project, brushes)
        self._keep_a_brush()

    def strokes_changed(self, replaced: bool = False) -> None:
        """Call after any change to what is trained on."""
        unknown = sorted(painted_counts(self.project).keys() - self.brushes.keys())
        for class_id in unknown[:MAX_CLASSES]:
            add_class(self.project, class_id)
        if self.live:
            self.retrain(draft=True)
        else:
            self.pause("The result is out of date. Press Train." if self.model else "Press Train.")
        self.brushes_changed.emit()
        if replaced:
            self.strokes_replaced.emit()
        self.edited.emit()

    def pause(self, message: str) -> None:
        self.trainer.lane.cancel()
        self.stale = self.paused = True
        self.say(message)

    def can_train(self) -> bool:
        painted = [self.brushes.get(k) or Brush("", "") for k in painted_counts(self.project)]
        return len(painted) > 1 or any(brush.shares for brush in painted)

    def retrain(self, draft: bool = False) -> None:
        self.trainer.lane.cancel()
        if not self.can_train():
            if not self._loaded:
                self._set_segmenter(None)
            self.stale = False
            self._say_what_next()
            return
        try:
            arguments = self.project.fit_arguments()
        except ValueError as error:
            self._on_failure(error)
            return
        self.stale, self.paused, self.evaluated, self._loaded = True, False, False, False
        self.trainer.train(arguments, self.project._settings, draft)
        # With a result on show, a draft is due too soon for a progress bar to be of use.
        progress = None if draft and self.model is not None else 0.0
        if progress is None:
            self.draft_due.emit()
        self.say("Training..." if self.trainer.is_warm else COMPILING, progress=progress)

    def use_model(self, segmenter: Segmenter) -> None:
        """Show a trained model. It stays until two classes are painted anew."""
        self.trainer.lane.cancel()
        colors = segmenter.class_colors_
        self.adopt_brushes(
            {k: Brush(name, colors[k]) for k, name in segmenter.class_names_.items()}
        )
        self._loaded, self.evaluated = True, False
        self.say("The model is loaded." + " Open an image." * (self.picture is None))
        self._set_segmenter(segmenter)
        self.brushes_changed.emit()

    def close(self) -> None:
        self.trainer.lane.cancel()
        if self.view is not None:
            self.view.close()
        self._cache.keep_only(None)

    def _keep_a_brush(self) -> None:
        if self.brush not in self.brushes:
            self.brush = next(iter(self.brushes))

    def _say_what_next(self) -> None:
        if self.picture is None:
            self.say("Open an image, or try File > Open Sample > FuzzySeg.")
        else:
            self.say(FIRST_STEPS if self.model is None else "Paint where the result is wrong.")

    def _set_segmenter(self, segmenter: Segmenter | None) -> None:
        self.project.model, self.stale, self.evaluation = segmenter, False, None
        self.paused = False
        self._show_model(model_of(segmenter) if segmenter else None)
        self.segmenter_changed.emit()

    def _show_model(self, model: Model | None) -> None:
        self.model, self.misfit = model, None
        if self.view is not None:
            try:
                if model is not None and self.picture is not None:
                    picked_channels(model, self.view.levels[0], self.picture.channel_names)
                    self.misfit = _difference(model, self.picture) if self._loaded else None
                self.view.show(model)
            except ValueError as error:
                self.view.show(None)
                self.complain(error)
        self._cache.keep_only(model)
        self.model_changed.emit()

    def _on_draft(self, model: Model) -> None:
        self.say("Draft. The full fit follows when the brush rests.")
        self._show_model(model)

    def _on_fit(self, segmenter: Segmenter) -> None:
        self.say("Trained. Paint where the result is wrong.")
        self._set_segmenter(segmenter)

    def _on_evaluation(self, evaluation: "Evaluation | None") -> None:
        self.evaluation, self.evaluated = evaluation, True
        self.status_changed.emit()

    def _on_progress(self, share: float) -> None:
        self.say(self.message, self.is_problem, share)

    def _on_failure(self, error: Exception) -> None:
        self._set_segmenter(None)
        self.complain(error)

    def _tile_done_elsewhere(self, error: Exception | None) -> None:
        if error is None:
            self.inbox.post(self.tile_done.emit)
        else:
            self.inbox.post(self.complain, error)


def _difference(model: Model, picture: Picture) -> str | None:
    """What the warning about another pixel type or size says, without its cure for scripts."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MismatchWarning)
        warn_of_differences(model, picture.levels[0], picture.spacing)
    found = [str(w.message).split(". ")[0] for w in caught if w.category is MismatchWarning]
    return ". ".join(found) + "." if found else None
