"""A landscape in which each object is a hill, and where objects touch there is a pass.

Its height is the distance to the background, raised where the image looks more like the class than
it does nearby, and lowered where it looks less so. Lengths are in pixels of the finest axis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_fuzzyseg._core import Box, Triple, relative, within

from ._distance import distances

# What is known of a pixel; both are 0 outside the class. Its lead over the other classes is at
# least INSIDE. Its tone says how far its channels lie from the rival class's towards this one's.
EVIDENCE = np.dtype([("lead", np.uint8), ("tone", np.uint8)])
INSIDE, TYPICAL_TONE = 128, 64
# Distances are taken to where the lead falls below each of these, so that a faint seam counts too.
LEVELS = (INSIDE, 166, 204)
PINHOLE = 12  # Holes of up to this many pixels do not count as background.
NEAR = 24  # enough for most objects, so tried first
FARTHEST = {2: 256, 3: 40}  # by number of axes; a hill is flat above this
# Tone changes a height by at most this share of this much, so that large objects stay whole.
TONE_SHARE, TONE_HEIGHT, TONE_GAIN = 0.3, 16, 2


class Sigmas(NamedTuple):
    distance: float
    tone: float
    surroundings: float


# A painted boundary lets seams be thin, while without one, fine detail is mostly texture.
PLAIN, WITH_BOUNDARY = Sigmas(2, 2.5, 5), Sigmas(1.5, 1, 3)


@dataclass(frozen=True)
class Relief:
    volume: Triple
    steps: tuple[float, ...]  # pixel sizes along z, y and x, the finest being 1
    follows_boundary: bool

    @property
    def n_axes(self) -> int:
        return 3 if self.volume[0] > 1 else 2

    def surround(self, box: Box) -> Box:
        """All that the heights in a box can depend on."""
        return self._needed(box, FARTHEST[self.n_axes])

    def heights(self, read: Callable[[Box], np.ndarray], box: Box) -> np.ndarray:
        """Above 0 for pixels of the class. `read` gives the evidence in part of the surround."""
        sigmas = self._sigmas
        smoothed = self.grown(box, 3 * sigmas.distance)
        for limit in (NEAR, FARTHEST[self.n_axes]):
            outer = self._needed(box, limit)
            evidence, inner = read(outer), relative(smoothed, outer)
            total = self._distances(evidence["lead"] >= LEVELS[0], limit)[inner]
            if total.max() < limit:
                break
        for level in LEVELS[1:]:
            total += self._distances(evidence["lead"] >= level, limit)[inner]
        core = relative(box, smoothed)
        heights = self._blurred(total / len(LEVELS), sigmas.distance)[core]
        around = self.grown(box, 3 * sigmas.surroundings)
        tones = evidence["tone"][relative(around, outer)] * np.float32(TONE_GAIN / TYPICAL_TONE)
        contrast = self._blurred(tones, sigmas.tone) - self._blurred(tones, sigmas.surroundings)
        contrast = contrast[relative(box, around)].clip(-TONE_SHARE, TONE_SHARE)
        heights = heights + np.minimum(heights, TONE_HEIGHT) * contrast
        return np.where(evidence["lead"][within(inner, core)] >= INSIDE, heights, np.float32(0))

    def grown(self, box: Box, length: float) -> Box:
        return self._widened(box, [math.ceil(length / step) for step in self.steps])

    @property
    def _sigmas(self) -> Sigmas:
        return WITH_BOUNDARY if self.follows_boundary else PLAIN

    def _needed(self, box: Box, limit: float) -> Box:
        """With so much more that a hole is seen whole, or seen to be large."""
        reached = self.grown(self.grown(box, 3 * self._sigmas.distance), limit)
        return self._widened(reached, [PINHOLE] * 3)

    def _widened(self, box: Box, reach: list[int]) -> Box:
        z, y, x = (
            slice(max(0, cut.start - more), min(size, cut.stop + more))
            for cut, more, size in zip(box, reach, self.volume, strict=True)
        )
        return z, y, x

    def _blurred(self, values: np.ndarray, sigma: float) -> np.ndarray:
        sigmas = [sigma / step * (n > 1) for step, n in zip(self.steps, self.volume, strict=True)]
        return ndimage.gaussian_filter(values, sigmas, mode="nearest", truncate=3)

    def _distances(self, mask: np.ndarray, limit: float) -> np.ndarray:
        # Holes join at corners too, or a slanting seam would be taken for a row of pinholes.
        outside = ~mask if self.n_axes == 3 else ~mask[0]
        holes = ndimage.label(outside, np.ones((3,) * outside.ndim))[0]
        pinholes = (np.bincount(holes.ravel()) <= PINHOLE)[holes]
        return distances(mask | pinholes, self.steps, limit)
