"""The tiles of a label image that exists already, as an array of any kind."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Stack, Triple, boxes, whole

from .._box_reader import BoxReader, Place

if TYPE_CHECKING:
    from distributed import Client

SMALLEST_SIDE, LARGEST_SIDE = 512, 2048


class _Tile(NamedTuple):
    labels: np.ndarray


class LabelTiles:
    """Tiles follow a Dask array's chunks, so that each chunk is computed once."""

    def __init__(self, labels: Stack, dtype: np.dtype, client: "Client | None") -> None:
        self._volume, self._times, self._dtype = labels.volume, labels.sizes["T"], dtype
        self._reader = BoxReader(labels, client)
        chunk = dict(zip(labels.axes, getattr(labels.data, "chunksize", ()), strict=False))
        sides = (int(chunk.get(axis, SMALLEST_SIDE)) for axis in "YX")
        height, width = (min(side * -(-SMALLEST_SIDE // side), LARGEST_SIDE) for side in sides)
        self.tile: Triple = int(chunk.get("Z", 1)), height, width

    def __len__(self) -> int:
        counts = (-(-size // side) for size, side in zip(self._volume, self.tile, strict=True))
        return self._times * math.prod(counts)

    def places(self) -> Iterator[Place]:
        for time in range(self._times):
            yield from ((time, box) for box in boxes(self._volume, self.tile))

    def shipment(self, place: Place, client: "Client | None") -> object:
        return self._reader.shipment(place, client)

    def read(self, place: Place, shipment: object) -> tuple[np.ndarray, Box]:
        pixels = self._reader.read(place, shipment)
        _, depth, height, width = pixels.shape
        return pixels, (slice(0, depth), slice(0, height), slice(0, width))

    def classify(self, pixels: np.ndarray, place: Place) -> Iterator[tuple[Box, _Tile]]:
        low, high, largest = int(pixels.min()), int(pixels.max()), np.iinfo(self._dtype).max
        if low < 0 or high > largest:
            raise ValueError(
                f"This format holds labels from 0 to {largest:,}, not {low if low < 0 else high:,}."
                + " Write OME-Zarr instead." * (low >= 0)
            )
        yield whole(pixels.shape[1:]), _Tile(pixels[0])
