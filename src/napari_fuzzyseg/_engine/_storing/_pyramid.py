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

    @property
    def levels_from_tiles(self) -> int:
        """A tile fills its part of the second level too, which spares reading the first again."""
        halves = all(side % 2 == 0 and side > COARSEST_SIDE for side in self.chunk[1:])
        return min(self.n_levels, 1 + halves)

    def chunk_at(self, level: int) -> Triple:
        (depth, height, width), factor = self.chunk, 2**level
        is_own = level < self.levels_from_tiles
        return (depth, height // factor, width // factor) if is_own else self.chunk

    def chunks(self, level: int) -> tuple[int, ...]:
        sides = dict(zip("ZYX", map(min, self.chunk_at(level), self.volume(level)), strict=True))
        return tuple((sides | {"T": 1, "C": self.channels_in_chunk, "S": 3})[a] for a in self.axes)

    @property
    def channels_in_chunk(self) -> int:
        """Red, green and blue are always read together, and a class's memberships often alone."""
        return self.sizes["C"] if self.output == "colors" else 1

    @property
    def nbytes(self) -> int:
        return sum(math.prod(self.shape(n)) for n in range(self.n_levels)) * self.dtype.itemsize

    @property
    def coarse_bytes(self) -> int:
        """Of the levels that are made once all tiles are done."""
        later = range(self.levels_from_tiles, self.n_levels)
        return sum(math.prod(self.shape(level)) for level in later) * self.dtype.itemsize

    def index(self, time: int, box: Box, channel: int | None = None) -> tuple[slice, ...]:
        """Of all channels, or of the chunk that begins with this one."""
        parts = dict(zip("ZYX", box, strict=True)) | {"T": slice(time, time + 1)}
        if channel is not None:
            parts["C"] = slice(channel, channel + self.channels_in_chunk)
        return tuple(parts.get(axis, slice(None)) for axis in self.axes)

    def tile_indices(self, time: int, box: Box) -> list[tuple[slice, ...]]:
        """Where a tile lies in each level that it fills."""
        y, x = (slice(part.start // 2, -(-part.stop // 2)) for part in box[1:])
        return [self.index(time, box), self.index(time, (box[0], y, x))][: self.levels_from_tiles]

    def empty(self, volume: Triple) -> np.ndarray:
        """Room for a box of one time point."""
        sizes = self.sizes | dict(zip("TZYX", (1, *volume), strict=True))
        return np.empty([sizes[axis] for axis in self.axes], self.dtype)

    def put(self, tile: object, out: np.ndarray) -> None:
        colors = "ZYXS" if "S" in self.axes else "ZYXC"
        held = {"memberships": "CZYX", "colors": colors}.get(self.output, "ZYX")
        values = rearrange(getattr(tile, self.output), held, self.axes)
        # Three bytes at a time would be copied several times slower.
        for part in range(3) if "S" in self.axes else [slice(None)]:
            out[..., part] = values[..., part]

    def halved(self, block: np.ndarray) -> np.ndarray:
        """Half the height and width: every other label, or the mean of four values."""
        y = self.axes.index("Y")

        def every_other(axis: int, first: int) -> tuple[slice, ...]:
            return (*[slice(None)] * axis, slice(first, None, 2))

        if self.output == "labels":
            return block[every_other(y, 0)][every_other(y + 1, 0)]
        odd = [(0, n % 2 * (axis in "YX")) for axis, n in zip(self.axes, block.shape, strict=True)]
        if any(after for _, after in odd):
            block = np.pad(block, odd, mode="edge")
        whole = self.dtype.kind == "u"
        for axis in y, y + 1:
            pair = block[every_other(axis, 0)], block[every_other(axis, 1)]
            block = np.add(*pair, dtype=np.uint16 if whole else np.float32)
        return ((block + 2) >> 2).astype(self.dtype) if whole else block / 4
