"""The filters of one tile: whole planes on the coarse grids, and two blurs on the image's own."""

from collections.abc import Iterator

import numpy as np

from napari_fuzzyseg._core import LANES, Box, add_mixed, kernel, load, magnitude, root, store, whole

from .._channels import Channels, find_gaps
from ._bank import GAP_REACH, TEXTURE_SIGMAS, FilterBank, Scale
from ._blur import blur
from ._derivatives import derive, derive_at
from ._readout import Layer, interpolated, projected

VARIANCE_FLOOR = 0.01


class Pyramid:
    """Filters a (channel, z, y, x) tile of any real type."""

    def __init__(self, pixels: np.ndarray, channels: Channels, bank: FilterBank) -> None:
        self.bank, self.gaps = bank, find_gaps(pixels)
        self._raw = channels.standardise(pixels)
        self._blurs: list[tuple[np.ndarray, Scale]] = []
        self.layers: list[Layer] = []  # in the order of their columns, after the finest grid's
        for grid, count in enumerate(bank.coarse_counts, 1):
            shape = -(-np.array(pixels.shape[1:]) // bank.strides[grid])
            planes = np.empty((channels.n_components * count, *shape), np.float32)
            self.layers.append(Layer(grid, planes))
        for index, component in enumerate(channels.components(self._raw)):
            filled = component if self.gaps is None else _fill(component, self.gaps, bank)
            spans = zip(self.layers, bank.coarse_counts, strict=True)
            self._add(filled, [layer.planes[index * n : (index + 1) * n] for layer, n in spans])

    def at(self, points: np.ndarray) -> np.ndarray:
        volumetric = self.bank.volumetric
        rows = [self._raw[(slice(None), *points.T)]]
        rows += [derive_at(smooth, s.gains, points, volumetric) for smooth, s in self._blurs]
        return np.vstack(rows + self.layers_at(points, self.layers)).T

    def layers_at(self, points: np.ndarray, layers: list[Layer]) -> list[np.ndarray]:
        return [interpolated(planes, self.bank.strides[grid], points) for grid, planes in layers]

    def project(self, matrix: np.ndarray, box: Box) -> Iterator[tuple[Box, np.ndarray]]:
        counts = [len(self._raw), *[len(self.bank.derivative_kinds)] * len(self._blurs)]
        return projected(matrix, box, self.bank, self.layers, counts, self._add_fine)

    def pattern_inputs(self) -> np.ndarray:
        """What local patterns are made of, on grid 2: sigma 2's blurs, and all of grid 1."""
        (z, y, x), (dz, dy, dx) = self.bank.strides[2], self.bank.scales[2].thinning
        means = [smooth[None, ::z, ::y, ::x] for smooth, _ in self._blurs[1::2]]
        return np.concatenate([*means, self.layers[0].planes[:, ::dz, ::dy, ::dx]])

    def _add_fine(self, weights: list[np.ndarray], box: Box, out: np.ndarray) -> None:
        """The finest grid's features go straight into the projection, and are never stored."""
        raw = np.ascontiguousarray(self._raw[:, *box]).reshape(len(self._raw), -1)
        add_mixed(weights[0], raw, out.reshape(len(out), -1))
        for (smooth, scale), own in zip(self._blurs, weights[1:], strict=True):
            derive(smooth, scale.gains, box, self.bank.volumetric, out, own)

    def _add(self, component: np.ndarray, grids: list[np.ndarray]) -> None:
        """Fill one component's planes. Each grid has the pooled ones first, then derivatives."""
        first, *coarser = self.bank.scales
        mean = blur(component, first.taps)
        self._blurs.append((mean, first))
        pools = self._to_pool(mean, first)
        for grid, (scale, planes) in enumerate(zip(coarser, grids, strict=True)):
            smooth = blur(mean, scale.taps)
            if grid:
                derived = grids[grid - 1][-len(self.bank.derivative_kinds) :]
                derive(smooth, scale.gains, whole(smooth.shape), self.bank.volumetric, derived)
            else:
                self._blurs.append((smooth, scale))
            z, y, x = scale.thinning
            mean = np.ascontiguousarray(smooth[::z, ::y, ::x])
            pooled = [blur(pool, scale.taps, scale.thinning) for pool in pools]
            _spread_and_skew(mean, pooled[0], pooled[1], planes)
            for target, texture in zip(planes[2:], pooled[2:], strict=False):
                target[...] = texture
            if scale.sigma in TEXTURE_SIGMAS:
                pooled += list(blur(self._textures(smooth, scale), first.taps, scale.thinning))
            pools = iter(pooled)

    def _to_pool(self, smooth: np.ndarray, scale: Scale) -> Iterator[np.ndarray]:
        """Square, cube and textures. Each may be overwritten once the next is asked for."""
        power = smooth * smooth
        yield power
        power *= smooth
        yield power
        del power
        yield from self._textures(smooth, scale)

    def _textures(self, smooth: np.ndarray, scale: Scale) -> np.ndarray:
        out = np.empty((2, *smooth.shape), np.float32)
        derive(smooth, scale.gains, whole(smooth.shape), self.bank.volumetric, out)
        return out


def _fill(component: np.ndarray, gaps: np.ndarray, bank: FilterBank) -> np.ndarray:
    """Replace gaps by their neighbours' mean, so that they draw no false edges."""
    taps = np.exp(-np.arange(GAP_REACH + 1, dtype=np.float32))
    reach = (taps if bank.volumetric else taps[:1], taps, taps)
    known = np.ascontiguousarray(~gaps, np.float32)
    nearby = blur(component * known, reach) / (blur(known, reach) + np.float32(1e-6))
    return np.where(gaps, nearby, component)


@kernel
def _spread_and_skew(
    means: np.ndarray, squares: np.ndarray, cubes: np.ndarray, out: np.ndarray
) -> None:
    for x in range(0, means.size, LANES):
        n = means.size - x
        mean, square = load(means, x, n), load(squares, x, n)
        variance = magnitude(square - mean * mean)
        # The floor grows with the value, as does the rounding error of these differences.
        deviation = root(variance + VARIANCE_FLOOR + VARIANCE_FLOOR * VARIANCE_FLOOR * square)
        third = load(cubes, x, n) - mean * (3 * variance + mean * mean)
        store(out, x, n, root(deviation))
        store(out, means.size + x, n, third / (deviation * deviation * deviation))
