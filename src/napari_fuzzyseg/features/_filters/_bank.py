"""The plan of the filter pyramid: scales, grids, halo and feature names. No pixels here."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Triple

# Gaps (NaN pixels) are filled from neighbours up to this many pixels away.
GAP_REACH = 4
# The sigmas whose curvature is averaged over coarser scales, as texture.
TEXTURE_SIGMAS = (1, 4)


class Feature(NamedTuple):
    """One feature plane. `source` is a channel for "raw", else a filtered component."""

    source: int
    kind: str
    sigma: float


class Scale(NamedTuple):
    """One Gaussian blur of the cascade. Every triple is in Z, Y, X order."""

    sigma: int
    taps: tuple[np.ndarray, np.ndarray, np.ndarray]  # centre tap first
    stride: Triple  # of the grid it is computed on, in pixels
    thinning: Triple  # 1 or 2: how the next grid thins out this one
    gains: np.ndarray  # sigma over the grid step, which makes derivatives scale-free


@dataclass(frozen=True)
class FilterBank:
    """Filters at sigma 1, 2, 4, ..., each computed on a grid about half a sigma fine.

    Grid 0 is the image's own, with the raw values and sigmas 1 and 2. Grid n holds the
    statistics pooled at sigma 2**n and the derivatives at the next sigma.
    """

    spacing: tuple[float, float, float]  # a voxel's Z, Y, X size, in the unit of sigma
    volumetric: bool
    n_scales: int

    @cached_property
    def scales(self) -> list[Scale]:
        size = np.array(self.spacing)
        filtered = np.array([self.volumetric, True, True])
        stride, scales, reached = np.ones(3, int), [], 0
        for sigma in (2**octave for octave in range(self.n_scales)):
            steps_per_unit = filtered / (size * stride)
            z, y, x = (_gaussian_taps(v) for v in (sigma**2 - reached**2) * steps_per_unit**2)
            gains = sigma * steps_per_unit
            thinning = np.where((gains > 1.7) & (sigma > 1), 2, 1)
            scales.append(
                Scale(sigma, (z, y, x), _triple(stride), _triple(thinning), gains.astype("f4"))
            )
            stride, reached = stride * thinning, sigma
        return scales

    @cached_property
    def strides(self) -> list[Triple]:
        """The step of each grid, in pixels."""
        return [(1, 1, 1)] + [_triple(np.multiply(s.stride, s.thinning)) for s in self.scales[1:]]

    @cached_property
    def halo(self) -> Triple:
        """How far away a pixel can influence another pixel's features."""
        blurs = sum(np.multiply([len(t) - 1 for t in s.taps], s.stride) for s in self.scales)
        # Interpolation from the coarsest grid, or from the one before plus a finite difference.
        last = np.maximum(self.strides[-1], np.multiply(2, self.strides[-2]))
        # A texture adds a finite difference and one more pass of the finest blur, on its own grid.
        widest = [s.stride for s in self.scales if s.sigma in TEXTURE_SIGMAS][-1]
        texture = np.multiply([len(taps) for taps in self.scales[0].taps], widest)
        return _triple((GAP_REACH + blurs + last + texture) * [self.volumetric, True, True])

    def surround(self, core: Box, shape: Triple) -> tuple[Box, Box]:
        """The box to read for the features of `core`, and where `core` lies within it.

        The box starts on the coarsest grid, which anchors all grids to image coordinates.
        """
        outer, inner = [], []
        for part, size, halo, stride in zip(core, shape, self.halo, self.strides[-1], strict=True):
            start = max(0, (part.start - halo) // stride * stride)
            outer.append(slice(start, min(size, part.stop + halo)))
            inner.append(slice(part.start - start, part.stop - start))
        return (outer[0], outer[1], outer[2]), (inner[0], inner[1], inner[2])

    @property
    def derivative_kinds(self) -> tuple[str, ...]:
        middle = ("curvature-mid",) if self.volumetric else ()
        return ("gaussian", "gradient", "curvature-max", "curvature-min", *middle)

    def features(self, n_channels: int, n_components: int) -> list[list[Feature]]:
        """The features on each grid, in the order in which they are computed."""
        grids = [[Feature(channel, "raw", 0.5) for channel in range(n_channels)]]
        grids += [[] for _ in self.scales[1:]]
        for index, grid in enumerate(grids):
            pooled = ["deviation", "skewness"] if index else []
            pooled += [
                f"{kind}-{sigma}"
                for sigma in TEXTURE_SIGMAS
                if sigma < 2**index
                for kind in ("valleys", "ridges")
            ]
            for source in range(n_components):
                grid += [Feature(source, kind, 2**index) for kind in pooled]
                for scale in self.scales_on(index):
                    grid += [Feature(source, kind, scale.sigma) for kind in self.derivative_kinds]
        return grids

    def scales_on(self, grid: int) -> list[Scale]:
        return self.scales[grid + 1 if grid else 0 : grid + 2]


def _triple(values: np.ndarray) -> Triple:
    return int(values[0]), int(values[1]), int(values[2])


def _gaussian_taps(variance: float) -> np.ndarray:
    """Half a sampled Gaussian, its width bisected so that the cut kernel has this variance."""
    if variance < 1e-3:
        return np.ones(1, np.float32)
    squares = np.arange(math.ceil(2.3 * math.sqrt(variance)) + 1) ** 2
    low, high = 0.0, 4 * variance + 1
    for _ in range(40):
        width = (low + high) / 2
        taps = np.exp(-squares / (2 * width))
        taps /= 2 * taps.sum() - taps[0]
        low, high = (width, high) if 2 * taps @ squares < variance else (low, width)
    return taps.astype(np.float32)
