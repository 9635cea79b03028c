"""The result for a viewer: tiles of what is in view, computed first and in the background."""

import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Region, Stack, overlap
from napari_fuzzyseg._learn import Model

from ._feature_cache import FeatureCache, live_tile
from ._pixels import Tile

KEPT_BYTES, VIEW_BYTES = 160 * 2**20, 700 * 2**20
THREADS = min(os.cpu_count() or 1, 8)

Pick = Callable[[Tile, Model], np.ndarray]  # a tile's (z, y, x, ...) values for one layer


class Place(NamedTuple):
    """A tile of one plane: its level and its first pixel."""

    level: int
    time: int
    z: int
    y: int
    x: int


class LiveView:
    """Level 0 is exact. Coarser levels are previews, classified from the image's own pyramid.

    `notify` is called from worker threads with None after each tile, or with the error.
    """

    def __init__(
        self, levels: list[Stack], cache: FeatureCache, notify: Callable[[Exception | None], None]
    ) -> None:
        self.levels, self._cache, self._notify = levels, cache, notify
        self._models: list[Model] = []  # one per level
        self._tiles: dict[Place, tuple[Model, Tile]] = {}
        self._view: tuple[int, Region, tuple[float, ...]] | None = None
        self._wanted: list[Place] = []
        self._taken: set[Place] = set()  # in work, or failed, under the present model
        self._working, self._lock = 0, threading.RLock()
        self._pool = ThreadPoolExecutor(THREADS, "fuzzyseg-view")

    @property
    def model(self) -> Model | None:
        return self._models[0] if self._models else None

    @property
    def complete(self) -> bool:
        """Whether all that is in view comes from the present model."""
        with self._lock:
            return all(map(self._is_fresh, self._wanted))

    @property
    def busy(self) -> bool:
        return self._working > 0

    def show(self, model: Model | None) -> None:
        """Switch models. Only tiles in view outlive theirs, and only until they are redone."""
        with self._lock:
            before = self._sides()
            self._models = [] if model is None else [self._at(model, lv) for lv in self.levels]
            kept = self._wanted if before == self._sides() else []
            self._tiles = {place: self._tiles[place] for place in kept if place in self._tiles}
            self._taken = set()
            self._plan()

    def look_at(self, level: int, region: Region, centre: tuple[float, ...]) -> None:
        """Work on this (t, z, y, x) region from now on, outward from its centre."""
        with self._lock:
            self._view = level, region, centre
            self._plan()

    def look_away(self) -> None:
        with self._lock:
            self._view = None
            self._plan()

    def read(self, level: int, region: Region, pick: Pick, out: np.ndarray, wait: bool) -> None:
        """Fill (t, z, y, x, ...) values from the tiles at hand; with `wait`, compute the rest."""
        with self._lock:
            models, tiles = self._models, dict(self._tiles)
            places = self._places(level, region)
        for place in places:
            model, tile = tiles.get(place, (None, None))
            box = self._box(models[level], place)
            if wait and model is not models[level]:
                model = models[level]
                tile = self._cache.classify(model, self.levels[level], place.time, box)
            if model is not None and tile is not None:
                in_tile, in_out = overlap((slice(place.time, place.time + 1), *box), region)
                out[in_out] = pick(tile, model)[None][in_tile]

    def memberships_at(self, level: int, point: tuple[int, ...]) -> dict[int, float] | None:
        """By class id, at a (t, z, y, x) pixel; None where it is not computed or not classified."""
        with self._lock:
            for place in self._places(level, tuple(slice(at, at + 1) for at in point)):
                if place in self._tiles:
                    model, tile = self._tiles[place]
                    shares = tile.memberships[:, 0, point[2] - place.y, point[3] - place.x]
                    if shares.any():
                        return dict(zip(model.classes.tolist(), shares.tolist(), strict=True))
        return None

    def close(self) -> None:
        self.show(None)
        self._pool.shutdown(wait=False)

    def _at(self, model: Model, level: Stack) -> Model:
        """The model with filters of the same true size, on a coarser level."""
        if level is self.levels[0]:
            return model
        return model.coarsened(tuple(np.divide(self.levels[0].volume, level.volume).tolist()))

    def _sides(self) -> list[int]:
        return [live_tile(m, level)[1] for m, level in zip(self._models, self.levels, strict=False)]

    def _places(self, level: int, region: Region) -> list[Place]:
        if not self._models:
            return []
        side = live_tile(self._models[level], self.levels[level])[1]
        spans = zip(region, (1, 1, side, side), strict=True)
        starts = (range(part.start // step * step, part.stop, step) for part, step in spans)
        return [Place(level, *start) for start in itertools.product(*starts)]

    def _box(self, model: Model, place: Place) -> Box:
        image = self.levels[place.level]
        side, (_, height, width) = live_tile(model, image)[1], image.volume
        rows = slice(place.y, min(place.y + side, height))
        return slice(place.z, place.z + 1), rows, slice(place.x, min(place.x + side, width))

    def _is_fresh(self, place: Place) -> bool:
        return place in self._tiles and self._tiles[place][0] is self._models[place.level]

    def _tile_bytes(self, level: int) -> int:
        side, (_, height, width) = self._sides()[level], self.levels[level].volume
        return min(side, height) * min(side, width) * (4 * len(self._models[0].classes) + 9)

    def _plan(self) -> None:
        self._wanted = []
        if self._view is None or not self._models:
            return
        level, region, centre = self._view
        half = np.array([0, 0, 0.5, 0.5]) * self._sides()[level]
        places = self._places(level, region)
        distances = np.linalg.norm(np.reshape(places, (-1, 5))[:, 1:] + half - centre, axis=1)
        nearest = np.argsort(distances, kind="stable")[: VIEW_BYTES // self._tile_bytes(level)]
        self._wanted = [places[index] for index in nearest]
        while self._working < THREADS and self._next() is not None:
            self._working += 1
            self._pool.submit(self._work)

    def _next(self) -> Place | None:
        return next(
            (p for p in self._wanted if p not in self._taken and not self._is_fresh(p)), None
        )

    def _work(self) -> None:
        while True:
            with self._lock:
                place = self._next()
                if place is None:
                    self._working -= 1
                    return
                model, taken = self._models[place.level], self._taken
                taken.add(place)
            try:
                box = self._box(model, place)
                tile = self._cache.classify(model, self.levels[place.level], place.time, box)
                _ = tile.rgba, tile.labels  # Made here, so that the viewer's thread need not.
            except Exception as error:  # A lazy image can fail in any way; the user must hear.
                self._notify(error)
                continue
            with self._lock:
                if taken is self._taken:
                    taken.discard(place)
                    self._keep(place, model, tile)
            self._notify(None)

    def _keep(self, place: Place, model: Model, tile: Tile) -> None:
        """Tiles in view always stay; of the others, the newest."""
        self._tiles[place] = model, tile
        wanted = set(self._wanted)
        spare = [other for other in self._tiles if other not in wanted]
        for other in spare[: max(0, len(spare) - KEPT_BYTES // self._tile_bytes(place.level))]:
            del self._tiles[other]
