"""The filters of one tile: whole planes on the coarse grids, and two blurs on the image's own."""

from collections.abc import Iterable, Iterator

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Box,
    Planes,
    as_planes,
    length_of,
    load,
    magnitude,
    mix,
    mixing_table,
    new_planes,
    pixel_kernel,
    root,
    store,
    whole,
)

from .._channels import Channels, find_gaps
from ._bank import GAP_REACH, TEXTURE_SIGMAS, FilterBank, Scale
from ._blur import blur, thinned
from ._derivatives import derive, derive_at
from ._readout import Layer, interpolated, projected

VARIANCE_FLOOR = 0.01


class Pyramid:
    """Filters a (channel, z, y, x) tile of any real type."""

    def __init__(self, pixels: np.ndarray, channels: Channels, bank: FilterBank) -> None:
        self.bank, self.gaps = bank, find_gaps(pixels)
        self._raw = channels.planes(pixels)
        volume, count = pixels.shape[1:], channels.n_components
        self._blurs = new_planes((2 * count, *volume))  # each component at sigma 1 and 2
        self._gains = np.tile([scale.gains for scale in bank.scales[:2]], (count, 1))
        self.layers = [  # in the order of their columns, after the finest grid's
            Layer(grid, new_planes((count * n, *-(-np.array(volume) // bank.strides[grid]))))
            for grid, n in enumerate(bank.coarse_counts, 1)
        ]
        for i, component in enumerate(channels.components(self._raw)):
            filled = component if self.gaps is None else _fill(component, self.gaps, bank)
            spans = zip(self.layers, bank.coarse_counts, strict=True)
            grids = [layer.planes[i * n : (i + 1) * n] for layer, n in spans]
            self._add(filled, self._blurs[2 * i : 2 * i + 2], grids)

    def at(self, points: np.ndarray) -> np.ndarray:
        pairs = zip(self._blurs, self._gains, strict=True)
        rows = [self._raw[(slice(None), *points.T)]]
        rows += [derive_at(smooth, gains, points, self.bank.volumetric) for smooth, gains in pairs]
        return np.vstack(rows + self.layers_at(points, self.layers)).T

    def layers_at(self, points: np.ndarray, layers: list[Layer]) -> list[np.ndarray]:
        return [interpolated(planes, self.bank.strides[grid], points) for grid, planes in layers]

    def project(self, matrix: np.ndarray, box: Box) -> Iterator[tuple[Box, np.ndarray]]:
        """The finest grid's features go straight into the projection, and are never stored."""
        counts = len(self._raw), len(self._blurs) * len(self.bank.derivative_kinds)
        of_raw, of_blurs, of_layers = np.split(matrix, np.cumsum(counts), axis=1)
        table, weights = mixing_table(of_raw), np.ascontiguousarray(of_blurs, np.float32)
        for strip, places in projected(of_layers, box, self.bank, self.layers):
            mix(table, self._raw, places, add=True, box=strip)
            derive(self._blurs, self._gains, strip, self.bank.volumetric, places, weights)
            yield strip, places

    def pattern_inputs(self) -> np.ndarray:
        """What local patterns are made of, on grid 2: sigma 2's blurs, and all of grid 1."""
        means, others = self._blurs[1::2], self.layers[0].planes
        first, second = (scale.thinning for scale in self.bank.scales[1:3])
        inputs = new_planes((len(means) + len(others), *self.layers[1].planes.shape[1:]))
        for mean, target in zip(means, inputs, strict=False):
            thinned(thinned(mean, first), second, target)
        thinned(others, second, inputs[len(means) :])
        return inputs

    def _add(self, component: np.ndarray, fine: np.ndarray, grids: list[np.ndarray]) -> None:
        """Fill one component's planes. Each grid has the pooled ones first, then derivatives."""
        first, *coarser = self.bank.scales
        means = [blur(component, first.taps, out=fine[0])]
        pools: Iterable[np.ndarray] = self._to_pool(fine[0], first)
        for grid, (scale, planes) in enumerate(zip(coarser, grids, strict=True)):
            smooth = blur(means[-1], scale.taps, out=None if grid else fine[1])
            if grid:
                self._derive(smooth, scale, grids[grid - 1][-len(self.bank.derivative_kinds) :])
            means.append(thinned(smooth, scale.thinning))
            count = 0
            for pool in pools:
                blur(pool, scale.taps, scale.thinning, planes[count : count + len(pool)])
                count += len(pool)
            pools = [planes[:count]]
            if scale.sigma in TEXTURE_SIGMAS:
                textures = self._derive(smooth, scale, new_planes((2, *smooth.shape)))
                pools.append(blur(textures, first.taps, scale.thinning))
        for mean, planes in zip(means[1:], grids, strict=True):
            _spread_and_skew(mean, length_of(planes), planes)

    def _to_pool(self, smooth: np.ndarray, scale: Scale) -> Iterator[np.ndarray]:
        """Square and cube, and then, in their place, the textures."""
        pair = new_planes((2, *smooth.shape))
        _square_and_cube(smooth, length_of(pair), pair)
        yield pair
        yield self._derive(smooth, scale, pair)

    def _derive(self, smooth: np.ndarray, scale: Scale, out: np.ndarray) -> np.ndarray:
        derive(smooth[None], scale.gains, whole(smooth.shape), self.bank.volumetric, out)
        return out


def _fill(component: np.ndarray, gaps: np.ndarray, bank: FilterBank) -> np.ndarray:
    """Replace gaps by their neighbours' mean, so that they draw no false edges."""
    taps = np.exp(-np.arange(GAP_REACH + 1, dtype=np.float32))
    reach = (taps if bank.volumetric else taps[:1], taps, taps)
    sums, counts = (blur(as_planes(values), reach) for values in (component * ~gaps, ~gaps))
    return as_planes(np.where(gaps, sums / (counts + np.float32(1e-6)), component))


@pixel_kernel
def _square_and_cube(values: Planes, size: int, out: Planes) -> None:
    for x in range(0, size, LANES):
        value = load(values, x)
        store(out, x, value * value)
        store(out, size + x, value * value * value)


@pixel_kernel
def _spread_and_skew(means: Planes, size: int, out: Planes) -> None:
    """In place of the mean square and the mean cube."""
    for x in range(0, size, LANES):
        mean, square = load(means, x), load(out, x)
        variance = magnitude(square - mean * mean)
        # The floor grows with the value, as does the rounding error of these differences.
        deviation = root(variance + VARIANCE_FLOOR + VARIANCE_FLOOR * VARIANCE_FLOOR * square)
        third = load(out, size + x) - mean * (3 * variance + mean * mean)
        store(out, x, root(deviation))
        store(out, size + x, third / (deviation * deviation * deviation))
