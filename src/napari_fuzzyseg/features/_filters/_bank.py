"""The plan of the filter pyramid: scales, grids, halo and feature names. No pixels here."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Triple

from .._channels import Channels
from .._columns import Column

# Gaps (NaN pixels) are filled from neighbours up to this many pixels away.
GAP_REACH = 4
# The sigmas whose curvature is averaged over coarser scales, as texture.
TEXTURE_SIGMAS = (1, 4)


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
    with_context: bool = False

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
        return _triple((self._reach + self.strides[-1]) * [self.volumetric, True, True])

    @cached_property
    def _reach(self) -> np.ndarray:
        """Likewise for the nodes of the coarsest grid, between which a pixel is interpolated."""
        blurs = sum(np.multiply([len(t) - 1 for t in s.taps], s.stride) for s in self.scales)
        # A texture adds a finite difference and one more pass of the finest blur, on its own grid.
        widest = [s.stride for s in self.scales if s.sigma in TEXTURE_SIGMAS][-1]
        texture = np.multiply([len(taps) for taps in self.scales[0].taps], widest)
        if self.with_context:  # Likewise a finite difference and a blur, on the patterns' grids.
            pooling = np.multiply([len(t) - 1 for t in self.context_taps], self.strides[2])
            texture = np.maximum(texture, pooling + self.strides[1])
        last_difference = self.strides[-2]
        return np.asarray(GAP_REACH + blurs + np.maximum(texture, last_difference))

    @cached_property
    def context_taps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first pooling of local patterns: sigma 4, on grid 2."""
        steps = np.array([self.volumetric, True, True]) / np.multiply(self.spacing, self.strides[2])
        z, y, x = (_gaussian_taps(variance) for variance in (4 * steps) ** 2)
        return z, y, x

    def span(self, axis: int, part: slice, size: int) -> slice:
        """What to read for a part of an axis. It starts on the coarsest grid, which ties all
        grids to image coordinates.
        """
        if not self.halo[axis]:
            return part
        reach, stride = int(self._reach[axis]), self.strides[-1][axis]
        first, last = part.start // stride * stride, -((1 - part.stop) // stride) * stride
        return slice(max(0, (first - reach) // stride * stride), min(size, last + reach + 1))

    @cached_property
    def coarse_counts(self) -> list[int]:
        """The filters of one component on each grid from 1 on."""
        single = Channels(np.zeros(1), np.ones(1), None)
        return [len(grid) for grid in self.columns(single)[1:]]

    @property
    def derivative_kinds(self) -> tuple[str, ...]:
        middle = ("curvature-mid",) if self.volumetric else ()
        return ("gaussian", "gradient", "curvature-max", "curvature-min", *middle)

    def columns(self, channels: Channels) -> list[list[Column]]:
        """The filters on each grid, in the order in which they are computed."""
        count, weights = len(channels.offset), np.ones(channels.n_components)
        if channels.mixing is not None:  # A component counts by the variance that it stands for.
            lengths = np.linalg.norm(channels.mixing, axis=1)
            weights = np.where(lengths > 0, lengths, np.inf) ** -0.5
        raw_weight = float(np.linalg.norm(weights) / np.sqrt(count))
        grids = [[Column("raw", 0.5, "value", channel, raw_weight) for channel in range(count)]]
        grids += [[] for _ in self.scales[1:]]
        for index, grid in enumerate(grids):
            pooled = ["deviation", "skewness"] if index else []
            pooled += [
                f"{kind}-{sigma}"
                for sigma in TEXTURE_SIGMAS
                if sigma < 2**index
                for kind in ("valleys", "ridges")
            ]
            filters = [(kind, 2**index) for kind in pooled]
            filters += [(k, s.sigma) for s in self.scales_on(index) for k in self.derivative_kinds]
            for source, weight in enumerate(weights.tolist()):
                grid += [
                    Column(kind, sigma, "value" if kind == "gaussian" else "shape", source, weight)
                    for kind, sigma in filters
                ]
        return grids

    def scales_on(self, grid: int) -> list[Scale]:
        return self.scales[grid + 1 if grid else 0 : grid + 2]


def _triple(values: np.ndarray) -> Triple:
    return int(values[0]), int(values[1]), int(values[2])


@lru_cache(maxsize=256)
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
