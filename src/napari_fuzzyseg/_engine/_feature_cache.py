"""Prepared tiles, kept between retrainings: a new model needs only a new projection of them."""

import math
import threading
from functools import partial

import numpy as np
from cachetools import LRUCache

from napari_fuzzyseg._core import (
    Box,
    Stack,
    Triple,
    equal_rows,
    new_planes,
    new_strip,
    padded,
    relative,
    shape_of,
)
from napari_fuzzyseg._learn import Anchors, Model, NearAnchors
from napari_fuzzyseg.features import Extractor, TileFeatures, values_at

from ._known_rows import KnownRows
from ._pixels import Tile, classify

CACHE_BYTES, TILE_BYTES = 512 * 2**20, 160 * 2**20
SIDES = (512, 256, 128, 64)
SLAB_DEPTH = 8
LOOK_BYTES = 64  # of looks and field, for each pixel of the plane in view

Strips = list[tuple[Box, np.ndarray]]


def live_tile(model: Model, image: Stack) -> Triple:
    """The shape of a cached tile. With 3-D filters it is a slab, as one plane is viewed."""
    depth = image.volume[0] if model.volumetric else 1
    if depth > SLAB_DEPTH + 2 * model.extractor.halo[0]:
        depth = SLAB_DEPTH
    fitting = (s for s in SIDES if _bytes(model.extractor, image, (depth, s, s)) <= TILE_BYTES)
    side = next(fitting, SIDES[-1])
    return depth, side, side


def _bytes(extractor: Extractor, image: Stack, tile: Triple) -> int:
    sizes = zip(image.volume, tile, extractor.without_network().halo, strict=True)
    pixels = math.prod(min(size, side + 2 * halo) for size, side, halo in sizes)
    return pixels * extractor.bytes_per_pixel + tile[1] * tile[2] * LOOK_BYTES


def _kept(strip: np.ndarray) -> np.ndarray:
    copy = new_strip(len(strip), *strip.shape[2:])
    padded(copy)[...] = padded(strip)
    return copy


class _Entry:
    """One tile. A draft changes neither the features of old strokes nor the anchors' looks."""

    def __init__(self, extractor: Extractor, image: Stack, time: int, box: Box, size: int) -> None:
        self.extractor, self.size = extractor, size
        self._place = image, time, box  # It keeps the pixels alive, whose id is in the key.
        self._lock = threading.Lock()
        self._prepared: tuple[TileFeatures, Box] | None = None
        self._looks: tuple[object, Strips] = None, []
        self._field: tuple[object, NearAnchors | None, np.ndarray] = None, None, np.empty(0)
        self._known = KnownRows(len(extractor.columns), size // 8)

    def prepared(self) -> tuple[TileFeatures, Box]:
        with self._lock:
            if self._prepared is None:
                self._prepared = self.extractor.read(*self._place)
            return self._prepared

    def field(self, box: Box, anchors: Anchors, near: NearAnchors) -> np.ndarray:
        """Only a draft's builds on the last: rounding must not depend on what came before."""
        key = box, anchors.likeness.tobytes(), near.n_classes
        kept_for, earlier, kept = self._field
        builds = anchors.is_mended and earlier is not None and kept_for == key
        missing = near.beyond(earlier) if builds and earlier else near
        if not len(missing.table):
            return kept
        field = new_planes((near.n_classes, *shape_of(box)), margins=False)
        padded(field)[...] = padded(kept) if builds else 0
        for strip, looks in self._looks_in(box, anchors.likeness):
            missing.add_to(field[:, *strip], looks, strip)
        if field.nbytes <= self.size // 4:
            self._field = key, near, field
        return field

    def _looks_in(self, box: Box, likeness: np.ndarray) -> Strips:
        (features, outer), (kept_for, strips) = self.prepared(), self._looks
        if kept_for != (key := (box, likeness.tobytes())):
            core = relative(box, outer)
            strips = [(relative(s, core), _kept(v)) for s, v in features.project(likeness, core)]
            self._looks = key, strips
        return strips

    def values(self, points: np.ndarray) -> np.ndarray:
        numbers = np.ravel_multi_index(tuple(points.T), self._place[0].volume)
        return self._known.of(numbers, lambda rows: values_at(*self.prepared(), points[rows]))


class FeatureCache:
    """The most recently used tiles, within a fixed budget. Threads may share it."""

    def __init__(self) -> None:
        self._entries: LRUCache[object, _Entry] = LRUCache(CACHE_BYTES, lambda entry: entry.size)
        self._lock = threading.Lock()

    def classify(self, model: Model, image: Stack, time: int, box: Box) -> Tile:
        """Classify a box that lies within one tile."""
        entry = self._entry(model, image, time, [part.start for part in box])
        return classify(model, *entry.prepared(), time, box, partial(entry.field, box))

    def features(self, model: Model, image: Stack, places: np.ndarray) -> np.ndarray:
        """The (n, features) values at (t, z, y, x) rows; NaN where the image has a gap."""
        values = np.empty((len(places), len(model.extractor.columns)), np.float32)
        for rows in equal_rows(places // (1, *live_tile(model, image))):
            time, *point = places[rows[0]].tolist()
            values[rows] = self._entry(model, image, time, point).values(places[rows, 1:])
        return values

    def keep_only(self, model: Model | None) -> None:
        """Drop the tiles of other extractors. A refit on the same images mostly keeps its own."""
        with self._lock:
            for key, entry in list(self._entries.items()):
                steps = entry.extractor.steps  # Each level of a pyramid has its own.
                if (
                    not model
                    or model.extractor.with_steps(steps).fingerprint != entry.extractor.fingerprint
                ):
                    del self._entries[key]

    def _entry(self, model: Model, image: Stack, time: int, point: list[int]) -> _Entry:
        extractor, tile = model.extractor, live_tile(model, image)
        z, y, x = (
            slice(at - at % side, min(at - at % side + side, size))
            for at, side, size in zip(point, tile, image.volume, strict=True)
        )
        key = extractor.fingerprint, id(image.data), image.axes, time, z.start, y.start, x.start
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                size = min(_bytes(extractor, image, tile), CACHE_BYTES)
                entry = self._entries[key] = _Entry(extractor, image, time, (z, y, x), size)
            return entry
