"""The tiles of a result, without its task graph."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg._core import Box, Stack, Triple, boxes, relative, shape_of, within
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg._version import __version__

from ._box_reader import BoxReader, Place, Shipment
from ._pixels import Tile, classify

if TYPE_CHECKING:
    from distributed import Client

# For a tile's pixels and its outputs, beside the classifier's working memory.
TILE_BYTES = 192 * 2**20
LARGEST_SIDE = 1024


class TileSource:
    """A tile is what one task reads and writes.

    The classifier's memory limits it to small parts of a stack. Several of those make one tile,
    or the file's chunks would be decoded many times over, and the result's would be tiny.
    """

    def __init__(self, model: Model, image: Stack, client: "Client | None") -> None:
        self._model, self._volume, self._times = model, image.volume, image.sizes["T"]
        self._reader, self._version = BoxReader(image, client), __version__
        self._part = model.extractor.tile_shape(image.volume)
        self.tile = self._widened(model.n_channels * np.dtype(image.data.dtype).itemsize)

    def __setstate__(self, state: dict[str, object]) -> None:
        if state["_version"] != __version__:
            raise ValueError(
                f"A worker has napari-fuzzyseg {__version__}, but this run uses "
                f"{state['_version']}. Install the same release everywhere."
            )
        vars(self).update(state)

    def __len__(self) -> int:
        counts = (-(-size // side) for size, side in zip(self._volume, self.tile, strict=True))
        return self._times * math.prod(counts)

    def places(self) -> Iterator[Place]:
        for time in range(self._times):
            yield from ((time, box) for box in boxes(self._volume, self.tile))

    def shipment(self, place: Place, client: "Client | None") -> Shipment:
        outer = self._model.extractor.surround(place[1], self._volume)
        return self._reader.shipment((place[0], outer), client)

    def read(self, place: Place, shipment: object) -> tuple[np.ndarray, Box]:
        """A tile's pixels with their halo, and where the tile lies in them."""
        outer = self._model.extractor.surround(place[1], self._volume)
        return self._reader.read((place[0], outer), shipment), relative(place[1], outer)

    def classify(self, pixels: np.ndarray, place: Place) -> Iterator[tuple[Box, Tile]]:
        """From the pixels that `read` gave: the parts of a tile, each with its box in the tile."""
        (time, tile), extractor = place, self._model.extractor
        read = extractor.surround(tile, self._volume)
        for part in boxes(shape_of(tile), self._part):
            outer = extractor.surround(box := within(tile, part), self._volume)
            own = pixels[(slice(None), *relative(outer, read))]
            features = extractor.prepare(own, box, self._volume)
            yield part, classify(self._model, features, outer, time, box)
            del features  # or two parts' would exist at one time

    def _widened(self, pixel_bytes: int) -> Triple:
        depth, *sides = self._part
        output_bytes = self._model.classes.itemsize + 3 + 4 + 4 * len(self._model.classes)
        while 2 * max(sides) <= LARGEST_SIDE and sides != list(self._volume[1:]):
            wider = [min(2 * s, size) for s, size in zip(sides, self._volume[1:], strict=True)]
            spans = zip((depth, *wider), self._model.extractor.halo, self._volume, strict=True)
            read = math.prod(min(side + 2 * halo, size) for side, halo, size in spans)
            if read * pixel_bytes + depth * math.prod(wider) * output_bytes > TILE_BYTES:
                break
            sides = wider
        return depth, sides[0], sides[1]
