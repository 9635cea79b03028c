"""The arrays that one output is stored in: axes, pyramid levels and chunks."""

import math
from dataclasses import dataclass

import numpy as np

from napari_fuzzyseg._core import Box, Triple, rearrange

COARSEST_SIDE, DEEPEST_CHUNK = 256, 32


@dataclass(frozen=True)
class Pyramid:
    """Axes are in OME's order, TCZYX, and S after them holds a TIFF's red, green and blue."""

    output: str  # which of a tile's arrays it holds
    axes: str
    sizes: dict[str, int]
    dtype: np.dtype
    chunk: Triple
    n_levels: int

    @classmethod
    def of(
        cls, output: str, axes: str, sizes: dict[str, int], dtype: np.dtype, tile: Triple
    ) -> "Pyramid":
        """With every level down to the coarsest side, and chunks that suit these tiles."""
        halvings = ((max(sizes["Y"], sizes["X"]) - 1) // COARSEST_SIDE).bit_length()
        # Tasks must not share a chunk, so a chunk's depth divides a tile's.
        depth = max(n for n in range(1, min(tile[0], DEEPEST_CHUNK) + 1) if tile[0] % n == 0)
        ordered = "".join(axis for axis in "TCZYXS" if axis in axes)
        return cls(output, ordered, sizes, dtype, (depth, tile[1], tile[2]), 1 + halvings)

    def volume(self, level: int) -> Triple:
        height, width = (-(-self.sizes[axis] // 2**level) for axis in "YX")
        return self.sizes["Z"], height, width

    def shape(self, level: int) -> tuple[int, ...]:
        sizes = self.sizes | dict(zip("ZYX", self.volume(level), strict=True))
        return tuple(sizes[axis] for axis in self.axes)

    def chunks(self, level: int) -> tuple[int, ...]:
        sides = dict(zip("ZYX", map(min, self.chunk, self.volume(level)), strict=True))
        return tuple((sides | {"T": 1, "C": 1, "S": 3})[axis] for axis in self.axes)

    @property
    def nbytes(self) -> int:
        return sum(math.prod(self.shape(n)) for n in range(self.n_levels)) * self.dtype.itemsize

    @property
    def coarse_bytes(self) -> int:
        return self.nbytes - math.prod(self.shape(0)) * self.dtype.itemsize

    def index(self, time: int, box: Box, channel: int | None = None) -> tuple[slice, ...]:
        parts = dict(zip("ZYX", box, strict=True)) | {"T": slice(time, time + 1)}
        if channel is not None:
            parts["C"] = slice(channel, channel + 1)
        return tuple(parts.get(axis, slice(None)) for axis in self.axes)

    def empty(self, volume: Triple) -> np.ndarray:
        """Room for a box of one time point."""
        sizes = self.sizes | dict(zip("TZYX", (1, *volume), strict=True))
        return np.empty([sizes[axis] for axis in self.axes], self.dtype)

    def values(self, tile: object) -> np.ndarray:
        colors = "ZYXS" if "S" in self.axes else "ZYXC"
        held = {"memberships": "CZYX", "colors": colors}.get(self.output, "ZYX")
        return rearrange(getattr(tile, self.output), held, self.axes)

    def halved(self, block: np.ndarray) -> np.ndarray:
        """Half the height and width: every other label, or the mean of four values."""
        y = self.axes.index("Y")

        def corner(row: int, column: int) -> tuple[slice, ...]:
            return (slice(None),) * y + (slice(row, None, 2), slice(column, None, 2))

        if self.output == "labels":
            return block[corner(0, 0)]
        odd = [(0, n % 2 * (axis in "YX")) for axis, n in zip(self.axes, block.shape, strict=True)]
        if any(after for _, after in odd):
            block = np.pad(block, odd, mode="edge")
        whole = self.dtype.kind == "u"
        total: np.ndarray = block[corner(0, 0)].astype(np.uint16 if whole else np.float32)
        for row, column in (0, 1), (1, 0), (1, 1):
            total += block[corner(row, column)]
        return ((total + 2) >> 2).astype(self.dtype) if whole else total / 4
