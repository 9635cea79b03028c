"""How doubtful an image is, and a small picture of it and of its result."""

import io
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, within
from napari_fuzzyseg._engine import Place, Tile, classify_box
from napari_fuzzyseg.objects import ClassifiedTile, Progress
from napari_fuzzyseg.segment import Result, inputs_of

from ._outcome import Thumbnail

SIDE = 256
# Where no other output shows it every tile, an image of more pixels is judged by patches.
LARGEST_SEEN_WHOLE, PATCHES = 2**19, 8


class _Seen(NamedTuple):
    """Of one box."""

    doubt: float  # summed over the pixels that are classified
    n_classified: int
    n_pixels: int
    picture: tuple[tuple[slice, slice], np.ndarray, np.ndarray] | None  # where, channels, colours


class Glance:
    """The doubt of all pixels, and the middle plane of the first frame.

    It collects from a scan, or it watches a result being written.
    """

    def __init__(self, result: Result) -> None:
        image = inputs_of(result).image
        depth, *plane = image.volume
        self.look = _Look(depth // 2, math.ceil(max(plane) / SIDE))
        shape = [math.ceil(side / self.look.stride) for side in plane]
        self._channels = np.zeros((len(_shown(image.sizes["C"])), *shape), np.float32)
        self._colors = np.zeros((*shape, 3), np.uint8)
        self._n_pixels = math.prod(image.grid_shape)
        self._seen: list[_Seen] = []

    @property
    def is_whole(self) -> bool:
        return sum(own.n_pixels for own in self._seen) == self._n_pixels

    def shipment(self, place: Place, client: object) -> None:
        return None

    def add(self, place: Place, seen: list[_Seen]) -> None:
        for own in seen:
            self._seen.append(own._replace(picture=None))
            if own.picture:
                where, channels, colors = own.picture
                self._channels[:, *where], self._colors[where] = channels, colors

    def watch(self, place: Place, channels: np.ndarray, tile: Tile) -> None:
        self.add(place, [self.look.at(place, channels, tile)])

    def summary(self) -> tuple[float, Thumbnail]:
        doubt = math.fsum(own.doubt for own in self._seen)  # exact, so the same in any order
        count = sum(own.n_classified for own in self._seen)
        return _mean(doubt, count), _thumbnail(self._channels, self._colors)


def is_small(result: Result) -> bool:
    return math.prod(inputs_of(result).image.grid_shape) <= LARGEST_SEEN_WHOLE


def glance_at_patches(result: Result, progress: Progress) -> tuple[float, Thumbnail]:
    """The doubt of patches that are spread over the image, and a picture of the worst."""
    inputs = inputs_of(result)
    shape = np.array([inputs.image.sizes["T"], *inputs.image.volume])
    sides = np.minimum(shape, (1, 1, SIDE, SIDE))
    count = 3 if inputs.model.volumetric else PATCHES
    # A Latin hypercube: along every axis, each stretch gets one patch.
    strata = np.random.default_rng(0).permuted(np.tile(np.arange(count), (4, 1)), axis=1).T
    patches = []
    for time, *corner in ((strata + 0.5) / count * (shape - sides + 1)).astype(int).tolist():
        z, y, x = (slice(at, at + int(side)) for at, side in zip(corner, sides[1:], strict=True))
        tile = classify_box(inputs.model, inputs.image, time, (z, y, x))
        patches.append((*_doubt_of(tile), (time, (z, y, x)), tile.colors[0]))
        progress(len(patches) / count)
    *_, place, colors = max(patches, key=lambda patch: patch[0])
    channels = inputs.image.read(*place)[:, 0]
    doubt = _mean(sum(patch[0] for patch in patches), sum(patch[1] for patch in patches))
    return doubt, _thumbnail(channels[_shown(len(channels))], colors)


@dataclass(frozen=True)
class _Look:
    z: int
    stride: int

    def __call__(self, tile: ClassifiedTile, shipment: object) -> list[_Seen]:
        time, box = tile.place
        return [
            self.at((time, within(box, part)), tile.model_channels[:, *part], own)
            for part, own in tile.parts
        ]

    def at(self, place: Place, channels: np.ndarray, tile: Tile) -> _Seen:
        time, box = place
        is_shown = time == 0 and box[0].start <= self.z < box[0].stop
        picture = self._picture(channels, tile, box) if is_shown else None
        return _Seen(*_doubt_of(tile), tile.labels.size, picture)

    def _picture(
        self, channels: np.ndarray, tile: Tile, box: Box
    ) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray]:
        step = self.stride
        taken = self.z - box[0].start, *(slice(-cut.start % step, None, step) for cut in box[1:])
        y, x = (slice(-(-cut.start // step), -(-cut.stop // step)) for cut in box[1:])
        return (y, x), channels[:, *taken][_shown(len(channels))], tile.colors[taken].copy()


def _doubt_of(tile: Tile) -> tuple[float, int]:
    classified = tile.labels > 0
    return float(tile.uncertainty.sum(dtype=np.float64, where=classified)), int(classified.sum())


def _mean(doubt: float, count: int) -> float:
    return doubt / count if count else 1.0


def _shown(n_channels: int) -> list[int]:
    """One channel in grey, two in magenta and green, or three in red, green and blue."""
    if n_channels <= 4:
        return [0, 1, 0] if n_channels == 2 else [0, 1, 2][:n_channels]
    return [0, n_channels // 2, n_channels - 1]


def _thumbnail(channels: np.ndarray, colors: np.ndarray) -> Thumbnail:
    planes = []
    for channel in channels.astype(np.float32):
        known = channel[np.isfinite(channel)]
        low, high = np.percentile(known, [0.2, 99.8]) if known.size else (0, 1)
        scaled = np.nan_to_num((channel - low) / ((high - low) or 1)).clip(0, 1)
        planes.append((255 * scaled).astype(np.uint8))
    return Thumbnail(_jpeg(np.dstack(planes * (3 // len(planes)))), _jpeg(colors))


def _jpeg(rgb: np.ndarray) -> bytes:
    from PIL import Image

    file = io.BytesIO()
    Image.fromarray(rgb).save(file, "JPEG", quality=85, subsampling=0)
    return file.getvalue()
