"""Reads a window of a TIFF series from just the tiles, strips or rows that hold it."""

import itertools
import math
from typing import Any

import numpy as np
from tifffile import COMPRESSION, TiffPageSeries

from napari_fuzzyseg._core import pieces_of

from ._lzw import check_lzw
from ._scene import Level, Planes, Window

# Uncompressed rows can be read from anywhere; this is the side that is worth a read.
RAW_SIDE = 256


def level_of(series: TiffPageSeries) -> Level:
    *_, height, width, samples = series.keyframe.shaped
    shape, plane = tuple(series.shape), [n for n in (height, width, samples) if n > 1]
    long = [i for i, size in enumerate(shape) if size > 1]
    in_plane = long[len(long) - len(plane) :]
    if [shape[i] for i in in_plane] != plane or series.transform is not None:
        return Planes(shape, series.dtype, shape, lambda _, window: series.asarray()[window])
    pages = _Pages(series, in_plane)
    return Planes(shape, series.dtype, pages.chunks, pages.read)


class _Pages:
    def __init__(self, series: Any, in_plane: list[int]) -> None:
        self.series, self.key = series, series.keyframe
        self.file = series.parent.filehandle
        self.file.set_lock(True)
        self.plane_shape = self.key.shaped[2:]
        first = in_plane[0] if in_plane else len(series.shape)
        self.leading = series.shape[:first]
        # Where in a window the rows, columns and samples are; None for those of length 1.
        places = iter(i - first for i in in_plane)
        self.places = [next(places) if size > 1 else None for size in self.plane_shape]
        self.start = None if series.is_multifile else series.dataoffset
        self.is_raw = self.start is not None or (self.key.is_final and not series.is_multifile)
        if self.key.is_tiled:
            self.segment = self.key.tiledepth, self.key.tilelength, self.key.tilewidth
        else:
            self.segment = 1, self.key.rowsperstrip or self.plane_shape[0], self.plane_shape[1]
        cheapest = (RAW_SIDE, RAW_SIDE) if self.is_raw else self.segment[1:]
        sides = dict(zip(self.places, (*cheapest, self.plane_shape[2]), strict=True))
        self.chunks = tuple(sides.get(i, 1) for i in range(len(series.shape) - first))

    def read(self, plane: tuple[int, ...], window: Window) -> np.ndarray:
        rows, columns, samples = (slice(0, 1) if i is None else window[i] for i in self.places)
        number = int(np.ravel_multi_index(plane, self.leading)) if plane else 0
        block = (self._raw if self.is_raw else self._decoded)(number, rows, columns)
        return block[..., samples].reshape([part.stop - part.start for part in window])

    def _page(self, number: int) -> tuple[Any, int]:
        """The page that holds a plane, and which of its planes that is."""
        index, within = divmod(number, math.prod(self.key.shaped[:2]))
        with self.file.lock:
            page = self.series[index]
        if page is None:
            raise ValueError(f"plane {number} is missing; it may be in a file that was left behind")
        return page, within

    def _raw(self, number: int, rows: slice, columns: slice) -> np.ndarray:
        start = self.start
        if start is None:
            page, number = self._page(number)
            start = page.dataoffsets[0]
        dtype = np.dtype(self.series.dtype).newbyteorder(self.series.parent.byteorder)
        height, width, samples = self.plane_shape
        block = np.empty((rows.stop - rows.start, columns.stop - columns.start, samples), dtype)
        runs = [block] if block.shape[1] == width else block
        with self.file.lock:
            for row, run in enumerate(runs, number * height + rows.start):
                self.file.seek(start + (row * width + columns.start) * samples * dtype.itemsize)
                if self.file.readinto(run.data.cast("B")) != run.nbytes:
                    raise ValueError("the file ends before its pixels do")
        return block

    def _decoded(self, number: int, rows: slice, columns: slice) -> np.ndarray:
        page, within = self._page(number)
        key = page.keyframe
        sample, z = divmod(within, key.shaped[1])
        depth, height, width = self.segment
        counts = [
            -(-size // side) for size, side in zip(key.shaped[1:], self.segment, strict=False)
        ]
        shape = rows.stop - rows.start, columns.stop - columns.start, self.plane_shape[2]
        block = np.full(shape, key.nodata, self.series.dtype)
        for (i, taken_y, put_y), (j, taken_x, put_x) in itertools.product(
            pieces_of(rows, range(0, rows.stop + height, height)),
            pieces_of(columns, range(0, columns.stop + width, width)),
        ):
            index = ((sample * counts[0] + z // depth) * counts[1] + i) * counts[2] + j
            if data := self._bytes(page, index):  # Slide scanners leave blank tiles out.
                if key.compression == COMPRESSION.LZW and key.fillorder == 1:
                    check_lzw(data)
                tables = {"jpegtables": page.jpegtables, "jpegheader": key.jpegheader}
                segment = key.decode(data, index, **tables)[0]
                block[put_y, put_x] = segment[z % depth, taken_y, taken_x]
        return block

    def _bytes(self, page: Any, index: int) -> bytes:
        offset, count = page.dataoffsets[index], page.databytecounts[index]
        if not offset or not count:
            return b""
        file = page.parent.filehandle
        with self.file.lock:
            was_closed = file.closed  # The other files of a set are not held open.
            file.open()
            try:
                if offset + count > file.size:
                    raise ValueError("the file ends before its pixels do")
                file.seek(offset)
                return file.read(count)
            finally:
                if was_closed:
                    file.close()
