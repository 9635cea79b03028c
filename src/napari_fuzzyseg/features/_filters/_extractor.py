"""The default extractor: multiscale filters, and the context that they form."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from napari_fuzzyseg._core import Box, Triple, by_tile, require

from .._channels import Channels
from .._columns import Column, spread_of
from .._extractor import TILE_BYTES, Arrays, Examples, Extractor, Steps
from ._bank import FilterBank
from ._context import Patterns, fit_patterns
from ._pyramid import Pyramid

# Up to sigma 16, but 8 in thick volumes, where a wider halo would dwarf the tile.
SCALES, THICK_VOLUME_SCALES, MOST_THIN_PLANES = 5, 4, 32
MAX_SCALES, MAX_PATTERNS = 7, 256


@dataclass(frozen=True)
class Filters(Extractor):
    name = "filters"

    n_scales: int
    patterns: Patterns | None  # Models of format 1 have no context.

    @classmethod
    def fit(cls, examples: Examples) -> tuple[Self, np.ndarray]:
        images, places = examples.images, examples.places
        thick = examples.volumetric and max(i.volume[0] for i in images) > MOST_THIN_PLANES
        n_scales = THICK_VOLUME_SCALES if thick else SCALES
        plain = cls(examples.channels, examples.steps, examples.volumetric, n_scales, None)
        bank = replace(plain.bank, with_context=True)
        values = np.empty((len(places), len(plain.columns)), np.float32)
        tiles = list(by_tile(images, places, [plain.tile_shape(i.volume) for i in images]))

        def filtered(number: int) -> tuple[Pyramid, np.ndarray]:
            image, time, rows, core = tiles[number]
            z, y, x = map(bank.span, range(3), core, image.volume)
            pyramid = Pyramid(image.read(time, (z, y, x)), plain.channels, bank)
            return pyramid, places[rows, 2:] - [z.start, y.start, x.start]

        kept, room = {}, TILE_BYTES  # The patterns' inputs, so that nothing is filtered twice.
        for number, (_, _, rows, _) in enumerate(tiles):
            examples.report(0.8 * number / len(tiles))
            pyramid, points = filtered(number)
            values[rows] = pyramid.at(points)
            if (room := room - (inputs := pyramid.pattern_inputs()).nbytes) > 0:
                kept[number] = inputs, points
        patterns = plain._fit_patterns(values, examples)
        context = np.empty((len(places), len(patterns.columns(bank))), np.float32)
        for number, (_, _, rows, _) in enumerate(tiles):
            examples.report(0.8 + 0.2 * number / len(tiles))
            if number not in kept:
                pyramid, points = filtered(number)
                kept[number] = pyramid.pattern_inputs(), points
            inputs, points = kept.pop(number)
            context[rows] = np.vstack(pyramid.layers_at(points, patterns.pooled(inputs, bank))).T
        return replace(plain, patterns=patterns), np.hstack([values, context])

    @cached_property
    def bank(self) -> FilterBank:
        return FilterBank(self.steps, self.volumetric, self.n_scales, self.patterns is not None)

    @cached_property
    def columns(self) -> list[Column]:
        filters = [column for grid in self.bank.columns(self.channels) for column in grid]
        return filters + (self.patterns.columns(self.bank) if self.patterns else [])

    @property
    def halo(self) -> Triple:
        return self.bank.halo

    def span(self, axis: int, part: slice, size: int) -> slice:
        return self.bank.span(axis, part, size)

    @cached_property
    def bytes_per_pixel(self) -> int:
        nodes = [1 / math.prod(stride) for stride in self.bank.strides[1:]]
        coarse = float(np.dot(self.bank.coarse_counts, nodes))
        context = 2 * len(self.patterns.biases) * nodes[1] if self.patterns else 0
        planes = self.channels.n_components * (2 + coarse) + context + 2.5
        return 5 * len(self.channels.offset) + math.ceil(4 * planes)

    def prepare(self, pixels: np.ndarray, core: Box, volume: Triple) -> Pyramid:
        pyramid = Pyramid(pixels, self.channels, self.bank)
        if self.patterns:
            pyramid.layers += self.patterns.pooled(pyramid.pattern_inputs(), self.bank)
        return pyramid

    def stored(self) -> tuple[dict[str, Any], Arrays]:
        arrays = self.patterns._asdict() if self.patterns else {}
        return {"n_scales": self.n_scales}, {f"pattern_{k}": a for k, a in arrays.items()}

    @classmethod
    def restored(
        cls,
        channels: Channels,
        steps: Steps,
        volumetric: bool,
        text: dict[str, Any],
        arrays: Arrays,
    ) -> Self:
        n_scales, with_context = text["n_scales"], "pattern_biases" in arrays
        known = type(n_scales) is int and (4 if with_context else 2) <= n_scales <= MAX_SCALES
        require(known, "the scales are out of range")
        plain = cls(channels, steps, volumetric, n_scales, None)
        if not with_context:
            return plain
        patterns = Patterns(*(arrays[f"pattern_{name}"].astype("f4") for name in Patterns._fields))
        count, components = patterns.directions.shape
        shapes = (components, len(plain._pattern_inputs)), (count, components), (count,)
        require(tuple(part.shape for part in patterns) == shapes, "its arrays do not match")
        require(0 < count <= MAX_PATTERNS and components > 0, "it has too many patterns, or none")
        reach = float(
            abs(patterns.directions).sum(dtype="f8") * abs(patterns.projection).sum(dtype="f8")
        )
        require(reach < 1e18, "its numbers are too large")
        return replace(plain, patterns=patterns)

    @property
    def _pattern_inputs(self) -> list[int]:
        """The columns that `Pyramid.pattern_inputs` gives."""
        finest, next_finest = self.bank.columns(self.channels)[:2]
        means = [i for i, column in enumerate(finest) if column[:2] == ("gaussian", 2)]
        return [*means, *range(len(finest), len(finest) + len(next_finest))]

    def _fit_patterns(self, values: np.ndarray, examples: Examples) -> Patterns:
        chosen = self._pattern_inputs
        painted, typical = np.split(values[:, chosen], [examples.n_painted])
        typical, painted = (rows if len(rows) else values[:, chosen] for rows in (typical, painted))
        rows, spread = typical, typical.std(axis=0, dtype=np.float64)
        # Strokes leave the patterns alone, unless the sample misses what is painted.
        if (spread_of(typical, painted) > spread).any():
            rows = np.vstack([typical, painted[:: 1 + 10 * len(painted) // len(typical)]])
            spread = spread_of(typical, painted)
        columns = [self.columns[index] for index in chosen]
        return fit_patterns(columns, rows, spread, examples.seed)
