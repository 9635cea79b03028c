"""The result on the image in view, how it is shown, and the exact result of any image."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

from psygnal import Signal

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg._engine import FeatureCache, LiveView
from napari_fuzzyseg._learn import MismatchWarning, Model, warn_of_differences
from napari_fuzzyseg.color import to_hex
from napari_fuzzyseg.project import Picture, ProjectState, calibration_of
from napari_fuzzyseg.segment import Result, Segmenter, model_of, unfamiliarity

from ._anchoring import Anchored, Painted, levels_for, names_for
from ._images import Images
from ._jobs import Host, Job, Lane, Report
from ._status import Status
from ._training import Training

# "colors", "labels", "outlines", "uncertainty", or the id of the class whose memberships are meant.
Output = str | int


class ImageResult(NamedTuple):
    """The full fit on one image, at full resolution. Nothing is computed yet."""

    result: Result
    calibration: Calibration
    name: str
    segmenter: Segmenter
    picture: Picture


class Results:
    view_changed = Signal()  # another image, or other channels of it
    model_changed = Signal()  # that of the view
    tile_done = Signal()
    look_changed = Signal()  # the output, the hidden classes, or a switch
    warning_changed = Signal()

    def __init__(
        self,
        state: ProjectState,
        images: Images,
        training: Training,
        cache: FeatureCache,
        host: Host,
        status: Status,
    ) -> None:
        self._state, self._images, self._training = state, images, training
        self._cache, self._host, self._status = cache, host, status
        self._anchoring, self._checking = Lane(host, status.complain), Lane(host, status.complain)
        self.view: LiveView | None = None
        self.output: Output = "colors"
        self.hidden: frozenset[int] = frozenset()  # classes that are not drawn
        self.image_only = False
        self.model_alone = False  # without the strokes' anchors, as other images will get it
        self.warning: str | None = None  # how the image differs from those of training
        training.model_changed.connect(self._show_model)
        training.segmenter_changed.connect(self._check_likeness)

    @property
    def busy(self) -> bool:
        return self._anchoring.busy or self._checking.busy or bool(self.view and self.view.busy)

    @property
    def class_colors(self) -> dict[int, str]:
        """The colour that each class has in the picture."""
        colors, model = {k: b.color for k, b in self._state.brushes.items()}, self._training.model
        if model is None:
            return colors
        own = dict(zip(model.classes.tolist(), model.class_colors, strict=True))
        if self.output != "colors":
            return own | colors
        return colors | dict(zip(own, map(to_hex, model.shown_colors), strict=True))

    def exact(self, picture: Picture | None = None) -> Callable[[Report], ImageResult]:
        """For another thread, a way to the result of an image as it is painted now.

        The default is the image in view. If the model is out of date, the call trains it first.
        """
        final, predict = self._training.final(), self.predictor(picture or self._images.require())
        return lambda report: predict(final(report))

    def predictor(self, picture: Picture) -> Callable[[Segmenter], ImageResult]:
        painted = None if self.model_alone else Painted.now(picture, self._state)

        def predict(model: Segmenter) -> ImageResult:
            own = painted and painted.known_to(model.classes_.tolist())
            result = model.predict(
                picture.data,
                picture.axes,
                picture.spacing,
                channel_names=names_for(model_of(model), picture),
                strokes=own.strokes if own and own.strokes.blocks else None,
                mixtures=own.mixtures if own and own.strokes.blocks else None,
            )
            return ImageResult(result, calibration_of(picture), picture.name, model, picture)

        return predict

    def choose(self, output: Output) -> None:
        self.output, self.image_only = output, False
        self.look_changed.emit()

    def show_class(self, class_id: int, shown: bool) -> None:
        self.hidden = self.hidden - {class_id} if shown else self.hidden | {class_id}
        self.look_changed.emit()

    def show_image_only(self, only: bool) -> None:
        if only != self.image_only:
            self.image_only = only
            self.look_changed.emit()

    def show_model_alone(self, alone: bool) -> None:
        self.model_alone = alone
        self._show_model()
        self.look_changed.emit()

    def follow_image(self) -> None:
        self.close()
        if (picture := self._images.current) is not None:
            self.view = LiveView(picture.levels, self._cache, self._on_tile)
        self.view_changed.emit()
        self._show_model()
        self._check_likeness()

    def follow_names(self) -> None:
        """A layer was renamed, and may now be the channel that the model missed."""
        model, picture, view = self._training.model, self._images.current, self.view
        if model and picture and view and (view.model is None) == _fits(model, picture):
            self._training.say_what_next()
            self._show_model()
            self._check_likeness()

    def close(self) -> None:
        self._anchoring.cancel()
        self._checking.cancel()
        if self.view is not None:
            self.view.close()
        self.view = None

    def _show_model(self) -> None:
        self._anchoring.cancel()
        model, anchored, picture = (
            self._training.model,
            self._training.anchored,
            self._images.current,
        )
        if model is None or picture is None or self.model_alone or not picture.strokes.blocks:
            self._show(model)
        elif anchored is not None and anchored.picture is picture:
            self._show(anchored.model)
        else:
            painted = Painted.now(picture, self._state)
            self._anchoring.start(
                lambda job: job.hand_over(self._on_anchors, painted.anchor(model, self._cache))
            )

    def _on_anchors(self, anchored: Anchored) -> None:
        self._training.anchored = anchored
        self._show(anchored.model)

    def _show(self, model: Model | None) -> None:
        picture = self._images.current
        if self.view is not None and picture is not None:
            try:
                levels = picture.levels if model is None else levels_for(model, picture)
            except ValueError as error:
                model, levels = None, picture.levels
                self._status.complain(error)
            if levels != self.view.levels:  # The last model read other channels.
                self.view.show(None)
                self.view.levels = levels
            self.view.show(model)
        self._cache.keep_only(model)
        self.model_changed.emit()

    def _check_likeness(self) -> None:
        """Only an image that the model was not trained on can be unlike those that it was."""
        self._checking.cancel()
        model, picture = self._training.segmenter, self._images.current
        is_new = self._training.loaded or picture not in self._state.painted
        if not (model and picture and is_new and _fits(model_of(model), picture)):
            self._warn(None)
            return
        self._warn(difference := _difference(model_of(model), picture))

        def work(job: Job) -> None:
            names = names_for(model_of(model), picture)
            job.hand_over(self._warn, unfamiliarity(model, picture.data, picture.axes, names))

        if difference is None:
            self._checking.start(work)

    def _warn(self, warning: str | None) -> None:
        if warning != self.warning:
            self.warning = warning
            self.warning_changed.emit()

    def _on_tile(self, error: Exception | None) -> None:
        self._host.call_soon(lambda: self._status.complain(error) if error else self.tile_done())


def _fits(model: Model, picture: Picture) -> bool:
    try:
        return bool(levels_for(model, picture))
    except ValueError:
        return False


def _difference(model: Model, picture: Picture) -> str | None:
    """What the warning about another pixel type or size says, without its cure for scripts."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MismatchWarning)
        warn_of_differences(model, picture.levels[0], picture.spacing)
    found = [str(w.message).split(". ")[0] for w in caught if w.category is MismatchWarning]
    return ". ".join(found) + "." if found else None
