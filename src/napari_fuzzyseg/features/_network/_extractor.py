"""The filters, and beside them the main components of DINOv2's last layer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Floats,
    Indices,
    Planes,
    Triple,
    as_planes,
    by_tile,
    load,
    pitch_of,
    pixel_kernel,
    pixels_at,
    relative,
    require,
    step_of,
    store,
    within,
)

from .._channels import Channels, find_gaps
from .._columns import Column
from .._extractor import Arrays, Examples, Extractor, Steps, TileFeatures
from .._filters import Filters
from ._running import PATCH, load_network
from ._tokens import TokenPlanes
from ._weights import NETWORKS
from ._windows import MOST_TOKENS, Windows

NETWORK, COMPONENTS = "facebook/dinov2-small", 96
FEWEST_TOKENS = 16  # Smaller images are enlarged, up to this many tokens a side.
MAX_PITCH = 8 * PATCH


@dataclass(frozen=True)
class FiltersAndNetwork(Extractor):
    name = "dinov2"

    filters: Filters
    network: str
    pitch: float  # the side of a token, in the unit of sigma
    to_rgb: np.ndarray  # (3, channels + 1): from z-scores and a 1 to the network's input, 0 to 1
    reduction: np.ndarray | None  # (token width, components); None only while fitting

    @classmethod
    def fit(cls, examples: Examples) -> tuple[Self, np.ndarray]:
        images, places, report = examples.images, examples.places, examples.report
        load_network(NETWORK, lambda done: report(0.3 * done))
        filters, values = Filters.fit(
            replace(examples, report=lambda done: report(0.3 + done / 10))
        )
        # What the network sees follows from the unpainted sample, so strokes do not change it.
        typical = slice(examples.n_painted if len(places) > examples.n_painted else 0, None)
        to_rgb = _fit_rgb(examples.channels.standardise(pixels_at(images, places[typical])))
        side = max(max(image.volume[1:]) for image in images)
        pitch = float(np.clip(side // FEWEST_TOKENS, 2, PATCH))
        shared = examples.channels, examples.steps, examples.volumetric
        whole = cls(*shared, filters, NETWORK, pitch, to_rgb, None)
        tokens, done = np.empty((len(places), NETWORKS[NETWORK].width), np.float32), 0
        for image, time, rows, core in by_tile(images, places, [(1, 512, 512)] * len(images)):
            report(0.4 + 0.6 * done / len(places))
            outer = whole.surround(core, image.volume)
            outer = core[0], outer[1], outer[2]
            planes = whole._token_planes(image.read(time, outer), outer, core, image.volume)
            tokens[rows], done = planes.at(places[rows, 2:]), done + len(rows)
        axes = np.linalg.eigh(np.cov(tokens[typical].T, bias=True))[1][:, ::-1][:, :COMPONENTS]
        reduction = np.ascontiguousarray(axes, np.float32)
        return replace(whole, reduction=reduction), np.hstack([values, tokens @ reduction])

    @cached_property
    def columns(self) -> list[Column]:
        assert self.reduction is not None
        token = Column("token", self.pitch, "network")
        return self.filters.columns + [token] * self.reduction.shape[1]

    @property
    def halo(self) -> Triple:
        z, y, x = self.filters.halo
        return z, max(y, MOST_TOKENS * self._pitch(1)), max(x, MOST_TOKENS * self._pitch(2))

    def span(self, axis: int, part: slice, size: int) -> slice:
        own = self.filters.span(axis, part, size)
        windows = Windows(size, self._pitch(axis)).span(part) if axis else own
        return slice(min(own.start, windows.start), max(own.stop, windows.stop))

    @property
    def bytes_per_pixel(self) -> int:
        return self.filters.bytes_per_pixel + 12

    def tile_shape(self, volume: Triple) -> Triple:
        return self.filters.tile_shape(volume)

    def prepare(self, pixels: np.ndarray, core: Box, volume: Triple) -> TileFeatures:
        outer = self.surround(core, volume)
        inner = relative(self.filters.surround(core, volume), outer)
        filtered = self.filters.prepare(pixels[:, *inner], core, volume)
        planes = relative(core, outer)[0]
        tokens = self._token_planes(pixels[:, planes], (core[0], *outer[1:]), core, volume)
        return _Joined(filtered, inner, tokens, outer, find_gaps(pixels))

    def without_network(self) -> Filters:
        return self.filters

    def with_steps(self, steps: Steps) -> Self:
        if steps == self.steps:
            return self
        return replace(self, steps=steps, filters=self.filters.with_steps(steps))

    def with_channels(self, channels: Channels) -> Self:
        return replace(self, channels=channels, filters=self.filters.with_channels(channels))

    def stored(self) -> tuple[dict[str, Any], Arrays]:
        assert self.reduction is not None
        text, arrays = self.filters.stored()
        own = {
            "network": self.network,
            "sha256": NETWORKS[self.network].sha256,
            "pitch": self.pitch,
        }
        return text | own, {**arrays, "to_rgb": self.to_rgb, "reduction": self.reduction}

    @classmethod
    def restored(
        cls,
        channels: Channels,
        steps: Steps,
        volumetric: bool,
        text: dict[str, Any],
        arrays: Arrays,
    ) -> Self:
        name, pitch, to_rgb, reduction = (
            text["network"],
            text["pitch"],
            arrays["to_rgb"],
            arrays["reduction"],
        )
        require(name in NETWORKS, f"it names a network other than {', '.join(NETWORKS)}")
        require(text["sha256"] == NETWORKS[name].sha256, "it was trained with other weights")
        require(2 <= pitch <= PATCH, "the size of its tokens is out of range")
        fits = to_rgb.shape == (3, len(channels.offset) + 1) and reduction.ndim == 2
        fits = fits and 0 < reduction.shape[1] <= len(reduction) == NETWORKS[name].width
        require(fits and abs(reduction).max() <= 1.001, "its arrays do not match")
        filters = Filters.restored(channels, steps, volumetric, text, arrays)
        shared = channels, steps, volumetric
        return cls(*shared, filters, name, float(pitch), to_rgb, reduction.astype(np.float32))

    def _pitch(self, axis: int) -> int:
        """In pixels. On a coarse preview the network sees more at once, to end sooner."""
        return int(
            np.clip(round(self.pitch / self.steps[axis]), min(self.pitch, PATCH // 2), MAX_PITCH)
        )

    def _token_planes(
        self, pixels: np.ndarray, outer: Box, core: Box, volume: Triple
    ) -> TokenPlanes:
        picture = np.empty((3, *pixels.shape[1:]), np.uint8)
        weights = (255 * self.to_rgb).astype(np.float32)
        for z, y in np.ndindex(pixels.shape[1], -(-pixels.shape[2] // 64)):  # to bound the memory
            rows = z, slice(64 * y, 64 * y + 64)
            scores = self.channels.standardise(pixels[:, *rows])
            # Pixel by pixel in one order, unlike BLAS: every tile must show the same picture.
            for color, (*mixing, offset) in zip(picture, weights, strict=True):
                mixed = sum(
                    (w * plane for w, plane in zip(mixing, scores, strict=True) if w), offset
                )
                color[rows] = np.clip(mixed + 0.5, 0, 255)
        down, across = (Windows(volume[axis], self._pitch(axis)) for axis in (1, 2))
        return TokenPlanes(self.network, picture, outer, core, down, across, self.reduction, {})


def _fit_rgb(scores: np.ndarray) -> np.ndarray:
    """Up to three channels are shown as they are; more, by their principal components."""
    count = len(scores)
    mixing = np.eye(count)[np.arange(3) % count]
    if count > 3:
        mixing = np.linalg.eigh(np.cov(scores, bias=True))[1].T[:-4:-1]
        mixing *= np.sign(mixing[range(3), abs(mixing).argmax(axis=1)])[:, None]
    low, high = np.quantile(mixing @ scores, [0.01, 0.99], axis=1)
    # On a nearly bare image these are noise, which must not fill the whole range.
    return np.c_[mixing, -low] / np.maximum(high - low, 2)[:, None]


@dataclass
class _Joined:
    filtered: TileFeatures
    inner: Box  # what the filters read, within `outer`
    tokens: TokenPlanes
    outer: Box
    gaps: np.ndarray | None

    def at(self, points: np.ndarray) -> np.ndarray:
        filters = self.filtered.at(points - [part.start for part in self.inner])
        return np.hstack([filters, self.tokens.at(points + [part.start for part in self.outer])])

    def project(self, matrix: np.ndarray, box: Box) -> Iterator[tuple[Box, np.ndarray]]:
        """The tokens are projected first, and only the result is enlarged."""
        assert self.tokens.reduction is not None
        first, second = np.split(matrix.astype("f4"), [-self.tokens.reduction.shape[1]], axis=1)
        left, right, across = self.tokens.neighbours(2, np.r_[within(self.outer, box)[2]])
        wide, wide_z = np.empty(0), None
        for part, places in self.filtered.project(first, relative(box, self.inner)):
            strip = within(self.inner, part)
            z, rows, _ = within(self.outer, strip)
            if z != wide_z:
                plane = np.einsum("yxc,dc->dyx", self.tokens.plane(z.start), second)
                wide = plane[..., left] + across * (plane[..., right] - plane[..., left])
                wide, wide_z = as_planes(wide, margins=False), z
            above, below, down = self.tokens.neighbours(1, np.r_[rows])
            between = above.astype(np.int64), below.astype(np.int64), down.astype(np.float32)
            sizes = step_of(places), len(places), len(above), pitch_of(places)
            _add_rows(wide, step_of(wide), *between, places, *sizes)
            yield strip, places


@pixel_kernel
def _add_rows(
    wide: Planes,
    step: int,
    above: Indices,
    below: Indices,
    fractions: Floats,
    out: Planes,
    out_step: int,
    dimensions: int,
    height: int,
    pitch: int,
) -> None:
    """Add rows that are interpolated between those of (dimension, row, x)."""
    for i in range(dimensions):
        for y in range(height):
            upper, lower = i * step + above[y] * pitch, i * step + below[y] * pitch
            for x in range(0, pitch, LANES):
                at, top = i * out_step + y * pitch + x, load(wide, upper + x)
                store(out, at, load(out, at) + top + fractions[y] * (load(wide, lower + x) - top))
