"""A result's tiles as Dask arrays. A task is made only when Dask asks for it, so that setting up
costs the same for any size of image.
"""

import itertools
import math
import uuid
from collections.abc import Callable, Collection, Iterator, Set
from functools import partial
from typing import NamedTuple, cast

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.typing import Key
from numpy.typing import DTypeLike

from napari_fuzzyseg._core import Array, Piece, Stack, Triple, cuts, pieces_of, rearrange
from napari_fuzzyseg._learn import Model

from ._pixels import Tile, classify

Index = tuple[int, ...]
Task = tuple[tuple[object, ...], list[Key]]  # and the keys that it needs


class TileGraph:
    """One task a tile, shared by all outputs. `model_source` is called once, in a task."""

    def __init__(
        self, model: Model, model_source: Callable[[], Model], image: Stack, tile: Triple
    ) -> None:
        self._name, self._axes = f"fuzzyseg-{uuid.uuid4().hex}", image.grid_axes
        sides = dict(zip("TZYX", (1, *tile), strict=True))
        self._chunks = [
            tuple(cut.stop - cut.start for cut in cuts(image.sizes[axis], sides[axis]))
            for axis in self._axes
        ]
        # Tiles of a Dask image depend on its chunks; other arrays are sliced directly.
        lazy = image.data if isinstance(image.data, da.Array) else None
        job = f"job-{self._name}"
        source = _JobSource(model_source, image.data if lazy is None else None, image)
        spans = {axis: _spans(model, image, axis, sides.get(axis, 0)) for axis in image.axes}
        tasks = partial(_tile_task, spans, self._axes, job, None if lazy is None else lazy.name)
        below = [HighLevelGraph({job: {job: (source,)}}, {job: set()})]
        below += [] if lazy is None else [lazy.dask]
        needs = {job, *(() if lazy is None else lazy.__dask_layers__())}
        layer = _GridLayer(self._name, tuple(map(len, self._chunks)), tasks)
        self._graph = _on_top(HighLevelGraph.merge(*below), self._name, layer, needs)

    def output(
        self, name: str, dtype: DTypeLike, before: Index = (), after: Index = ()
    ) -> da.Array:
        """One of a Tile's outputs, with unchunked axes of these sizes around the image's."""
        chunks = (*((size,) for size in before), *self._chunks, *((size,) for size in after))
        key, grid = f"{name}-{self._name}", slice(len(before), len(chunks) - len(after))
        tasks = partial(
            _pick_task, partial(in_axes, output=name, axes=self._axes), self._name, grid
        )
        layer = _GridLayer(key, tuple(map(len, chunks)), tasks)
        graph = _on_top(self._graph, key, layer, {self._name})
        return da.Array(graph, key, chunks, meta=np.empty((0,) * len(chunks), dtype))


def in_axes(tile: Tile, output: str, axes: str) -> np.ndarray:
    """One output of a tile, in the order of these grid axes."""
    before, after = "K" * (output == "memberships"), "S" * (output == "colors")
    values = getattr(tile, output)
    values = np.stack([values[..., part] for part in range(3)], axis=-1) if after else values
    return np.ascontiguousarray(rearrange(values, f"{before}ZYX{after}", before + axes + after))


def _on_top(graph: HighLevelGraph, name: str, layer: Layer, needs: set[str]) -> HighLevelGraph:
    return HighLevelGraph({**graph.layers, name: layer}, {**graph.dependencies, name: needs})


class _GridLayer(Layer):
    """A task for each index of a grid."""

    def __init__(self, name: str, counts: Index, tasks: Callable[[Index], Task]) -> None:
        super().__init__()
        self._name, self._counts, self._tasks = name, counts, tasks

    def __contains__(self, key: object) -> bool:
        return (
            isinstance(key, tuple)
            and key[:1] == (self._name,)
            and len(key) == 1 + len(self._counts)
            and all(0 <= at < count for at, count in zip(key[1:], self._counts, strict=True))
        )

    def __getitem__(self, key: Key) -> tuple[object, ...]:
        if key not in self:
            raise KeyError(key)
        return self._task(key)[0]

    def _task(self, key: Key) -> Task:
        return self._tasks(cast(Index, key)[1:])

    def __iter__(self) -> Iterator[Key]:
        return itertools.product([self._name], *map(range, self._counts))

    def __len__(self) -> int:
        return math.prod(self._counts)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> Set[Key]:
        return set(self)

    def cull(
        self, keys: set[Key], all_hlg_keys: Collection[Key]
    ) -> tuple[Layer, dict[Key, set[Key]]]:
        made = {key: self._task(key) for key in keys if key in self}
        layer = MaterializedLayer({key: task for key, (task, _) in made.items()})
        return layer, {key: set(needs) for key, (_, needs) in made.items()}


class _Span(NamedTuple):
    """Along one axis: a tile, what is read for it, and the chunks that hold that."""

    core: slice
    outer: slice
    pieces: list[Piece]


def _spans(model: Model, image: Stack, axis: str, side: int) -> list[_Span]:
    size = image.sizes[axis]
    edges = [0, size]
    if isinstance(image.data, da.Array):
        edges = [0, *itertools.accumulate(image.data.chunks[image.axes.index(axis)])]
    spans = []
    for core in cuts(size, side or size):
        outer = model.extractor.span("ZYX".index(axis), core, size) if axis in "ZYX" else core
        spans.append(_Span(core, outer, pieces_of(outer, edges)))
    return spans


def _tile_task(
    spans: dict[str, list[_Span]], axes: str, job: str, image_name: str | None, index: Index
) -> Task:
    at = dict(zip(axes, index, strict=True))
    chosen = {axis: found[at.get(axis, 0)] for axis, found in spans.items()}
    numbers = ([piece.chunk for piece in span.pieces] for span in chosen.values())
    chunks: list[Key] = (
        [(image_name, *n) for n in itertools.product(*numbers)] if image_name else []
    )
    return (_TileTask(chosen), job, chunks), [job, *chunks]


def _pick_task(pick: Callable[[Tile], np.ndarray], tiles: str, grid: slice, index: Index) -> Task:
    key: Key = tiles, *index[grid]
    return (pick, key), [key]


class _Job(NamedTuple):
    model: Model
    data: Array | None
    axes: str
    volume: Triple


class _JobSource:
    """Makes what all tiles share. A plain object, so that Dask neither hashes nor walks it."""

    def __init__(self, model_source: Callable[[], Model], data: Array | None, image: Stack) -> None:
        self._model_source, self._rest = model_source, (data, image.axes, image.volume)

    def __call__(self) -> _Job:
        return _Job(self._model_source(), *self._rest)


class _TileTask:
    def __init__(self, spans: dict[str, _Span]) -> None:
        self._spans = spans

    def __call__(self, job: _Job, chunks: list[np.ndarray]) -> Tile:
        spans = self._spans.values()
        if job.data is not None:
            block = np.asarray(job.data[tuple(span.outer for span in spans)])
        else:
            block = np.empty([s.outer.stop - s.outer.start for s in spans], chunks[0].dtype)
            pieces = itertools.product(*(span.pieces for span in spans))
            for chunk, piece in zip(chunks, pieces, strict=True):
                _, taken, put = zip(*piece, strict=True)
                block[put] = chunk[taken]
        t, z, y, x = (self._spans.get(axis, _Span(slice(0, 1), slice(0, 1), [])) for axis in "TZYX")
        core, pixels = (z.core, y.core, x.core), rearrange(block, job.axes, "CZYX")
        features = job.model.extractor.prepare(pixels, core, job.volume)
        return classify(job.model, features, (z.outer, y.outer, x.outer), t.core.start, core)
