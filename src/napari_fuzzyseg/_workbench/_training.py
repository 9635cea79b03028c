"""When to train, and the model that came of it."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from psygnal import Signal

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.project import ProjectState, painted_counts
from napari_fuzzyseg.segment import Segmenter, model_of

from ._anchoring import Anchored, Painted
from ._images import Images
from ._jobs import Report, in_words
from ._status import Status
from ._trainer import FILTERS, Request, Trainer

if TYPE_CHECKING:
    from napari_fuzzyseg._learn import Evaluation

COMPILING = "Getting ready: the very first run compiles its code. Go on painting."
NETWORK = "The network is reading the image; its first use downloads 88 MB. Go on painting."


class Training:
    model_changed = Signal()  # drafts included
    segmenter_changed = Signal()
    settings_changed = Signal()
    evaluation_changed = Signal()
    draft_due = Signal()  # a new result is expected within moments

    def __init__(
        self, state: ProjectState, images: Images, trainer: Trainer, status: Status
    ) -> None:
        self._state, self._images, self.trainer, self._status = state, images, trainer, status
        self.live = True
        self.model: Model | None = None  # the segmenter's, or a draft
        self.anchored: Anchored | None = None  # that model, for the image that was in view
        self.evaluation: Evaluation | None = None
        self.stale = False  # the segmenter is older than the strokes or settings
        self.paused = False  # stale, and no training is on its way
        self.evaluated = False
        self.why_untested: str | None = None  # if the last evaluation failed
        self.loaded = False  # the model came from elsewhere, and not from these strokes
        trainer.drafted.connect(self._on_draft)
        trainer.fitted.connect(self._on_fit)
        trainer.evaluated.connect(self._on_evaluation)
        trainer.evaluation_failed.connect(self._on_evaluation_failure)
        trainer.failed.connect(self._on_failure)
        trainer.network_failed.connect(self._on_network_failure)
        trainer.progressed.connect(status.advance)

    @property
    def segmenter(self) -> Segmenter | None:
        """The last full fit. `final` gives one that is never out of date."""
        return self._state.model

    @property
    def possible(self) -> bool:
        painted = painted_counts(self._state)
        return len(painted) > 1 or any(k in painted for k in self._state.mixtures)

    def final(self) -> Callable[[Report], Segmenter]:
        """For another thread, a way to the full fit of the strokes as they are now."""
        if (model := self.segmenter) is not None and not (self.stale and self.possible):
            return lambda _: model
        if not self.possible:
            raise ValueError("There is no model yet. Paint at least two classes first.")
        given, settings = self._state.fit_arguments(), asdict(self._state.settings)
        return lambda report: Segmenter(**settings).fit(**given, progress=report)

    def configure(self, **settings: Any) -> None:
        self._state.settings = replace(self._state.settings, **settings)
        self.follow_strokes()
        self.settings_changed.emit()

    def set_live(self, live: bool) -> None:
        self.live = live
        if live and (self.stale or self.model is None):
            self.retrain(draft=True)

    def follow_strokes(self) -> None:
        if self.live:
            self.retrain(draft=True)
        else:
            self.pause("The result is out of date. Press Train." if self.model else "Press Train.")

    def pause(self, message: str) -> None:
        self.trainer.cancel()
        self.stale = self.paused = True
        self._status.say(message)

    def retrain(self, draft: bool = False) -> None:
        if not self.possible:
            self.trainer.cancel()
            self.model = self.model if self.loaded else None
            self.say_what_next()  # First, as the image may not fit a loaded model.
            self._set_segmenter(self.segmenter if self.loaded else None)
            return
        try:
            given = self._state.fit_arguments()
        except ValueError as error:
            self._on_failure(error)
            return
        self.stale, self.paused, self.evaluated, self.loaded = True, False, False, False
        picture, trainer = self._images.current, self.trainer
        in_view = Painted.now(picture, self._state) if picture in self._state.painted else None
        trainer.train(Request(given, self._state.settings, in_view), draft, self.model is not None)
        # With a result on show, a draft is due too soon for a progress bar to be of use.
        if soon := draft and self.model is not None:
            self.draft_due.emit()
        if trainer.network_is_reading:
            self._status.say(NETWORK, self._status.progress or 0.0)
        else:
            self._status.say("Training..." if trainer.is_warm else COMPILING, None if soon else 0.0)

    def use(self, segmenter: Segmenter | None) -> None:
        """Show a trained model. It stays until two classes are painted anew."""
        self.trainer.cancel()
        self.loaded, self.evaluated = segmenter is not None, False
        self._set_segmenter(segmenter)

    def keep_if_needed(self) -> None:
        """Train without a closed image. If too few strokes are left, the model stays."""
        self.loaded = self.segmenter is not None and not self.stale
        self.retrain()

    def say_what_next(self) -> None:
        if self._images.current is None:
            self._status.say("Open an image, or try File > Open Sample > FuzzySeg.")
        elif self.model is None:
            self._status.say("Paint a stroke for each of two classes. The result follows at once.")
        else:
            self._status.say("Paint where the result is wrong.")

    def _set_segmenter(self, segmenter: Segmenter | None, anchored: Anchored | None = None) -> None:
        self._state.model, self.stale, self.paused, self.evaluation = segmenter, False, False, None
        self._set_model(model_of(segmenter) if segmenter else None, anchored)
        self.segmenter_changed.emit()

    def _set_model(self, model: Model | None, anchored: Anchored | None) -> None:
        self.model, self.anchored = model, anchored
        self.model_changed.emit()

    def _on_draft(self, model: Model, anchored: Anchored | None) -> None:
        if not self.trainer.network_is_reading:
            self._status.say("A quick result. It is refined when the brush rests.")
        self._set_model(model, anchored)

    def _on_fit(self, segmenter: Segmenter, anchored: Anchored | None) -> None:
        self._status.say("Trained. Paint where the result is wrong.")
        self._set_segmenter(segmenter, anchored)

    def _on_evaluation(self, evaluation: "Evaluation | None", problem: str | None = None) -> None:
        self.evaluation, self.evaluated, self.why_untested = evaluation, True, problem
        self.evaluation_changed.emit()

    def _on_evaluation_failure(self, error: Exception) -> None:
        self._on_evaluation(None, in_words(error))

    def _on_failure(self, error: Exception) -> None:
        self.trainer.cancel()
        self._set_segmenter(None)
        self._status.complain(error)

    def _on_network_failure(self, error: Exception) -> None:
        self.configure(features=FILTERS)
        self._status.notify(f"{in_words(error)} Until then, texture alone is used.")
