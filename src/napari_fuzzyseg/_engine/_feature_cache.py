"""Filtered tiles, kept between retrainings: a new model needs only a new projection of them."""

import math
import threading
from collections import OrderedDict
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Box, Stack, Triple, relative
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.features import Pyramid, features_at

from ._pixels import Tile, classify_pyramid

CACHE_BYTES, TILE_BYTES = 512 * 2**20, 160 * 2**20
SIDES = (512, 256, 128, 64)
SLAB_DEPTH = 8


def live_tile(model: Model, image: Stack) -> Triple:
    """The shape of a cached tile. With 3-D filters it is a slab, as one plane is viewed."""
    depth = image.volume[0] if model.bank.volumetric else 1
    if depth > SLAB_DEPTH + 2 * model.bank.halo[0]:
        depth = SLAB_DEPTH
    fitting = (s for s in SIDES if _bytes(model, image, (depth, s, s)) <= TILE_BYTES)
    side = next(fitting, SIDES[-1])
    return depth, side, side


def _bytes(model: Model, image: Stack, tile: Triple) -> int:
    sizes = zip(image.volume, tile, model.bank.halo, strict=True)
    pixels = math.prod(min(size, side + 2 * halo) for size, side, halo in sizes)
    return pixels * (4 * model.n_channels + 14 * model.channels.n_components)


class _Entry:
    def __init__(self, owners: tuple[Any, ...], size: int) -> None:
        self.owners = owners  # Kept alive, because their ids are in the key.
        self.size, self.lock = size, threading.Lock()
        self.pyramid: Pyramid | None = None


class FeatureCache:
    """The most recently used pyramids, within a fixed budget. Threads may share it."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Any, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def classify(self, model: Model, image: Stack, time: int, box: Box) -> Tile:
        """Classify a box that lies within one tile."""
        pyramid, outer = self._pyramid(model, image, time, [part.start for part in box])
        return classify_pyramid(model, pyramid, relative(box, outer))

    def features(self, model: Model, image: Stack, places: np.ndarray) -> np.ndarray:
        """The (n, features) values at (t, z, y, x) rows; NaN where the image has a gap."""
        values = np.empty((len(places), len(model.feature_mean)), np.float32)
        cells = places // (1, *live_tile(model, image))
        for cell in np.unique(cells, axis=0):
            rows = np.flatnonzero((cells == cell).all(axis=1))
            time, *point = places[rows[0]].tolist()
            pyramid, outer = self._pyramid(model, image, time, point)
            points = places[rows, 1:] - [part.start for part in outer]
            values[rows] = features_at(pyramid, points)
            if pyramid.gaps is not None:
                values[rows[pyramid.gaps[tuple(points.T)]]] = np.nan
        return values

    def keep_only(self, model: Model | None) -> None:
        """Forget what this model cannot use: each full fit scales the channels anew."""
        with self._lock:
            for key, entry in list(self._entries.items()):
                if model is None or entry.owners[1] is not model.channels:
                    del self._entries[key]

    def _pyramid(
        self, model: Model, image: Stack, time: int, point: list[int]
    ) -> tuple[Pyramid, Box]:
        tile = live_tile(model, image)
        z, y, x = (
            slice(at // side * side, min(at // side * side + side, size))
            for at, side, size in zip(point, tile, image.volume, strict=True)
        )
        outer, _ = model.bank.surround((z, y, x), image.volume)
        key = id(image.data), id(model.channels), model.bank, time, z.start, y.start, x.start
        with self._lock:
            fresh = _Entry((image.data, model.channels), _bytes(model, image, tile))
            entry = self._entries.setdefault(key, fresh)
            self._entries.move_to_end(key)
            while sum(e.size for e in self._entries.values()) > max(CACHE_BYTES, entry.size):
                self._entries.popitem(last=False)
        with entry.lock:
            if entry.pyramid is None:
                entry.pyramid = Pyramid(image.read(time, outer), model.channels, model.bank)
            return entry.pyramid, outer
