"""The network's tokens for one tile, plane by plane, as each is first needed."""

import itertools
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, equal_rows, overlap

from ._running import tokens_of
from ._windows import Windows


class TokenPlanes(NamedTuple):
    network: str
    picture: np.ndarray  # (3, z, y, x), 8 bits: the pixels of `outer` as the network sees them
    outer: Box
    core: Box
    rows: Windows
    columns: Windows
    reduction: np.ndarray | None  # (width, components)
    made: dict[int, np.ndarray]

    def plane(self, z: int) -> np.ndarray:
        """(row, column, component) of the tokens around the core, in a plane of the image."""
        if z not in self.made:
            self.made[z] = self._blended(z)
        return self.made[z]

    def neighbours(
        self, axis: int, pixels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `Windows.between` along Y (1) or X (2), but counted within a plane."""
        windows = self.rows if axis == 1 else self.columns
        first, (below, above, fraction) = (
            windows.tokens_for(self.core[axis]).start,
            windows.between(pixels),
        )
        return below - first, above - first, fraction

    def at(self, points: np.ndarray) -> np.ndarray:
        """(n, component) at (n, 3) pixels of the image."""
        parts, groups = [], equal_rows(points[:, :1])
        for rows in groups:
            plane = self.plane(int(points[rows[0], 0]))
            top, bottom, down = self.neighbours(1, points[rows, 1])
            left, right, across = self.neighbours(2, points[rows, 2])
            upper = plane[top, left] + across[:, None] * (plane[top, right] - plane[top, left])
            lower = plane[bottom, left] + across[:, None] * (
                plane[bottom, right] - plane[bottom, left]
            )
            parts.append(upper + down[:, None] * (lower - upper))
        return np.vstack(parts)[np.argsort(np.concatenate(groups))]

    def _blended(self, z: int) -> np.ndarray:
        wanted = self.rows.tokens_for(self.core[1]), self.columns.tokens_for(self.core[2])
        plane = None
        for i, j in itertools.product(
            self.rows.holding(wanted[0]), self.columns.holding(wanted[1])
        ):
            in_window, in_plane = overlap((self.rows.tokens[i], self.columns.tokens[j]), wanted)
            shares = np.outer(self.rows.shares(i), self.columns.shares(j))
            tokens = tokens_of(self.network, self._window(z, i, j), shares.shape)
            part = tokens[in_window] * shares[in_window][..., None]
            part = part if self.reduction is None else part @ self.reduction
            if plane is None:
                plane = np.zeros((*(w.stop - w.start for w in wanted), part.shape[2]), np.float32)
            plane[in_plane] += part
        assert plane is not None
        return plane

    def _window(self, z: int, i: int, j: int) -> np.ndarray:
        box = self.rows.pixels(i), self.columns.pixels(j)
        inside = self.picture[:, z - self.outer[0].start, *overlap(self.outer[1:], box)[0]]
        lacking = [
            (0, part.stop - part.start - n) for part, n in zip(box, inside.shape[1:], strict=True)
        ]
        return np.pad(inside, [(0, 0), *lacking], "symmetric")
