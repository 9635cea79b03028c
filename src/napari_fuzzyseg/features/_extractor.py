"""The seam between pixels and learning. A new extractor fills in `Extractor`, and is listed in
`_catalog`. Nothing outside this package knows which kind a model holds.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from napari_fuzzyseg._core import Box, Stack, Triple, by_tile

from ._channels import Channels
from ._columns import Column
from ._tile_shapes import block_for, square_for

LARGEST_SIDE = 1024
# Working memory for one tile with its halo. Smaller tiles spend more of their time on halos.
TILE_BYTES = 400 * 2**20

Arrays = Mapping[str, np.ndarray]
Steps = tuple[float, float, float]


@dataclass(frozen=True)
class Examples:
    """What an extractor fits itself to."""

    images: list[Stack]
    channels: Channels
    steps: Steps  # a voxel's Z, Y, X size, in the finer side of a pixel
    volumetric: bool
    places: np.ndarray  # (n, 5): image, t, z, y, x of finite pixels; the painted ones first
    n_painted: int
    seed: int
    report: Callable[[float], None]


class TileFeatures(Protocol):
    """The features of the pixels that were read for one tile. Places count from their corner."""

    gaps: np.ndarray | None  # where pixels are NaN or infinite

    def at(self, points: np.ndarray) -> np.ndarray:
        """The (n, feature) values at (n, 3) points."""

    def project(self, matrix: np.ndarray, box: Box) -> Iterator[tuple[Box, np.ndarray]]:
        """Runs of whole rows of `box`, in order, each with the matrix's product with its features,
        as from `new_strip`. An array may be overwritten by the next.
        """


@dataclass(frozen=True)
class Extractor(ABC):
    name: ClassVar[str]

    channels: Channels
    steps: Steps  # a voxel's Z, Y, X size, in the unit of sigma
    volumetric: bool

    @classmethod
    @abstractmethod
    def fit(cls, examples: Examples) -> tuple[Self, np.ndarray]:
        """The extractor, and its (n, feature) values at the examples' places."""

    @property
    @abstractmethod
    def columns(self) -> list[Column]: ...

    @property
    @abstractmethod
    def halo(self) -> Triple:
        """How far away a pixel can influence another pixel's features."""

    @abstractmethod
    def prepare(self, pixels: np.ndarray, core: Box, volume: Triple) -> TileFeatures:
        """For a box of a volume, from the (channel, z, y, x) pixels that `surround` names."""

    def stored(self) -> tuple[dict[str, Any], Arrays]:
        """JSON values and arrays, beside the three fields that all extractors have."""
        return {}, {}

    @classmethod
    def restored(
        cls,
        channels: Channels,
        steps: Steps,
        volumetric: bool,
        text: dict[str, Any],
        arrays: Arrays,
    ) -> Self:
        """The reverse of `stored`. It checks all, as a stranger may have made the file."""
        return cls(channels, steps, volumetric)

    def span(self, axis: int, part: slice, size: int) -> slice:
        """What to read along Z, Y or X for the features of a part of that axis."""
        return slice(max(0, part.start - self.halo[axis]), min(size, part.stop + self.halo[axis]))

    @property
    def bytes_per_pixel(self) -> int:
        """The working memory of `prepare`."""
        return 5 * len(self.channels.offset) + 4 * len(self.columns)

    def surround(self, core: Box, volume: Triple) -> Box:
        z, y, x = map(self.span, range(3), core, volume)
        return z, y, x

    def read(self, image: Stack, time: int, core: Box) -> tuple[TileFeatures, Box]:
        """The features around a box of an image, and the box that was read for them."""
        outer = self.surround(core, image.volume)
        return self.prepare(image.read(time, outer), core, image.volume), outer

    def with_steps(self, steps: Steps) -> Self:
        """The same features, at the same true size, for voxels of another size."""
        return self if steps == self.steps else replace(self, steps=steps)

    def with_channels(self, channels: Channels) -> Self:
        return replace(self, channels=channels)

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for extractors that give equal features."""
        text, arrays = self.stored()
        digest = hashlib.blake2b(repr((self.name, self.steps, self.volumetric, text)).encode())
        for array in *vars(self.channels).values(), *arrays.values():
            digest.update(b"" if array is None else np.ascontiguousarray(array, np.float64).data)
        return digest.digest()

    def without_network(self) -> "Extractor":
        """The part that is quick to compute. Its columns come first."""
        return self

    def tile_shape(self, volume: Triple) -> Triple:
        """What one thread filters at a time."""
        choose = block_for if self.volumetric else square_for
        return choose(volume, self.halo, TILE_BYTES // self.bytes_per_pixel, LARGEST_SIDE)


def sampled_features(
    extractor: Extractor,
    images: list[Stack],
    places: np.ndarray,
    report: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """The (n, feature) values at (image, t, z, y, x) rows; NaN where the image has a gap."""
    values, done = np.empty((len(places), len(extractor.columns)), np.float32), 0
    tiles = [extractor.tile_shape(image.volume) for image in images]
    for image, time, rows, core in by_tile(images, places, tiles):
        report(done / len(places))
        values[rows] = values_at(*extractor.read(image, time, core), places[rows, 2:])
        done += len(rows)
    return values


def values_at(features: TileFeatures, outer: Box, points: np.ndarray) -> np.ndarray:
    """The features at (z, y, x) points of the image; NaN where it has a gap."""
    points = points - [part.start for part in outer]
    values = features.at(points)
    if features.gaps is not None:
        values[features.gaps[tuple(points.T)]] = np.nan
    return values
