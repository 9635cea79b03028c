"""The lazy result of one image."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_fuzzyseg._core import Array, SparseLabels, Stack, Triple, is_dask
from napari_fuzzyseg._learn import (
    Mixtures,
    Model,
    honouring,
    painted_pixels,
    stroke_stack,
    with_anchors,
)

if TYPE_CHECKING:
    import dask.array as da

    from napari_fuzzyseg._engine import TileGraph

# Where a Dask image has smaller chunks, they are merged up to this side: halos are wide.
SMALLEST_MERGED_SIDE = 512


class ResultInputs(NamedTuple):
    """What a result is made from, for those who run its tiles without its task graph."""

    model: Model  # with the anchors of the result's strokes, if it has any
    image: Stack  # the model's channels, in the model's order
    whole_image: Stack  # every channel that predict was given
    channel_names: list[str] | None  # of the whole image
    spacing: dict[str, float]  # as predict was given it


class Result:
    """The segmentation of one image. Its arrays compute only the tiles that are asked for.

    Ask for several at once, as in ``dask.compute(result.labels, result.colors)``, and each
    tile is classified once. `axes` names the axes of `labels`.
    """

    def __init__(
        self, inputs: ResultInputs, final_model: Callable[[], Model], tile_size: int | None = None
    ) -> None:
        self.axes = inputs.image.grid_axes
        self._inputs, self._final_model = inputs, final_model
        self._tile = _tile(inputs.model, inputs.image, tile_size)

    @cached_property
    def labels(self) -> "da.Array":
        """The painted id of each pixel's largest membership; 0 where it is NaN or infinite."""
        return self._graph.output("labels", self._inputs.model.classes.dtype)

    @cached_property
    def memberships(self) -> "da.Array":
        """Float32 in [0, 1], with the classes first, in the order of ``Segmenter.classes_``."""
        count = len(self._inputs.model.classes)
        return self._graph.output("memberships", np.float32, before=(count,))

    @cached_property
    def colors(self) -> "da.Array":
        """8-bit RGB, last. Similar tissues get similar colours."""
        return self._graph.output("colors", np.uint8, after=(3,))

    @cached_property
    def uncertainty(self) -> "da.Array":
        """One minus the lead of the largest membership over the second."""
        return self._graph.output("uncertainty", np.float32)

    @cached_property
    def n_unclassified(self) -> "da.Array":
        """How many pixels are NaN or infinite in some channel. Lazy, like the rest."""
        return (self.labels == 0).sum(dtype=np.int64)

    @cached_property
    def _graph(self) -> "TileGraph":
        from napari_fuzzyseg._engine import TileGraph  # Dask is slow to import.

        return TileGraph(self._inputs.model, self._final_model, self._inputs.image, self._tile)


def inputs_of(result: Result) -> ResultInputs:
    """With strokes, the first call reads their surroundings."""
    return result._inputs._replace(model=result._final_model())


class FinalModel:
    """The model with the anchors of some strokes, fitted when it is first needed."""

    def __init__(
        self, model: Model, image: Stack, strokes: Array | None, mixtures: Mixtures | None
    ) -> None:
        self._model, self._find = model, None
        if isinstance(strokes, np.ndarray | SparseLabels):  # In memory: checked now, and copied.
            found = painted_pixels(model, image, strokes, mixtures)
            self._find = partial(honouring, model, image, found)
        elif strokes is not None:
            stroke_stack(model, image, strokes)
            self._find = partial(with_anchors, model, image, strokes, mixtures)

    def __call__(self) -> Model:
        if find := self._find:
            self._model, self._find = find(), None
        return self._model


def _tile(model: Model, image: Stack, tile_size: int | None) -> Triple:
    if tile_size is not None:
        if not isinstance(tile_size, int | np.integer) or tile_size < 1:
            raise ValueError(f"tile_size must be a whole number above 0, not {tile_size!r}.")
        return tile_size if model.volumetric else 1, tile_size, tile_size
    depth, *plane = model.extractor.tile_shape(image.volume)
    if is_dask(image.data):
        for index, axis in enumerate("YX"):
            chunk = int(image.data.chunksize[image.axes.index(axis)])
            plane[index] = min(plane[index], chunk * -(-SMALLEST_MERGED_SIDE // chunk))
    return depth, plane[0], plane[1]
