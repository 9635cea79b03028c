"""Strokes of an image of any size: only the blocks that hold paint exist."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._boxes import Region, overlap

BLOCK_SIDE = 256
LARGEST_ID = 2**32 - 1

Key = tuple[int, ...]


class Block:
    """Never changed once made, so snapshots share blocks, and `is` tells what has changed."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels.astype(np.min_scalar_type(int(pixels.max())))

    @cached_property
    def counts(self) -> dict[int, int]:
        ids, counts = np.unique(self.pixels[self.pixels > 0], return_counts=True)
        return dict(zip(ids.tolist(), counts.tolist(), strict=True))


class SparseLabels:
    """An integer array that is read and written by slices of step 1."""

    dtype = np.dtype(np.uint32)

    def __init__(self, shape: tuple[int, ...], blocks: Mapping[Key, Block] | None = None) -> None:
        self.shape, self.ndim = tuple(shape), len(shape)
        self.block_shape = (1,) * (self.ndim - 2) + (BLOCK_SIDE, BLOCK_SIDE)
        self.blocks = dict(blocks or {})

    def snapshot(self) -> "SparseLabels":
        """A copy that another thread may read while painting goes on."""
        return SparseLabels(self.shape, self.blocks)

    def counts(self) -> Counter[int]:
        """Painted pixels by id."""
        total: Counter[int] = Counter()
        for block in self.blocks.values():
            total.update(block.counts)
        return total

    def region_of(self, key: Key) -> Region:
        return tuple(
            slice(at * side, min((at + 1) * side, size))
            for at, side, size in zip(key, self.block_shape, self.shape, strict=True)
        )

    def changed_since(self, earlier: "SparseLabels") -> list[Key]:
        keys = sorted(self.blocks.keys() | earlier.blocks.keys())
        return [key for key in keys if self.blocks.get(key) is not earlier.blocks.get(key)]

    def changes_since(self, earlier: "SparseLabels") -> tuple[np.ndarray, np.ndarray]:
        """The (n, axes) pixels that differ, and their ids now."""
        points, values = [np.zeros((0, self.ndim), int)], [np.zeros(0, self.dtype)]
        for key in self.changed_since(earlier):
            now, before = (s.blocks[key].pixels if key in s.blocks else 0 for s in (self, earlier))
            differs = np.not_equal(now, before)
            inside = np.unravel_index(np.flatnonzero(differs), differs.shape)
            points.append(np.transpose(inside) + np.multiply(key, self.block_shape))
            values.append(np.broadcast_to(now, differs.shape)[inside].astype(self.dtype))
        return np.concatenate(points), np.concatenate(values)

    def is_painted_in(self, index: Region) -> bool:
        return any(key in self.blocks for key in self._keys(self._region(index)))

    def read(self, index: Region, dtype: DTypeLike) -> np.ndarray:
        region = self._region(index)
        out = np.zeros([part.stop - part.start for part in region], dtype)
        for key in self._keys(region):
            if key in self.blocks:
                in_block, in_region = overlap(self.region_of(key), region)
                out[in_region] = self.blocks[key].pixels[in_block]
        return out

    def __getitem__(self, index: Region) -> np.ndarray:
        return self.read(index, self.dtype)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return self.read((slice(None),) * self.ndim, dtype or self.dtype)

    def __setitem__(self, index: Region, values: ArrayLike) -> None:
        region = self._region(index)
        values = np.broadcast_to(values, [part.stop - part.start for part in region])
        for key in self._keys(region):
            in_block, in_region = overlap(self.region_of(key), region)
            if key in self.blocks or values[in_region].any():
                pixels = self[self.region_of(key)]
                pixels[in_block] = values[in_region]
                self._store(key, pixels)

    def paint(self, points: np.ndarray, values: ArrayLike) -> None:
        """Set the pixels at (n, axes) coordinates."""
        values = np.broadcast_to(values, len(points))
        for key, rows in self._by_block(points):
            pixels = self[self.region_of(key)]
            pixels[tuple((points[rows] % self.block_shape).T)] = values[rows]
            self._store(key, pixels)

    def at(self, points: np.ndarray) -> np.ndarray:
        values = np.zeros(len(points), self.dtype)
        for key, rows in self._by_block(points):
            if key in self.blocks:
                values[rows] = self.blocks[key].pixels[tuple((points[rows] % self.block_shape).T)]
        return values

    def relabel(self, old: int, new: int) -> None:
        for key, block in list(self.blocks.items()):
            if old in block.counts:
                self._store(key, np.where(block.pixels == old, np.uint32(new), block.pixels))

    def overlay(self, other: "SparseLabels") -> None:
        """Paint the strokes of another array of this shape over these."""
        for key, block in other.blocks.items():
            self._store(key, np.where(block.pixels > 0, block.pixels, self[self.region_of(key)]))

    def _store(self, key: Key, pixels: np.ndarray) -> None:
        if not pixels.any():
            self.blocks.pop(key, None)
        elif key not in self.blocks or not np.array_equal(pixels, self.blocks[key].pixels):
            self.blocks[key] = Block(pixels)

    def _region(self, index: Region) -> Region:
        bounds = (part.indices(size) for part, size in zip(index, self.shape, strict=True))
        return tuple(slice(start, max(start, stop)) for start, stop, _ in bounds)

    def _keys(self, region: Region) -> Iterator[Key]:
        spans = zip(region, self.block_shape, strict=True)
        return itertools.product(*(range(p.start // side, -(-p.stop // side)) for p, side in spans))

    def _by_block(self, points: np.ndarray) -> Iterator[tuple[Key, np.ndarray]]:
        if len(points):
            keys = points // self.block_shape
            order = np.lexsort(keys.T)
            starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
            for rows in np.split(order, starts):
                yield tuple(keys[rows[0]].tolist()), rows
