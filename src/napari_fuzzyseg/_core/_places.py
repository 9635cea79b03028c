"""Choosing scattered pixels of images, and reading them tile by tile."""

import math
from collections.abc import Iterator

import numpy as np

from ._axes import Stack
from ._boxes import Box, Triple, bounding_box

SAMPLE_PIXELS = 4000
# Up to this many pixels, the sample is spread evenly. Beyond, it is drawn from patches.
EVEN_SAMPLE_LIMIT = 2**21
PATCHES, PATCH_SIDE = 16, 128
READ_VALUES = 2**24


def sample_places(images: list[Stack], volumetric: bool, random: np.random.Generator) -> np.ndarray:
    """Random (image, t, z, y, x) rows that cost the same however large the images are."""
    places = []
    for index, image in enumerate(images):
        shape = np.array([image.sizes["T"], *image.volume], np.int64)
        count = max(PATCHES, SAMPLE_PIXELS // len(images))
        if math.prod(shape.tolist()) <= EVEN_SAMPLE_LIMIT:
            points = random.integers(0, shape, (count, 4))
        else:
            side = PATCH_SIDE // 4 if volumetric else PATCH_SIDE
            patch = np.minimum(shape, (1, side if volumetric else 1, side, side))
            # A Latin hypercube: each band of each axis gets one patch.
            bands = np.stack([random.permutation(PATCHES) for _ in shape], axis=1)
            spread = (bands + random.random(bands.shape)) / PATCHES
            corners = (spread * (shape - patch + 1)).astype(np.int64)
            points = corners[np.arange(count) % PATCHES] + random.integers(0, patch, (count, 4))
        places.append(np.c_[np.full(count, index), points])
    return np.vstack(places)


def pixels_at(images: list[Stack], places: np.ndarray) -> np.ndarray:
    """The (channel, n) raw values at (image, t, z, y, x) rows."""
    n_channels = images[0].sizes["C"]
    side = int(np.clip(math.isqrt(READ_VALUES // n_channels), 32, 1024))
    tiles = [
        (
            max(1, READ_VALUES // (n_channels * math.prod(min(side, n) for n in i.volume[1:]))),
            side,
            side,
        )
        for i in images
    ]
    pixels = np.empty((n_channels, len(places)))
    for image, time, rows, box in by_tile(images, places, tiles):
        z, y, x = (places[rows, 2:] - [part.start for part in box]).T
        pixels[:, rows] = image.read(time, box)[:, z, y, x]
    return pixels


def by_tile(
    images: list[Stack], places: np.ndarray, tiles: list[Triple]
) -> Iterator[tuple[Stack, int, np.ndarray, Box]]:
    """Group places by each image's tiles, giving their image, time, rows and bounding box."""
    for rows in equal_rows(places // np.array([(1, 1, *tile) for tile in tiles])[places[:, 0]]):
        index, time = places[rows[0], :2]
        yield images[index], int(time), rows, bounding_box(places[rows, 2:])


def equal_rows(keys: np.ndarray) -> list[np.ndarray]:
    """The row numbers of each distinct row of an (n, m) array, in ascending order of the rows."""
    order = np.lexsort(keys.T[::-1])
    starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
    return np.split(order, starts) if len(order) else []
