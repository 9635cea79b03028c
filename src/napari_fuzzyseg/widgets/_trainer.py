"""Training in the background: a draft at once, the full fit when the brush rests. No Qt here."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._learn import Model, Settings
from napari_fuzzyseg.segment import Segmenter, segmenter_of

from ._jobs import Inbox, Job, Lane

if TYPE_CHECKING:
    from napari_fuzzyseg._learn import Drafter, Evaluation

REST_SECONDS = 1.0


class Trainer:
    drafted = Signal(Model)
    fitted = Signal(Segmenter)
    evaluated = Signal(object)  # an Evaluation, or None
    failed = Signal(Exception)
    progressed = Signal(float)

    is_warm = False  # whether this process has loaded or compiled the kernels

    def __init__(self, inbox: Inbox, cache: FeatureCache) -> None:
        self.lane = Lane("training", inbox, self.failed.emit)
        self._cache = cache
        self._drafter: Drafter | None = None  # Only the lane's thread touches it.

    def train(self, arguments: dict[str, Any], settings: Settings, draft: bool) -> None:
        """Train on these arguments of `Segmenter.fit`, and drop any earlier training."""

        def work(job: Job) -> None:
            self._warm_up(job)  # A stroke may have cut it short.
            from napari_fuzzyseg.models import interruptible

            with interruptible(job.check):  # or the next draft would wait for a cancelled fit
                self._train(job, arguments, settings, draft)

        self.lane.start(work)

    def warm_up(self) -> None:
        """Load or compile the kernels on a toy image, while the user paints the first strokes."""
        self.lane.start(self._warm_up, cancel_earlier=False)

    def _warm_up(self, job: Job) -> None:
        if Trainer.is_warm:
            return
        image = np.random.default_rng(0).integers(0, 255, (48, 48, 3), np.uint8)
        model = Segmenter(weighting="balanced", steady_colors=True)
        with _without_collecting():
            model.fit(image, 1 + np.eye(48, dtype=int), progress=job.check)
            model.predict(image).labels.compute(scheduler="synchronous")
        Trainer.is_warm = True

    def _train(self, job: Job, given: dict[str, Any], settings: Settings, draft: bool) -> None:
        # Imported on this thread: scikit-learn takes a second to load.
        from napari_fuzzyseg._learn import Drafter, Legend, TrainingSet, evaluate, learn

        def report(share: float) -> None:
            job.check()
            job.hand_over(self.progressed.emit, share)

        pairs = list(zip(given["image"], given["labels"], given["axes"], strict=True))
        legend = Legend(given["class_names"], given["class_colors"])
        spacing, names, mixtures = given["spacing"], given["channel_names"], given["mixtures"]
        training = TrainingSet(pairs, spacing, names, mixtures, legend, settings)
        if draft and self._drafter is not None and self._drafter.suits(training):
            try:
                job.hand_over(self.drafted.emit, self._drafter.draft(training))
                job.pause(REST_SECONDS)
            except ValueError:
                pass  # A draft sees only some of the strokes; the full fit has the last word.
        model, samples = learn(training, report)
        drafter = Drafter(training, model, samples, self._cache)
        job.check()
        self._drafter = drafter
        job.hand_over(self.fitted.emit, segmenter_of(model, settings))
        job.pause(REST_SECONDS / 2)
        evaluation: Evaluation | None = None
        try:
            evaluation = evaluate(model, samples, settings, job.check)
        except ValueError:
            evaluation = None  # Without the held-out strokes, too little was left to train on.
        job.hand_over(self.evaluated.emit, evaluation)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Loading makes so many objects that Python would search them all for cycles, and that stops
    every thread for a third of a second. So they go straight to its oldest generation.
    """
    if not gc.isenabled() or gc.get_freeze_count():  # The host program has its own plan.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()
        gc.enable()
