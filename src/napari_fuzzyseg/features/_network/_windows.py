"""Where the network's windows lie along one axis of an image.

A token sees its whole window, so tiles agree only because the windows depend on nothing but the
image's size. Where they overlap, they are blended.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

MOST_TOKENS, OVERLAP = 37, 6  # 37 is the side that the network was trained on.


@dataclass(frozen=True)
class Windows:
    size: int  # of the axis, in pixels
    pitch: int  # pixels for each token

    @cached_property
    def n_tokens(self) -> int:
        return -(-self.size // self.pitch)

    @cached_property
    def tokens(self) -> list[slice]:
        """Of each window."""
        count = max(1, math.ceil((self.n_tokens - OVERLAP) / (MOST_TOKENS - OVERLAP)))
        side = math.ceil((self.n_tokens + OVERLAP * (count - 1)) / count)
        starts = np.linspace(0, self.n_tokens - side, count).round().astype(int)
        return [slice(start, start + side) for start in starts.tolist()]

    def pixels(self, window: int) -> slice:
        """The last window may reach past the image, by less than a token."""
        return slice(self.tokens[window].start * self.pitch, self.tokens[window].stop * self.pitch)

    def shares(self, window: int) -> np.ndarray:
        """The window's part in each of its tokens."""
        own = np.r_[self.tokens[window]]
        tents = [
            np.minimum(own - other.start + 1, other.stop - own).clip(0)
            for other in self.tokens[max(0, window - 2) : window + 3]
        ]
        return (tents[min(window, 2)] / np.sum(tents, axis=0)).astype(np.float32)

    def between(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tokens before and after each pixel, and how far it lies toward the second."""
        at = ((pixels + 0.5) / self.pitch - 0.5).clip(0, self.n_tokens - 1)
        below = at.astype(int)
        return below, np.ceil(at).astype(int), (at - below).astype(np.float32)

    def tokens_for(self, part: slice) -> slice:
        below, above, _ = self.between(np.array([part.start, part.stop - 1]))
        return slice(int(below[0]), int(above[1]) + 1)

    def holding(self, tokens: slice) -> list[int]:
        return [
            n for n, w in enumerate(self.tokens) if w.start < tokens.stop and w.stop > tokens.start
        ]

    def span(self, part: slice) -> slice:
        """The pixels of all windows that a part of the axis depends on."""
        windows = self.holding(self.tokens_for(part))
        return slice(self.pixels(windows[0]).start, min(self.size, self.pixels(windows[-1]).stop))
