"""Reads a window of TIFF pages from just the tiles, strips or rows that hold it."""

import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np
from cachetools import LRUCache, cached
from tifffile import COMPRESSION, TiffFile, TiffFrame, TiffPage, TiffPageSeries

from napari_fuzzyseg._core import pieces_of

from ..._refusals import FileError
from .._levels import MAX_UNPACKED_BYTES, RAW_SIDE, Level, Planes, Unpacked, Window, sizes_of
from ._lzw import check_lzw

Page = TiffPage | TiffFrame
CUT_SHORT = "the file ends before its pixels do"
DECODED_BYTES = 96 * 2**20
_LOCK = threading.RLock()  # tifffile finds pages through one shared position in each file.


@contextmanager
def opened(file: TiffFile) -> Iterator[None]:
    """No file is held between reads: Windows could not replace it, and a set may have thousands."""
    with _LOCK:
        handle = file.filehandle
        was_closed = handle.closed
        handle.open()
        try:
            yield
        finally:
            if was_closed:
                handle.close()


def path_of(page: Page) -> Path:
    return Path(page.parent.filehandle.path)


def lacks_segments(pages: Iterable[Page]) -> bool:
    """Whether tiles or strips were left out, as scanners do. Refuses pages that are cut short."""
    lacks = False
    for page in pages:
        key = _key_of(page)
        offsets, counts = np.array(page.dataoffsets, "u8"), np.array(page.databytecounts, "u8")
        is_stored = (offsets > 0) & (counts > 0)
        # Some programs misstate the length and the number of uncompressed strips.
        is_raw = key.is_final and len(offsets) > 0 and is_stored.all()
        if not is_raw and len(offsets) < math.prod(key.chunked):
            raise ValueError(f"it stores too few tiles or strips for the shape {key.shape}")
        ends = offsets[:1] + np.uint64(key.nbytes) if is_raw else offsets + counts
        if ends[is_stored[: len(ends)]].max(initial=0) > page.parent.filehandle.size:
            raise ValueError(CUT_SHORT)
        lacks = lacks or not is_stored.all()
    return lacks


def level_of(series: TiffPageSeries, is_sparse: bool) -> Level:
    def page(index: int) -> Page | None:
        with opened(series.keyframe.parent):
            return series[index]

    def whole() -> np.ndarray:
        with opened(series.keyframe.parent):
            return series.asarray()

    shape = tuple(series.shape)
    if series.transform is None and _places_of_plane(shape, series.keyframe) is not None:
        start = None if series.is_multifile or is_sparse else series.dataoffset
        return level_from_pages(shape, series.keyframe, page, is_sparse, start)
    if series.nbytes > MAX_UNPACKED_BYTES:
        raise ValueError(f"its pages do not fit the shape {shape}")
    return Unpacked(series.axes.replace("S", "C"), shape, series.dtype, whole)


def level_from_pages(
    shape: tuple[int, ...],
    key: TiffPage,
    page: Callable[[int], Page | None],
    is_sparse: bool = False,
    start: int | None = None,
) -> Level:
    """`page` finds each page that is like `key`, unless all pixels lie together from `start`."""
    pages = _Pages(shape, key, page, is_sparse, start)
    return Planes(shape, pages.dtype, pages.chunks, pages.read)


def _places_of_plane(shape: tuple[int, ...], key: TiffPage) -> list[int] | None:
    """Which axes are a page's rows, columns and samples, leaving out those of length 1."""
    plane = [size for size in key.shaped[2:] if size > 1]
    long = [i for i, size in enumerate(shape) if size > 1]
    places = long[len(long) - len(plane) :]
    return places if [shape[i] for i in places] == plane else None


class _Pages:
    def __init__(
        self,
        shape: tuple[int, ...],
        key: TiffPage,
        page: Callable[[int], Page | None],
        is_sparse: bool,
        start: int | None,
    ) -> None:
        if key.dtype is None:
            raise ValueError(f"pixels of {key.bitspersample} bits in this format are not supported")
        self.key, self.page, self.is_sparse, self.start = key, page, is_sparse, start
        self.dtype, self.plane_shape = np.dtype(key.dtype), key.shaped[2:]
        self.token = object()  # Unlike an id, it is not used again after the file is closed.
        self.decoders: dict[int, Callable[..., Any]] = {}
        in_plane = _places_of_plane(shape, key) or []
        first = in_plane[0] if in_plane else len(shape)
        self.leading = shape[:first]
        # Where in a window the rows, columns and samples are; None for those of length 1.
        places = iter(i - first for i in in_plane)
        self.places = [next(places) if size > 1 else None for size in self.plane_shape]
        is_raw = start is not None or (key.is_final and not is_sparse)
        if start is not None:
            if start + math.prod(shape) * self.dtype.itemsize > key.parent.filehandle.size:
                raise ValueError(CUT_SHORT)
        elif not is_raw and math.prod(key.chunks) * self.dtype.itemsize > MAX_UNPACKED_BYTES:
            raise ValueError(f"it states compressed tiles or strips of the shape {key.chunks}")
        cheapest = (RAW_SIDE, RAW_SIDE) if is_raw else _segment_of(key)[1:]
        sides = dict(zip(self.places, (*cheapest, self.plane_shape[2]), strict=True))
        self.chunks = tuple(sides.get(i, 1) for i in range(len(shape) - first))

    def read(self, plane: tuple[int, ...], window: Window) -> np.ndarray | None:
        rows, columns, samples = (slice(0, 1) if i is None else window[i] for i in self.places)
        number = int(np.ravel_multi_index(plane, self.leading)) if plane else 0
        page: Page = self.key
        if self.start is None:
            index, number = divmod(number, math.prod(self.key.shaped[:2]))
            if (found := self.page(index)) is None:
                return None
            page, own = found, _key_of(found)
            if (own.shaped, own.dtype) != (self.key.shaped, self.key.dtype):
                raise ValueError(f"the planes in {path_of(page).name} are unlike the first")
        with path_of(page).open("rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size != page.parent.filehandle.size:
                raise FileError(f"{path_of(page)} has changed since it was opened. Open it again.")
            if self.start is not None or (_key_of(page).is_final and not self.is_sparse):
                block = self._raw(file, page, number, rows, columns)
            else:
                block = self._decoded(file, page, number, rows, columns)
        return block[..., samples].reshape(sizes_of(window))

    def _raw(
        self, file: FileIO, page: Page, number: int, rows: slice, columns: slice
    ) -> np.ndarray:
        start = page.dataoffsets[0] if self.start is None else self.start
        dtype = self.dtype.newbyteorder(page.parent.byteorder)
        height, width, samples = self.plane_shape
        block = np.empty((*sizes_of((rows, columns)), samples), dtype)
        runs = [block] if block.shape[1] == width else block
        for row, run in enumerate(runs, number * height + rows.start):
            file.seek(start + (row * width + columns.start) * samples * dtype.itemsize)
            _fill(file, run.data.cast("B"))
        return block

    def _decoded(
        self, file: FileIO, page: Page, within: int, rows: slice, columns: slice
    ) -> np.ndarray:
        key = _key_of(page)
        sample, z = divmod(within, key.shaped[1])
        depth, height, width = segment = _segment_of(key)
        counts = [-(-size // side) for size, side in zip(key.shaped[1:], segment, strict=False)]
        block = np.zeros((*sizes_of((rows, columns)), self.plane_shape[2]), self.dtype)
        for (i, taken_y, put_y), (j, taken_x, put_x) in itertools.product(
            pieces_of(rows, range(0, rows.stop + height, height)),
            pieces_of(columns, range(0, columns.stop + width, width)),
        ):
            index = ((sample * counts[0] + z // depth) * counts[1] + i) * counts[2] + j
            offset, count = page.dataoffsets[index], page.databytecounts[index]
            if not offset or not count:
                block = np.ma.asarray(block)
                block[put_y, put_x] = np.ma.masked
                continue
            if offset + count > page.parent.filehandle.size:
                raise ValueError(CUT_SHORT)
            pixels = self._segment(file, page, index)
            block[put_y, put_x] = pixels[z % depth, taken_y, taken_x]
        return block

    # A tile's halo reaches into the segments of its neighbours, which would each decode them again.
    @cached(
        LRUCache(DECODED_BYTES, lambda pixels: pixels.nbytes),
        key=lambda self, file, page, index: (self.token, file.name, page.dataoffsets[index], index),
        lock=threading.Lock(),
    )
    def _segment(self, file: FileIO, page: Page, index: int) -> np.ndarray:
        key = _key_of(page)
        if id(key) not in self.decoders:
            with opened(key.parent):  # Setting a decoder up may look into the file.
                self.decoders[id(key)] = key.decode
        buffer = bytearray(page.databytecounts[index])
        file.seek(page.dataoffsets[index])
        _fill(file, memoryview(buffer))
        data = bytes(buffer)
        if key.compression == COMPRESSION.LZW and key.fillorder == 1:
            check_lzw(data)
        tables = {"jpegtables": page.jpegtables, "jpegheader": key.jpegheader}
        return self.decoders[id(key)](data, index, **tables)[0]


def _key_of(page: Page) -> TiffPage:
    """A frame holds only offsets, and leaves the tags to a page that is like it."""
    assert page.keyframe is not None
    return page.keyframe


def _segment_of(key: TiffPage) -> tuple[int, int, int]:
    if key.is_tiled:
        return key.tiledepth, key.tilelength, key.tilewidth
    return 1, key.rowsperstrip or key.imagelength, key.imagewidth


def _fill(file: FileIO, buffer: memoryview) -> None:
    while len(buffer):
        if not (count := file.readinto(buffer)):
            raise ValueError(CUT_SHORT)
        buffer = buffer[count:]
