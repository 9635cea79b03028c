"""Fills the arrays of a result: first its tiles, then each coarser level from the one before."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, boxes, shape_of
from napari_fuzzyseg._engine import Place, TileSource, run_all

from ._layout import Layout
from ._staging import PLAN, Checksums, Staging


class Outcome(NamedTuple):
    number: int
    checksums: Checksums
    gaps: int  # pixels that are NaN or infinite


@dataclass(frozen=True)
class Canvas:
    """The arrays of every output, finest first. Its methods run on the workers."""

    source: TileSource
    layouts: list[Layout]
    levels: list[list[Any]]
    folder: Path | None  # None while the arrays are in memory

    def paint(self, number: int, place: Place, shipment: Any) -> Outcome:
        pixels, core = self.source.read(place, shipment)
        values = [layout.empty(shape_of(core)) for layout in self.layouts]
        for part, tile in self.source.classify(pixels, core):
            for layout, block in zip(self.layouts, values, strict=True):
                block[layout.index(0, part)] = layout.values(tile)
        self._require_folder()
        for layout, levels, block in zip(self.layouts, self.levels, values, strict=True):
            levels[0][layout.index(*place)] = block
        checksums = (_checksum([pixels]), _checksum(values)) if self.folder else (0, 0)
        return Outcome(number, checksums, _gaps(pixels, core))

    def inspect(self, number: int, place: Place, shipment: Any) -> Outcome:
        """The checksums of a tile as it is now: a power cut can lose what seemed written."""
        self._require_folder()
        pixels, core = self.source.read(place, shipment)
        pairs = zip(self.layouts, self.levels, strict=True)
        try:
            made = _checksum(levels[0][layout.index(*place)] for layout, levels in pairs)
        except Exception:  # Each codec has its own error for a damaged chunk.
            made = -1
        return Outcome(number, (_checksum([pixels]), made), _gaps(pixels, core))

    def halve(self, output: int, level: int, channel: int, place: Place) -> int:
        self._require_folder()
        layout, levels = self.layouts[output], self.levels[output]
        time, (z, y, x) = place
        finer = z, slice(2 * y.start, 2 * y.stop), slice(2 * x.start, 2 * x.stop)
        block = layout.halved(levels[level - 1][layout.index(time, finer, channel)])
        levels[level][layout.index(*place, channel)] = block
        return block.nbytes

    def _require_folder(self) -> None:
        if self.folder and not (self.folder / PLAN).exists():
            raise ValueError(
                f"The folder {self.folder} is gone, or a worker cannot see it. On a cluster, "
                "write to a folder that every worker has under the same path."
            )


def paint_tiles(
    canvas: Canvas, staging: Staging | None, client: Any, advance: Callable[[int], None]
) -> int:
    """Tell `advance` of each tile that is done, and return how many pixels are gaps."""
    finished, gaps = dict(staging.finished) if staging else {}, 0

    def tasks(wanted: Callable[[int], bool]) -> Iterator[tuple[int, Place, Any]]:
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
    run_all(canvas.paint, tasks(lambda number: number not in finished), painted, client)
    return gaps


def build_pyramids(canvas: Canvas, client: Any, advance: Callable[[int], None]) -> None:
    """`advance` is told how many bytes were made."""
    for level in range(1, canvas.layouts[0].n_levels):
        tasks = (
            (output, level, channel, (time, box))
            for output, layout in enumerate(canvas.layouts)
            for time in range(layout.sizes["T"])
            for channel in range(layout.sizes["C"])
            for box in boxes(layout.volume(level), layout.chunk)
        )
        run_all(canvas.halve, tasks, advance, client)


def coarse_bytes(layout: Layout) -> int:
    return layout.nbytes - math.prod(layout.shape(0)) * layout.dtype.itemsize


def _gaps(pixels: np.ndarray, core: Box) -> int:
    if pixels.dtype.kind != "f":
        return 0
    return int(np.count_nonzero(~np.isfinite(pixels[(slice(None), *core)]).all(axis=0)))


def _checksum(arrays: Iterable[np.ndarray]) -> int:
    value = 0
    for array in arrays:
        # Channel by channel: a strided copy of interleaved channels is much faster that way.
        for part in array:
            value = zlib.crc32(np.ascontiguousarray(part).data, value)
    return value
