"""From the stored evidence for a class to a stored label image.

Tiles exchange only their basins, so an object may span any number of tiles, and the memory that
is needed grows with the number of objects, not of pixels.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Triple, boxes
from napari_fuzzyseg._engine import Place

from ._blocks import Block, BlockStore, Parcel, packed
from ._scan import Progress, for_each_tile, stages
from ._splitting import BasinGraph, Basins, Joining, Relief, basins_in

PLANE_TILE, VOLUME_TILE = (1, 1024, 1024), (64, 256, 256)
MARGIN = 8  # Climbs are followed this far out of a tile, where most of them end.


class Rules(NamedTuple):
    joining: Joining
    smallest: float  # in pixels
    largest: float
    exclude_edge: bool


@dataclass(frozen=True)
class Numbered:
    """Objects count from 1, by time and then by their first pixel."""

    labels: BlockStore
    tile: Triple
    places: list[Place]
    firsts: np.ndarray  # (object, 4): the t, z, y and x of its first pixel
    at_edge: np.ndarray


def number_objects(
    evidence: BlockStore, n_times: int, relief: Relief, rules: Rules, progress: Progress | None
) -> Numbered:
    tile = VOLUME_TILE if relief.volume[0] > 1 else PLANE_TILE
    grid = list(boxes(relief.volume, tile))
    places = [(time, box) for time in range(n_times) for box in grid]
    climbing, renumbering = stages(progress, 0.85, 0.15)
    basin_numbers, labels = BlockStore(np.uint32), BlockStore(np.uint32)
    tiles: list[Basins] = []
    ids: list[np.ndarray] = []  # for each place, the object of each of its basins
    firsts: list[np.ndarray] = []
    at_edge: list[np.ndarray] = []
    count = 0

    def add_basins(place: Place, found: tuple[list[Block], Basins]) -> None:
        nonlocal count
        time = place[0]
        basin_numbers.add(time, found[0])
        tiles.append(found[1])
        if len(tiles) < len(grid):
            return
        ends_from = partial(_ends_from, basin_numbers, time, grid, tiles, relief.volume)
        graph = BasinGraph(tiles, ends_from)
        tiles.clear()
        merged = graph.merged(rules.joining)
        kept = _is_kept(merged.sizes, merged.at_edge, rules)
        numbers = np.where(kept, count + np.cumsum(kept), 0)
        ids.extend(np.r_[0, numbers[owners]].astype(np.uint32) for owners in merged.owners)
        pixels = np.unravel_index(merged.firsts[kept], relief.volume)
        firsts.append(np.stack([np.full(kept.sum(), time), *pixels], axis=1))
        at_edge.append(merged.at_edge[kept])
        count += int(kept.sum())

    def evidence_around(place: Place) -> list[Parcel]:
        return [evidence.parcel(place[0], relief.surround(_with_margin(relief, place[1])))]

    for_each_tile(partial(_basins, relief), places, evidence_around, add_basins, climbing)
    tables = iter(ids)
    for_each_tile(
        _renumbered,
        places,
        lambda place: (basin_numbers.parcel(*place), next(tables)),
        lambda place, blocks: labels.add(place[0], blocks),
        renumbering,
    )
    basin_numbers.close()
    return Numbered(labels, tile, places, np.concatenate(firsts), np.concatenate(at_edge))


def _is_kept(sizes: np.ndarray, at_edge: np.ndarray, rules: Rules) -> np.ndarray:
    # A limit in micrometres that equals an object's size must not lose it to rounding.
    fits = (sizes >= rules.smallest * (1 - 1e-9)) & (sizes <= rules.largest * (1 + 1e-9))
    return fits & ~at_edge if rules.exclude_edge else fits


def _with_margin(relief: Relief, box: Box) -> Box:
    """At least two pixels along every axis, so that a tile's neighbours take a step."""
    return relief.grown(relief.grown(box, MARGIN), 1)


def _basins(relief: Relief, place: Place, evidence: Parcel) -> tuple[list[Block], Basins]:
    box = place[1]
    numbers, basins = basins_in(relief, evidence.read, box, _with_margin(relief, box))
    return packed(numbers, box), basins


def _renumbered(place: Place, basin_numbers: Parcel, ids: np.ndarray) -> list[Block]:
    return packed(ids[basin_numbers.read(place[1])], place[1])


def _ends_from(
    basin_numbers: BlockStore,
    time: int,
    grid: list[Box],
    tiles: list[Basins],
    volume: Triple,
    pixels: np.ndarray,
) -> np.ndarray:
    places = np.array(np.unravel_index(pixels, volume))
    sides = np.array([cut.stop for cut in grid[0]])
    homes = np.ravel_multi_index(
        tuple(places // sides[:, None]), tuple(-(-np.array(volume) // sides))
    )
    order, ends = np.argsort(homes, kind="stable"), np.empty_like(pixels)
    visited, starts = np.unique(homes[order], return_index=True)
    for home, group in zip(visited, np.split(order, starts[1:]), strict=False):
        numbers = basin_numbers.parcel(time, grid[home]).read(grid[home])
        ends[group] = tiles[home].ends[numbers[tuple(places[:, group] % sides[:, None])] - 1]
    return ends
