"""Lets another part of a run see the tiles that are classified for writing."""

from collections.abc import Callable, Iterator

import numpy as np

from napari_fuzzyseg._core import Box, Stack, relative, within
from napari_fuzzyseg._engine import Place, Tile, TileSource
from napari_fuzzyseg._learn import Model

# Called in the working threads with a box, its (channel, z, y, x) pixels and its result.
Watcher = Callable[[Place, np.ndarray, Tile], None]


class WatchedTiles(TileSource):
    """For local threads only. Tiles that an earlier run has left are not seen."""

    def __init__(self, model: Model, image: Stack, watcher: Watcher) -> None:
        super().__init__(model, image, None)
        self._watcher = watcher
        self._read_for = lambda box: model.extractor.surround(box, image.volume)

    def classify(self, pixels: np.ndarray, place: Place) -> Iterator[tuple[Box, Tile]]:
        time, box = place
        for part, tile in super().classify(pixels, place):
            where = within(box, part)
            self._watcher((time, where), pixels[:, *relative(where, self._read_for(box))], tile)
            yield part, tile
