"""Training in the background: a draft at once, and the full fit when the brush rests."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from psygnal import Signal

from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._learn import Model, Settings
from napari_fuzzyseg.project import FitArguments
from napari_fuzzyseg.segment import Segmenter, segmenter_of

from ._anchoring import Anchored, Painted
from ._jobs import Host, Job, Lane

# Training code is imported on the training thread: scikit-learn takes a second to load.
if TYPE_CHECKING:
    from napari_fuzzyseg._learn import Drafter, Samples, TrainingSet

REST_SECONDS = 1.0
FILTERS = "filters"


@dataclass(frozen=True)
class Request:
    given: FitArguments
    settings: Settings
    in_view: Painted | None  # whose strokes the result shall honour

    @property
    def basis(self) -> tuple[object, ...]:
        """All but the strokes and classes."""
        given = self.given
        images = [id(data) for data in given["image"]]
        return images, given["axes"], given["spacing"], given["channel_names"], self.settings

    def training_set(self) -> "TrainingSet":
        from napari_fuzzyseg._learn import Legend, TrainingSet

        given = self.given
        pairs = list(zip(given["image"], given["labels"], given["axes"], strict=True))
        legend = Legend(given["class_names"], given["class_colors"])
        spacing, names, mixtures = given["spacing"], given["channel_names"], given["mixtures"]
        return TrainingSet([*pairs], spacing, names, mixtures, legend, self.settings)


class Trainer:
    """A network's first fit is slow. It runs beside the filters' training, whose results are
    drafts until then, and strokes do not cancel it.
    """

    drafted = Signal(Model, object)  # with an Anchored, or None
    fitted = Signal(Segmenter, object)
    evaluated = Signal(object)  # an Evaluation, or None
    evaluation_failed = Signal(Exception)
    failed = Signal(Exception)
    progressed = Signal(float)
    network_failed = Signal(Exception)

    is_warm = False  # whether this process has loaded or compiled the kernels

    def __init__(self, host: Host, cache: FeatureCache) -> None:
        self._cache = cache
        # Training needs what the warm-up compiles, so it waits behind it and never cancels it.
        submit = ThreadPoolExecutor(1, "fuzzyseg").submit
        self._lane, self._warming = (Lane(host, self.failed.emit, submit) for _ in range(2))
        self._network_lane = Lane(host, self._give_up)
        self._drafter: Drafter | None = None  # Only the lane's thread touches these two.
        self._anchored: Anchored | None = None
        self._latest: Request | None = None
        self._network_has_seen: Request | None = None
        self.network_is_reading: Request | None = None

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._network_lane.busy or self._warming.busy

    def train(self, request: Request, draft: bool, has_result: bool) -> None:
        """Drop any earlier training. Without `draft`, a result on show stays until the full fit."""
        self._latest, seen, reading = request, self._network_has_seen, self.network_is_reading
        if request.settings.features == FILTERS or (seen and seen.basis == request.basis):
            self.cancel()
            self._lane.start(lambda job: self._train(job, request, draft, final=True))
            return
        meanwhile = replace(request, settings=replace(request.settings, features=FILTERS))
        self._lane.cancel()
        if draft or not has_result:
            self._lane.start(lambda job: self._train(job, meanwhile, draft, final=False))
        if reading is None or reading.basis != request.basis:
            self.network_is_reading = request
            self._network_lane.start(lambda job: self._train_network(job, request))

    def interrupt(self) -> None:
        """Free the processor for a stroke that has begun."""
        self._lane.cancel()

    def cancel(self) -> None:
        self._lane.cancel()
        self._network_lane.cancel()
        self.network_is_reading = None

    def close(self) -> None:
        self.cancel()
        self._warming.cancel()

    def warm_up(self) -> None:
        """Load or compile the kernels on a toy image, while the user paints the first strokes."""
        self._warming.start(self._warm_up)

    def _warm_up(self, job: Job) -> None:
        if not Trainer.is_warm:
            image = np.random.default_rng(0).integers(0, 255, (48, 48, 3), np.uint8)
            model, strokes = Segmenter(), 1 + np.eye(48, dtype=int)
            model.fit(image, strokes, progress=job.check)
            model.predict(image, strokes=strokes).labels.compute(scheduler="synchronous")
            Trainer.is_warm = True

    def _train(self, job: Job, request: Request, draft: bool, final: bool) -> None:
        from napari_fuzzyseg._learn import Drafter, learn
        from napari_fuzzyseg.models import interruptible

        training = request.training_set()
        with interruptible(job.check):  # or the next draft would wait for a cancelled fit
            if draft and self._drafter is not None and self._drafter.suits(training):
                try:
                    model = self._drafter.draft(training)
                    job.hand_over(self.drafted.emit, model, self._anchor(model, request, True))
                    job.pause(REST_SECONDS)
                except ValueError:
                    pass  # A draft sees only some of the strokes; the full fit has the last word.
            model, samples = learn(
                training, job.reporting(self.progressed.emit) if final else job.check
            )
            drafter = Drafter(training, model, samples, self._cache)
            job.check()
            anchored, Trainer.is_warm = self._anchor(model, request), True
            job.check()
            self._drafter = drafter
            if not final:
                job.hand_over(self.drafted.emit, model, anchored)
                return
            job.hand_over(self.fitted.emit, segmenter_of(model, request.settings), anchored)
            self._evaluate(job, model, samples, request.settings)

    def _train_network(self, job: Job, request: Request) -> None:
        from napari_fuzzyseg._learn import Drafter, learn

        training = request.training_set()
        model, samples = learn(training, job.reporting(self.progressed.emit))
        drafter = Drafter(training, model, samples, self._cache)

        def adopt(job: Job) -> None:
            self._drafter = drafter
            job.hand_over(
                self.fitted.emit,
                segmenter_of(model, request.settings),
                self._anchor(model, request),
            )
            self._evaluate(job, model, samples, request.settings)

        def take_over() -> None:
            self._network_has_seen, self.network_is_reading = request, None
            if self._latest is request:
                self._lane.start(adopt)
            elif (latest := self._latest) is not None:  # More was painted meanwhile.
                self._lane.start(lambda job: self._continue(job, drafter, latest))

        job.hand_over(take_over)

    def _continue(self, job: Job, drafter: "Drafter", request: Request) -> None:
        self._drafter = drafter
        self._train(job, request, draft=True, final=True)

    def _anchor(self, model: Model, request: Request, draft: bool = False) -> Anchored | None:
        painted, earlier = request.in_view, self._anchored
        self._anchored = painted.anchor(model, self._cache, draft, earlier) if painted else None
        return self._anchored

    def _evaluate(self, job: Job, model: Model, samples: "Samples", settings: Settings) -> None:
        from napari_fuzzyseg._learn import evaluate

        job.pause(REST_SECONDS / 2)
        try:
            evaluation = evaluate(model, samples, settings, job.check)
        except ValueError as error:  # The model itself is sound, and stays.
            job.hand_over(self.evaluation_failed.emit, error)
        else:
            job.hand_over(self.evaluated.emit, evaluation)

    def _give_up(self, error: Exception) -> None:
        self.network_is_reading = None
        self.network_failed.emit(error)
