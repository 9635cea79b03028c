"""The lazy result: one task per tile, shared by all outputs."""

import itertools
import uuid
from functools import cached_property
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from napari_fuzzyseg._core import Stack, Triple, cuts, pieces_of, rearrange
from napari_fuzzyseg._engine import Tile, classify
from napari_fuzzyseg._learn import Model, tile_for

# Where a Dask image has smaller chunks, they are merged up to this side: halos are wide.
SMALLEST_MERGED_SIDE = 512


class Result:
    """The segmentation of one image. Its arrays compute only the tiles that are asked for.

    Ask for several at once, as in ``dask.compute(result.labels, result.colors)``, and each
    tile is classified once. `axes` names the axes of `labels`.
    """

    def __init__(self, model: Model, image: Stack, tile_size: int | None = None) -> None:
        self.axes = image.grid_axes
        self._model, self._image = model, image
        self._name = f"fuzzyseg-{uuid.uuid4().hex}"
        tile = _tile(model, image, tile_size)
        self._cuts = {"T": cuts(image.sizes["T"], 1)}
        self._cuts |= dict(zip("ZYX", map(cuts, image.volume, tile), strict=True))

    @cached_property
    def labels(self) -> da.Array:
        """The painted id of each pixel's largest membership; 0 where it is NaN or infinite."""
        return self._output("labels", self._model.classes.dtype)

    @cached_property
    def memberships(self) -> da.Array:
        """Float32 in [0, 1], with the classes first, in the order of ``Segmenter.classes_``."""
        return self._output("memberships", np.float32, before=(len(self._model.classes),))

    @cached_property
    def colors(self) -> da.Array:
        """8-bit RGB, last. Similar memberships get similar colours."""
        return self._output("colors", np.uint8, after=(3,))

    @cached_property
    def uncertainty(self) -> da.Array:
        """One minus the lead of the largest membership over the second."""
        return self._output("uncertainty", np.float32)

    @cached_property
    def n_unclassified(self) -> da.Array:
        """How many pixels are NaN or infinite in some channel. Lazy, like the rest."""
        return (self.labels == 0).sum(dtype=np.int64)

    def _output(
        self, name: str, dtype: Any, before: tuple[int, ...] = (), after: tuple[int, ...] = ()
    ) -> da.Array:
        key, lead, tail = f"{name}-{self._name}", (0,) * len(before), (0,) * len(after)
        pick = _Pick(name, self.axes)
        counts = (range(len(self._cuts[axis])) for axis in self.axes)
        layer: dict[Any, Any] = {
            (key, *lead, *index, *tail): (pick, (self._name, *index))
            for index in itertools.product(*counts)
        }
        tiles = self._tiles
        graph = HighLevelGraph(
            {**tiles.layers, key: layer}, {**tiles.dependencies, key: {self._name}}
        )
        grid = [tuple(cut.stop - cut.start for cut in self._cuts[axis]) for axis in self.axes]
        chunks = (*((size,) for size in before), *grid, *((size,) for size in after))
        return da.Array(graph, key, chunks, meta=np.empty((0,) * len(chunks), dtype))

    @cached_property
    def _tiles(self) -> HighLevelGraph:
        """Tiles of a Dask image depend on its chunks; other arrays are sliced directly."""
        data, axes = self._image.data, self._image.axes
        lazy = isinstance(data, da.Array)
        spans = {axis: self._spans(axis) for axis in axes}
        job_key = f"job-{self._name}"
        layer: dict[Any, Any] = {job_key: _Job(self._model, None if lazy else data, axes)}
        for chosen in itertools.product(*(spans[axis] for axis in axes)):
            index = tuple(span.number for span in chosen if span.number is not None)
            chunks = itertools.product([data.name], *(s.chunks for s in chosen)) if lazy else ()
            layer[self._name, *index] = (_Task(chosen), job_key, list(chunks))
        return HighLevelGraph.from_collections(self._name, layer, [data] if lazy else [])

    def _spans(self, axis: str) -> list["_Span"]:
        image, size = self._image, self._image.sizes[axis]
        edges = [0, size]
        if isinstance(image.data, da.Array):
            edges = [0, *itertools.accumulate(image.data.chunks[image.axes.index(axis)])]
        if axis == "C":
            return [_Span(None, slice(0, size), slice(0, size), edges)]
        spans = []
        for number, cut in enumerate(self._cuts[axis]):
            outer, inner = cut, slice(0, 1)
            if axis != "T":
                outers, inners = self._model.bank.surround((cut, cut, cut), (size, size, size))
                outer, inner = outers["ZYX".index(axis)], inners["ZYX".index(axis)]
            spans.append(_Span(number, outer, inner, edges))
        return spans


class ResultInputs(NamedTuple):
    """What a result is made from, for those who run its tiles without its task graph."""

    model: Model  # with the anchors of the result's strokes, if it has any
    image: Stack  # the model's channels, in the model's order
    whole_image: Stack  # every channel that predict was given
    channel_names: list[str] | None  # of the whole image
    spacing: dict[str, float]  # as predict was given it


def inputs_of(result: Result) -> ResultInputs:
    return ResultInputs(result._model, result._image, result._image, None, {})


def in_axes(tile: Tile, output: str, axes: str) -> np.ndarray:
    """One output of a tile, in the order of these grid axes."""
    before, after = "K" * (output == "memberships"), "S" * (output == "colors")
    return rearrange(getattr(tile, output), f"{before}ZYX{after}", before + axes + after)


class _Span:
    """Along one axis: what a tile reads, its core in that, and the chunks that hold it."""

    def __init__(self, number: int | None, outer: slice, inner: slice, edges: list[int]) -> None:
        self.number, self.outer, self.inner = number, outer, inner
        self.pieces = pieces_of(outer, edges)
        self.chunks = [piece.chunk for piece in self.pieces]


class _Job:
    """What all tiles share. A plain object, so that Dask neither hashes nor walks it."""

    def __init__(self, model: Model, data: Any, axes: str) -> None:
        self.model, self.data, self.axes = model, data, axes


class _Task:
    def __init__(self, spans: tuple[_Span, ...]) -> None:
        self.spans = spans

    def __call__(self, job: _Job, chunks: list[np.ndarray]) -> Tile:
        if job.data is not None:
            block = np.asarray(job.data[tuple(span.outer for span in self.spans)])
        else:
            block = np.empty([s.outer.stop - s.outer.start for s in self.spans], chunks[0].dtype)
            pieces = itertools.product(*(span.pieces for span in self.spans))
            for chunk, piece in zip(chunks, pieces, strict=True):
                _, taken, put = zip(*piece, strict=True)
                block[put] = chunk[taken]
        inner = {axis: span.inner for axis, span in zip(job.axes, self.spans, strict=True)}
        core = inner.get("Z", slice(0, 1)), inner["Y"], inner["X"]
        return classify(job.model, rearrange(block, job.axes, "CZYX"), core)


class _Pick:
    def __init__(self, output: str, axes: str) -> None:
        self.output, self.axes = output, axes

    def __call__(self, tile: Tile) -> np.ndarray:
        return in_axes(tile, self.output, self.axes)


def _tile(model: Model, image: Stack, tile_size: int | None) -> Triple:
    if tile_size is not None:
        if not isinstance(tile_size, int | np.integer) or tile_size < 1:
            raise ValueError(f"tile_size must be a whole number above 0, not {tile_size!r}.")
        return tile_size if model.bank.volumetric else 1, tile_size, tile_size
    depth, *plane = tile_for(model, image)
    if isinstance(image.data, da.Array):
        for index, axis in enumerate("YX"):
            chunk = int(image.data.chunksize[image.axes.index(axis)])
            plane[index] = min(plane[index], chunk * -(-SMALLEST_MERGED_SIDE // chunk))
    return depth, plane[0], plane[1]
