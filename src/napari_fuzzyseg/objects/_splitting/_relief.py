"""A landscape in which each object is a hill, and where objects touch there is a pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_fuzzyseg._core import Box, Triple, relative, within

from ._distance import distances

# A lead runs from 0 to 255, and a pixel is of the class from this value on.
INSIDE = 128
# Distances are taken to where the lead falls below each of these, so that a faint seam counts too.
LEVELS = (INSIDE, 166, 204)
# Lengths are in pixels of the finest axis.
SMOOTHING = 2.0
PINHOLE = 12  # Holes of up to this many pixels do not count as background.
NEAR = 24  # enough for most objects, so tried first
FARTHEST = {2: 256, 3: 40}  # by number of axes; a hill is flat above this


@dataclass(frozen=True)
class Relief:
    volume: Triple
    steps: tuple[float, ...]  # pixel sizes along z, y and x, the finest being 1
    follows_boundary: bool

    def surround(self, box: Box) -> Box:
        """All that the heights in a box can depend on."""
        return self._padded(self.grown(self.grown(box, 3 * SMOOTHING), self._farthest))

    def heights(self, read: Callable[[Box], np.ndarray], box: Box) -> np.ndarray:
        """Above 0 for pixels of the class. `read` gives the leads in any part of the surround."""
        smoothed = self.grown(box, 3 * SMOOTHING)
        for limit in (NEAR, self._farthest):
            outer = self._padded(self.grown(smoothed, limit))
            leads, inner = read(outer), relative(smoothed, outer)
            total = distances(_without_pinholes(leads >= LEVELS[0]), self.steps, limit)[inner]
            if total.max() < limit:
                break
        for level in LEVELS[1:]:
            total += distances(_without_pinholes(leads >= level), self.steps, limit)[inner]
        sigmas = [
            SMOOTHING / step * (n > 1) for step, n in zip(self.steps, self.volume, strict=True)
        ]
        total = ndimage.gaussian_filter(total, sigmas, mode="nearest", truncate=3)
        core = relative(box, smoothed)
        return np.where(leads[within(inner, core)] >= INSIDE, total[core], np.float32(0))

    def grown(self, box: Box, length: float) -> Box:
        return self._widened(box, [math.ceil(length / step) for step in self.steps])

    def _padded(self, box: Box) -> Box:
        """So far that any hole that reaches into the box is seen whole, or seen to be large."""
        return self._widened(box, [PINHOLE] * 3)

    def _widened(self, box: Box, reach: list[int]) -> Box:
        z, y, x = (
            slice(max(0, cut.start - more), min(size, cut.stop + more))
            for cut, more, size in zip(box, reach, self.volume, strict=True)
        )
        return z, y, x

    @property
    def _farthest(self) -> int:
        return FARTHEST[3 if self.volume[0] > 1 else 2]


def _without_pinholes(mask: np.ndarray) -> np.ndarray:
    # Holes join at corners too, or a slanting seam would be taken for a row of pinholes.
    outside = ~mask if len(mask) > 1 else ~mask[0]
    holes = ndimage.label(outside, np.ones((3,) * outside.ndim))[0]
    return mask | (np.bincount(holes.ravel()) <= PINHOLE)[holes].reshape(mask.shape)
