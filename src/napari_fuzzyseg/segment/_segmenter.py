"""The public face of training and prediction."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from napari_fuzzyseg._core import Array, Stack, check_spacing, physical_sizes, replacing
from napari_fuzzyseg._learn import (
    Model,
    Settings,
    image_stack,
    picked_channels,
    warn_of_differences,
)

from ._model_file import read_model, write_model
from ._result import FinalModel, Result, ResultInputs


class NotTrainedError(ValueError, AttributeError):
    """The Segmenter has been neither fitted nor loaded."""


class Segmenter:
    """Learns from strokes on an image, and classifies images of any size.

    Parameters
    ----------
    method : str
        "flsom" is a fuzzy labelled map in a learnt projection, and "flng" the same without
        a grid. "liram", "local-liram" and "grlvq" use prototypes of crisp classes. "som",
        "visom", "prsom", "gcs" and "fuzzy-graph" place theirs first, and label them afterwards.
    random_state : int or None
        The same seed and input give the same model.
    weighting : "auto", "balanced", "fine" or "coarse"
        Which scales count most. "auto" chooses on held-out strokes; see `summary_`.
    per_plane : bool
        Filter the planes of a z-stack one by one, instead of in 3-D.
    color_by : "labels" or "prototypes"
        What HiT-MDS-2 turns into colours: the classes' looks, which memberships then mix, or
        the prototypes themselves.
    blend_colors : bool
        If false, a pixel takes the colour of its winning prototype.
    color_space : "rgb" or "oklab"
        Where colour distances follow similarity. OKLab is closer to what the eye sees.
    steady_colors : bool
        Tie the prototypes' colours to the class colours, so that they hold still between fits.
    soften : bool
        Share each crisp stroke's label with the classes that its pixels resemble.
    features : "filters" or "dinov2"
        "dinov2" adds a pretrained network to the filters, and needs the extra `deep`.

    Examples
    --------
    >>> image = np.tile(np.arange(40) >= 20, (40, 1))
    >>> strokes = np.zeros((40, 40), int)
    >>> strokes[:, 5], strokes[:, 35] = 1, 2
    >>> Segmenter().fit(image, strokes).predict(image).labels[20, [10, 30]].compute().tolist()
    [1, 2]
    """

    def __init__(
        self,
        method: str = "flsom",
        random_state: int | None = 0,
        *,
        weighting: str = "auto",
        per_plane: bool = False,
        color_by: str = "labels",
        blend_colors: bool = True,
        color_space: str = "rgb",
        steady_colors: bool = False,
        soften: bool = False,
        features: str = "filters",
    ) -> None:
        self.method = method
        self.random_state = random_state
        self.weighting = weighting
        self.per_plane = per_plane
        self.color_by = color_by
        self.blend_colors = blend_colors
        self.color_space = color_space
        self.steady_colors = steady_colors
        self.soften = soften
        self.features = features
        self._state: tuple[Model, Settings] | None = None

    def fit(
        self,
        image: Array | Sequence[Array],
        labels: Array | Sequence[Array],
        axes: str | Sequence[str] | None = None,
        spacing: Mapping[str, float] | None = None,
        *,
        channel_names: Sequence[str] | None = None,
        class_names: Mapping[int, str] | None = None,
        class_colors: Mapping[int, str] | None = None,
        mixtures: Mapping[int, Mapping[int, float]] | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Self:
        """Train on one image or a list of them. A failure leaves the previous model in place.

        Parameters
        ----------
        image : NumPy, Dask or Zarr array, or a list of them
        labels : array, or a list of them
            Integers in the image's shape without C, 0 where nothing is painted. Or floats in
            [0, 1] with a class axis in front, all zero where nothing is painted.
        axes : str out of "TCZYX", or one per image
        spacing : voxel size by axis, such as {"Z": 2.0, "Y": 0.5, "X": 0.5}
        channel_names : stored, so that `predict` can pick the channels by name
        class_names, class_colors : by class id; colours as "#rrggbb"
        mixtures : painted ids that stand for shares of classes, such as {9: {1: 0.7, 2: 0.3}}
        progress : called with the share done; an exception that it raises stops training
        """
        # Imported here: scikit-learn takes a second to load, and prediction does not need it.
        from napari_fuzzyseg._learn import Legend, TrainingSet, learn

        settings = Settings(**self.get_params())
        legend = Legend(class_names or {}, class_colors or {})
        pairs = _paired(image, labels, axes)
        training = TrainingSet(pairs, spacing, channel_names, mixtures or {}, legend, settings)
        self._state = learn(training, progress or (lambda _: None))[0], settings
        return self

    def predict(
        self,
        image: Array,
        axes: str | None = None,
        spacing: Mapping[str, float] | None = None,
        *,
        channel_names: Sequence[str] | None = None,
        tile_size: int | None = None,
        strokes: Array | None = None,
        mixtures: Mapping[int, Mapping[int, float]] | None = None,
    ) -> Result:
        """Set up the lazy segmentation of an image; none of it is read yet.

        Parameters
        ----------
        axes : by default, those of `fit`
        spacing : compared with that of training
        channel_names : the model picks and orders its channels by name, and ignores the others
        tile_size : the side of the result's chunks; it never changes the values
        strokes, mixtures : as `labels` and `mixtures` of `fit`
            What is painted on this image. Around it, the result follows the strokes.
        """
        whole = self._stack(image, axes)
        model, stack = self._model, picked_channels(self._model, whole, channel_names)
        warn_of_differences(model, stack, check_spacing(spacing))
        names = [channel_names] if isinstance(channel_names, str) else channel_names
        listed = None if names is None else [str(name) for name in names]
        inputs = ResultInputs(model, stack, whole, listed, physical_sizes(spacing, whole.axes))
        return Result(inputs, FinalModel(model, stack, strokes, mixtures), tile_size)

    def adapted_to(
        self,
        image: Array,
        axes: str | None = None,
        spacing: Mapping[str, float] | None = None,
        *,
        channel_names: Sequence[str] | None = None,
    ) -> Self:
        """A copy for an image of other brightness, contrast, bit depth or pixel size.

        It reads a bounded sample. The classes may have other shares than in training, but each
        should be in view.
        """
        from napari_fuzzyseg._learn import adapt

        stack = stack_for(self, image, axes, channel_names)
        adapted = copy.copy(self)
        adapted._state = adapt(self._model, stack, check_spacing(spacing)), self._trained[1]
        return adapted

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name, as scikit-learn's tools ask for them."""
        return {field.name: getattr(self, field.name) for field in fields(Settings)}

    def set_params(self, **settings: object) -> Self:
        """Change settings for the next `fit`."""
        if unknown := sorted(settings.keys() - self.get_params().keys()):
            raise ValueError(f"There is no setting {unknown[0]!r}. Use {list(self.get_params())}.")
        vars(self).update(settings)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model. An existing file is replaced only once the new one is whole."""
        model, settings = self._trained
        with replacing(path) as partial:
            write_model(partial, model, settings)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model. The file holds only text and numbers, so this runs no code."""
        if not Path(path).is_file():
            raise ValueError(f"There is no model file at {path}. Check the path.")
        with Path(path).open("rb") as file:
            model, settings = read_model(file, str(path))
        segmenter = cls(**asdict(settings))
        segmenter._state = model, settings
        return segmenter

    @property
    def classes_(self) -> np.ndarray:
        """The painted ids, ascending. For fuzzy labels, positions on the class axis from 1."""
        return self._model.classes.copy()

    @property
    def class_names_(self) -> dict[int, str]:
        return dict(zip(self.classes_.tolist(), self._model.class_names, strict=True))

    @property
    def class_colors_(self) -> dict[int, str]:
        return dict(zip(self.classes_.tolist(), self._model.class_colors, strict=True))

    @property
    def summary_(self) -> dict[str, Any]:
        """What the model was trained on, and what training chose and measured."""
        return asdict(self._model.source) | copy.deepcopy(self._model.facts)

    def __repr__(self) -> str:
        return f"Segmenter(method={self.method!r}, random_state={self.random_state!r})"

    @property
    def _trained(self) -> tuple[Model, Settings]:
        if self._state is None:
            raise NotTrainedError("The Segmenter is not trained. Call fit, or Segmenter.load.")
        return self._state

    @property
    def _model(self) -> Model:
        return self._trained[0]

    def _stack(self, image: Array, axes: str | None) -> Stack:
        return image_stack(image, self._model.source.axes if axes is None else axes)


def segmenter_of(model: Model, settings: Settings) -> Segmenter:
    segmenter = Segmenter(**asdict(settings))
    segmenter._state = model, settings
    return segmenter


def trained_state(segmenter: Segmenter) -> tuple[Model, Settings]:
    return segmenter._trained


def model_of(segmenter: Segmenter) -> Model:
    return segmenter._model


def stack_for(
    segmenter: Segmenter, image: Array, axes: str | None, channel_names: Sequence[str] | None = None
) -> Stack:
    """The image as the model reads it, or an error that says why it cannot."""
    return picked_channels(segmenter._model, segmenter._stack(image, axes), channel_names)


def unfamiliarity(
    segmenter: Segmenter,
    image: Array,
    axes: str | None = None,
    channel_names: Sequence[str] | None = None,
) -> str | None:
    """A sentence for the user, if the image lies far from the training images."""
    from napari_fuzzyseg._learn import describe_unfamiliarity

    return describe_unfamiliarity(
        segmenter._model, stack_for(segmenter, image, axes, channel_names)
    )


def _paired(
    image: Array | Sequence[Array],
    labels: Array | Sequence[Array],
    axes: str | Sequence[str] | None,
) -> list[tuple[Array, Array, str | None]]:
    images: list[Any] = list(image) if isinstance(image, list | tuple) else [image]
    strokes: list[Any] = list(labels) if isinstance(labels, list | tuple) else [labels]
    named: list[Any] = list(axes) if isinstance(axes, list | tuple) else [axes] * len(images)
    if not images or not len(images) == len(strokes) == len(named):
        raise ValueError(
            f"There are {len(images)} images, {len(strokes)} label arrays and {len(named)} sets of "
            "axes. Give one label array per image; to join channels, stack them into one array."
        )
    return list(zip(images, strokes, named, strict=True))
