"""The parts of a session, and how they follow each other."""

from functools import cached_property
from typing import TYPE_CHECKING

from psygnal import Signal

from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg.project import Brush, ProjectState, add_class
from napari_fuzzyseg.segment import Segmenter, model_of

from ._anchoring import levels_for
from ._exports import Exports
from ._files import SAVING, Files
from ._images import Images
from ._jobs import Host, Report
from ._recovery import Recovery
from ._results import Results
from ._status import Status, Tasks
from ._strokes import Strokes
from ._suggestions import Suggestions
from ._trainer import Trainer
from ._training import Training

if TYPE_CHECKING:
    from ._explorer import Explorer
    from .folder_run import FolderRun
    from .measuring import Measuring


class Session:
    """Use it from one thread, the one on which the host makes its calls."""

    closing = Signal()

    def __init__(self, host: Host) -> None:
        self.host, self._cache = host, FeatureCache()
        state = self.project = ProjectState()
        status = self.status = Status()
        tasks = self.tasks = Tasks(host, status)
        images = self.images = Images(state)
        strokes = self.strokes = Strokes(state, images, tasks)
        training = self.training = Training(state, images, Trainer(host, self._cache), status)
        results = self.results = Results(state, images, training, self._cache, host, status)
        recovery = self.recovery = Recovery(state, images, strokes, host, status)
        self.files = Files(state, images, training, recovery, tasks, status)
        self.exports = Exports(images, training, results, tasks, status)
        self.suggestions = Suggestions(images, results, tasks, status)
        strokes.changed.connect(training.follow_strokes)
        images.switched.connect(self._on_image)
        images.changed.connect(training.retrain)
        images.closed.connect(recovery.autosave)
        images.closed.connect(training.keep_if_needed)
        for edit in strokes.changed, images.changed, training.settings_changed:
            edit.connect(recovery.note_edit)
        self.open(ProjectState())

    @cached_property
    def explorer(self) -> "Explorer":
        from ._explorer import Explorer  # It loads Matplotlib.

        explorer = Explorer(self.images, self.strokes, self.training, self.host)
        self.closing.connect(explorer.close)
        return explorer

    @cached_property
    def measuring(self) -> "Measuring":
        from .measuring import Basis, Measuring

        basis = Basis(self.project, self.images, self.strokes, self.training, self.results)
        measuring = Measuring(basis, self.images, self.results, self.host)
        self.closing.connect(measuring.close)
        return measuring

    @cached_property
    def folder_run(self) -> "FolderRun":
        from .folder_run import FolderRun

        parts = self.project, self.images, self.training, self.results, self.measuring
        run = FolderRun(*parts, self.host)
        self.closing.connect(run.close)
        return run

    @property
    def busy(self) -> bool:
        """Whether training, tiles, a task or their results are on their way."""
        parts = self.training.trainer, self.results, self.tasks.lane, self.recovery.lane
        return any(part.busy for part in parts)

    def open(self, state: ProjectState) -> None:
        """Turn to another project. Unsaved strokes of this one are offered when they fit again."""
        self.recovery.start_afresh()
        self.training.use(None)
        self.project.become(state)
        self.files.path, self.results.hidden = None, frozenset()
        while len(self.project.brushes) < 2:
            add_class(self.project)
        self.strokes.choose(next(iter(self.project.brushes)))
        self.images.show_any()
        self.training.use(state.model)
        self.training.retrain()  # Drafts and the accuracy need samples, which no model keeps.

    def use_model(self, segmenter: Segmenter) -> None:
        colors, names = segmenter.class_colors_, segmenter.class_names_
        self.strokes.adopt({k: Brush(name, colors[k]) for k, name in names.items()})
        self.status.say("The model is loaded." + " Open an image." * (not self.images.current))
        self.training.use(segmenter)

    def adapt_model(self) -> None:
        """Carry the model over to the intensities and pixel size of the image in view."""
        picture, final = self.images.require(), self.training.final()

        def work(report: Report) -> Segmenter:
            image = levels_for(model_of(model := final(report)), picture)[0]
            return model.adapted_to(image.data, image.axes, picture.spacing)

        self.tasks.start("Adapting", work, self.use_model)

    def cancel(self) -> None:
        if self.tasks.name is not None:
            self.tasks.cancel()
        else:
            self.training.pause("Training was cancelled. Press Train to start again.")

    def close(self) -> None:
        self.closing.emit()
        if self.tasks.name != SAVING:
            self.tasks.lane.cancel()
        self.recovery.close()
        self.training.trainer.close()
        self.results.close()
        self._cache.keep_only(None)

    def _on_image(self) -> None:
        if not self.training.stale or self.images.current is None:
            self.training.say_what_next()
        self.results.follow_image()
        self.recovery.look_for_lost_strokes()
