"""Fills the arrays of a result: first its tiles, then each coarser level from the one before."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from threading import Semaphore
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast

import numpy as np

from napari_fuzzyseg._core import Box, Triple, boxes, shape_of

from .._box_reader import Place
from .._workers import run_all, thread_count
from ._meter import Meter
from ._pyramid import Pyramid
from ._staging import PLAN, Checksums, Staging

if TYPE_CHECKING:
    import zarr
    from distributed import Client


class Tiles(Protocol):
    """What is stored, tile by tile. `TileSource` documents the methods."""

    tile: Triple

    def __len__(self) -> int: ...

    def places(self) -> Iterator[Place]: ...

    def shipment(self, place: Place, client: "Client | None") -> object: ...

    def read(self, place: Place, shipment: object) -> tuple[np.ndarray, Box]: ...

    def classify(self, pixels: np.ndarray, place: Place) -> Iterator[tuple[Box, object]]: ...


class Outcome(NamedTuple):
    number: int
    checksums: Checksums
    gaps: int  # pixels that are NaN or infinite


@dataclass(frozen=True)
class Canvas:
    """The arrays of every output, finest first. Its methods run on the workers."""

    source: Tiles
    pyramids: list[Pyramid]
    levels: list[list[Any]]  # NumPy or Zarr arrays
    folder: Path | None  # None while the arrays are in memory
    # Held while a tile is classified. One more thread reads or writes meanwhile, in little memory.
    turn: Semaphore | None = None

    def paint(self, number: int, place: Place, shipment: object) -> Outcome:
        pixels, core = self.source.read(place, shipment)
        values = [pyramid.empty(shape_of(core)) for pyramid in self.pyramids]
        with self.turn or nullcontext():
            for part, tile in self.source.classify(pixels, place):
                for pyramid, block in zip(self.pyramids, values, strict=True):
                    pyramid.put(tile, block[pyramid.index(0, part)])
        self._require_folder()
        written: list[np.ndarray] = []
        for pyramid, levels, block in zip(self.pyramids, self.levels, values, strict=True):
            for level, index in enumerate(pyramid.tile_indices(*place)):
                written.append(pyramid.halved(written[-1]) if level else block)
                levels[level][index] = written[-1]
        checksums = (_checksum([pixels]), _checksum(written)) if self.folder else (0, 0)
        return Outcome(number, checksums, _gaps(pixels, core))

    def inspect(self, number: int, place: Place, shipment: object) -> Outcome:
        """The checksums of a tile as it is now: a power cut can lose what seemed written."""
        self._require_folder()
        pixels, core = self.source.read(place, shipment)
        written = (
            levels[level][index]
            for pyramid, levels in zip(self.pyramids, self.levels, strict=True)
            for level, index in enumerate(pyramid.tile_indices(*place))
        )
        try:
            made = _checksum(written)
        except Exception:  # Each codec has its own error for a damaged chunk.
            made = -1
        return Outcome(number, (_checksum([pixels]), made), _gaps(pixels, core))

    def halve(self, output: int, level: int, channel: int, place: Place) -> int:
        self._require_folder()
        pyramid, levels = self.pyramids[output], self.levels[output]
        time, (z, y, x) = place
        finer = z, slice(2 * y.start, 2 * y.stop), slice(2 * x.start, 2 * x.stop)
        block = pyramid.halved(levels[level - 1][pyramid.index(time, finer, channel)])
        levels[level][pyramid.index(*place, channel)] = block
        return block.nbytes

    def _require_folder(self) -> None:
        if self.folder and not (self.folder / PLAN).exists():
            raise ValueError(
                f"The folder {self.folder} is gone, or a worker cannot see it. On a cluster, "
                "write to a folder that every worker has under the same path."
            )


def fill(
    tiles: Tiles,
    pyramids: list[Pyramid],
    staging: Staging | None,
    client: "Client | None",
    meter: Meter,
    share: float,
) -> tuple[list[list[Any]], int]:
    """The finished levels of each pyramid, and how many pixels are NaN or infinite.

    They are Zarr arrays in the staging folder, or else NumPy arrays. `share` is this work's part
    of the meter.
    """
    levels: list[list[Any]] = [
        open_levels(staging.path / pyramid.output, pyramid)
        if staging
        else [np.empty(pyramid.shape(n), pyramid.dtype) for n in range(pyramid.n_levels)]
        for pyramid in pyramids
    ]
    turn = Semaphore(thread_count()) if staging and client is None and len(tiles) > 1 else None
    canvas = Canvas(tiles, pyramids, levels, staging.path if staging else None, turn)
    gaps = _paint_tiles(canvas, staging, client, meter.stage(0.95 * share, len(tiles)))
    coarse_bytes = sum(pyramid.coarse_bytes for pyramid in pyramids)
    _halve_levels(canvas, client, meter.stage(0.05 * share, coarse_bytes))
    return levels, gaps


def open_levels(folder: Path, pyramid: Pyramid) -> list["zarr.Array"]:
    """Create the arrays, or open those that an earlier run left. They are no image yet."""
    import zarr
    from zarr.codecs import BloscCodec
    from zarr.storage import LocalStore

    levels = []
    for level in range(pyramid.n_levels):
        # Given as text, a path with "::" or "://" would be taken for a chain of URLs.
        store = LocalStore(folder / str(level))
        try:
            array = zarr.open_array(store, mode="r+")
            if array.chunks != pyramid.chunks(level):
                raise ValueError("Two tiles would share one of these chunks.")
        except (FileNotFoundError, ValueError):
            array = zarr.create_array(
                store,
                shape=pyramid.shape(level),
                chunks=pyramid.chunks(level),
                dtype=pyramid.dtype,
                fill_value=0,
                compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                dimension_names=list(pyramid.axes.lower()),
                overwrite=True,
                config={"write_empty_chunks": True},  # To look for them costs more than they do.
            )
        levels.append(array)
    return levels


def _paint_tiles(
    canvas: Canvas, staging: Staging | None, client: "Client | None", advance: Callable[[int], None]
) -> int:
    """Tell `advance` of each tile that is done, and return how many pixels are gaps."""
    finished, gaps = dict(staging.finished) if staging else {}, 0

    def tasks(wanted: Callable[[int], bool]) -> Iterator[tuple[int, Place, object]]:
        for number, place in enumerate(canvas.source.places()):
            if wanted(number):
                yield number, place, canvas.source.shipment(place, client)

    def count(outcome: Outcome) -> None:
        nonlocal gaps
        gaps += outcome.gaps
        advance(1)

    def inspected(outcome: Outcome) -> None:
        if staging and outcome.checksums[0] != finished[outcome.number][0]:
            raise staging.refusal("input")
        if outcome.checksums == finished[outcome.number]:
            count(outcome)
        else:
            del finished[outcome.number]

    def painted(outcome: Outcome) -> None:
        if staging:
            staging.note(outcome.number, outcome.checksums)
        count(outcome)

    if finished:
        run_all(canvas.inspect, tasks(finished.__contains__), inspected, client)
    rest = tasks(lambda number: number not in finished)
    run_all(canvas.paint, rest, painted, client, spare_threads=canvas.turn is not None)
    return gaps


def _halve_levels(canvas: Canvas, client: "Client | None", advance: Callable[[int], None]) -> None:
    """`advance` is told how many bytes were made."""
    for level in range(canvas.pyramids[0].levels_from_tiles, canvas.pyramids[0].n_levels):
        tasks = (
            (output, level, channel, (time, box))
            for output, pyramid in enumerate(canvas.pyramids)
            for time in range(pyramid.sizes["T"])
            for channel in range(0, pyramid.sizes["C"], pyramid.channels_in_chunk)
            for box in boxes(pyramid.volume(level), pyramid.chunk)
        )
        run_all(canvas.halve, tasks, advance, client)


def _gaps(pixels: np.ndarray, core: Box) -> int:
    if pixels.dtype.kind != "f":
        return 0
    return int(np.count_nonzero(~np.isfinite(pixels[(slice(None), *core)]).all(axis=0)))


def _checksum(arrays: Iterable[np.ndarray]) -> int:
    from imagecodecs import deflate_crc32  # as zlib's, several times as fast

    value = 0
    for array in arrays:
        value = deflate_crc32(cast(bytes, np.ascontiguousarray(array).data.cast("B")), value)
    return value
