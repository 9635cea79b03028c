"""The blurred and pooled planes of one tile, from which any feature can be had cheaply."""

from collections.abc import Iterator

import numpy as np

from napari_fuzzyseg._core import Box, kernel, shape_of

from ._bank import GAP_REACH, TEXTURE_SIGMAS, FilterBank, Scale
from ._blur import blur
from ._channels import Channels
from ._derivatives import derive, textures

# Pixels whose feature planes exist at one time: they stay in the processor's cache.
STRIP_PIXELS = 16384
VARIANCE_FLOOR, THREE = np.array([0.01, 3], "f4")


class Pyramid:
    """Filters a (channel, z, y, x) tile of any real type."""

    def __init__(self, pixels: np.ndarray, channels: Channels, bank: FilterBank) -> None:
        self.bank = bank
        self.gaps = find_gaps(pixels)
        self._raw = channels.standardise(pixels)
        # Per grid and component: the finished pooled planes, and the blurs to take derivatives of.
        self._grids: list[list[tuple[list[np.ndarray], list[np.ndarray]]]]
        self._grids = [[] for _ in bank.scales]
        self.counts = [len(grid) for grid in bank.features(len(pixels), channels.n_components)]
        for component in channels.components(self._raw):
            self._add(component if self.gaps is None else _fill(component, self.gaps, bank))

    def _add(self, component: np.ndarray) -> None:
        first, *coarser = self.bank.scales
        mean = blur(component, first.taps)
        blurs, finished = [mean], list[np.ndarray]()
        pools = self._to_pool(mean, first)
        for grid, scale in enumerate(coarser):
            smooth = blur(mean, scale.taps)
            self._grids[grid].append((finished, [*blurs, smooth]))
            z, y, x = scale.thinning
            mean = np.ascontiguousarray(smooth[::z, ::y, ::x])
            pooled = [blur(pool, scale.taps, scale.thinning) for pool in pools]
            blurs, finished = [], [*_spread_and_skew(mean, pooled[0], pooled[1]), *pooled[2:]]
            if scale.sigma in TEXTURE_SIGMAS:
                texture = textures(smooth, scale.gains, self.bank.volumetric)
                pooled += [blur(plane, first.taps, scale.thinning) for plane in texture]
            pools = iter(pooled)
        self._grids[-1].append((finished, []))

    def _to_pool(self, smooth: np.ndarray, scale: Scale) -> Iterator[np.ndarray]:
        """Square, cube and textures. Each may be overwritten once the next is asked for."""
        power = smooth * smooth
        yield power
        power *= smooth
        yield power
        del power
        yield from textures(smooth, scale.gains, self.bank.volumetric)

    def planes(self, grid: int, box: Box) -> np.ndarray:
        """All features of one grid as (feature, z, y, x), for a box in that grid's steps."""
        out = np.empty((self.counts[grid], *shape_of(box)), np.float32)
        at, n_kinds = 0, len(self.bank.derivative_kinds)
        if grid == 0:
            at = len(self._raw)
            out[:at] = self._raw[(slice(None), *box)]
        for finished, blurs in self._grids[grid]:
            for plane in finished:
                out[at] = plane[box]
                at += 1
            for smooth, scale in zip(blurs, self.bank.scales_on(grid), strict=True):
                derive(smooth, scale.gains, box, self.bank.volumetric, out[at : at + n_kinds])
                at += n_kinds
        return out

    def covering(self, grid: int, box: Box) -> Box:
        """The nodes of a grid between which the pixels of `box` are interpolated."""
        z, y, x = (
            slice(part.start // step, min(-(-(part.stop - 1) // step), (size - 1) // step) + 1)
            for part, step, size in zip(
                box, self.bank.strides[grid], self._raw.shape[1:], strict=True
            )
        )
        return z, y, x


def find_gaps(pixels: np.ndarray) -> np.ndarray | None:
    """Where any channel is NaN or infinite; None if nowhere."""
    if pixels.dtype.kind != "f":
        return None
    gaps = ~np.isfinite(pixels).all(axis=0)
    return gaps if gaps.any() else None


def strips(box: Box) -> Iterator[Box]:
    """Cut a box into runs of whole rows."""
    planes, rows, columns = box
    height = max(1, STRIP_PIXELS // (columns.stop - columns.start))
    for z in range(planes.start, planes.stop):
        for y in range(rows.start, rows.stop, height):
            yield slice(z, z + 1), slice(y, min(y + height, rows.stop)), columns


def _fill(component: np.ndarray, gaps: np.ndarray, bank: FilterBank) -> np.ndarray:
    """Replace gaps by their neighbours' mean, so that they draw no false edges."""
    taps = np.exp(-np.arange(GAP_REACH + 1, dtype=np.float32))
    reach = (taps if bank.volumetric else taps[:1], taps, taps)
    known = np.ascontiguousarray(~gaps, np.float32)
    nearby = blur(component * known, reach) / (blur(known, reach) + np.float32(1e-6))
    return np.where(gaps, nearby, component)


def _spread_and_skew(mean: np.ndarray, square: np.ndarray, cube: np.ndarray) -> list[np.ndarray]:
    spread, skew = np.empty_like(mean), np.empty_like(mean)
    _central_moments(mean.ravel(), square.ravel(), cube.ravel(), spread.ravel(), skew.ravel())
    return [spread, skew]


@kernel
def _central_moments(
    mean: np.ndarray, square: np.ndarray, cube: np.ndarray, spread: np.ndarray, skew: np.ndarray
) -> None:
    for i in range(len(mean)):
        centre = mean[i] * mean[i]
        variance = abs(square[i] - centre)
        # The floor grows with the value, as does the rounding error of these differences.
        deviation = np.sqrt(variance + VARIANCE_FLOOR + VARIANCE_FLOOR * VARIANCE_FLOOR * square[i])
        spread[i] = np.sqrt(deviation)
        third = cube[i] - mean[i] * (THREE * variance + centre)
        skew[i] = third / (deviation * deviation * deviation)
