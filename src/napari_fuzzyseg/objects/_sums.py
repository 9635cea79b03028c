"""Sums over each object's pixels. They add up across tiles, and the table follows from them."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_fuzzyseg._core import Box, Stack, kernel
from napari_fuzzyseg._engine import BoxReader, Place, active_client

from ._blocks import BlockStore, Parcel
from ._numbering import Numbered
from ._scan import Progress, Shipment, for_each_tile

# The pairs of axes whose products are summed; 0 is z.
PRODUCTS = list(itertools.combinations_with_replacement(range(3), 2))


@dataclass
class Sums:
    """A row for each object."""

    pixels: np.ndarray
    lows: np.ndarray  # (z, y, x) of its bounding box
    highs: np.ndarray  # likewise, inclusive
    # Whole numbers, taken from the object's first pixel so that they stay exact.
    offsets: np.ndarray
    products: np.ndarray
    crossings: np.ndarray  # by direction: how often a line of pixels enters or leaves it
    membership: np.ndarray
    totals: np.ndarray  # by channel, as are the rest
    scatter: np.ndarray  # squared deviations from the mean
    least: np.ndarray
    most: np.ndarray


def directions(n_axes: int) -> np.ndarray:
    """(z, y, x) steps to half of a pixel's neighbours."""
    moves = itertools.product((-1, 0, 1) if n_axes == 3 else (0,), (-1, 0, 1), (-1, 0, 1))
    return np.array([move for move in moves if move > (0, 0, 0)])


def sum_up(
    numbered: Numbered, memberships: BlockStore, image: Stack, progress: Progress | None
) -> Sums:
    client = active_client()
    reader, moves = BoxReader(image, client), directions(3 if image.volume[0] > 1 else 2)
    count, by_channel = len(numbered.firsts), (len(numbered.firsts), image.sizes["C"])
    origins = numbered.firsts[:, 1:]
    sums = Sums(
        pixels=np.zeros(count, np.int64),
        lows=origins.astype(np.int32),
        highs=origins.astype(np.int32),
        offsets=np.zeros((count, 3)),
        products=np.zeros((count, len(PRODUCTS))),
        crossings=np.zeros((count, len(moves))),
        membership=np.zeros(count),
        totals=np.zeros(by_channel),
        scatter=np.zeros(by_channel),
        least=np.full(by_channel, np.inf),
        most=np.full(by_channel, -np.inf),
    )

    def arguments(place: Place) -> tuple[Parcel, Parcel, Shipment]:
        labels = numbered.labels.parcel(place[0], _with_rim(place[1]))
        shipment = None if labels.is_blank else reader.shipment(place, client)
        return labels, memberships.parcel(*place), shipment

    def add(place: Place, found: tuple[np.ndarray, Sums] | None) -> None:
        if found:
            rows = found[0].astype(np.int64) - 1
            _add(sums, rows, found[1], [cut.start for cut in place[1]] - origins[rows])

    with np.errstate(invalid="ignore"):  # A channel that the model does not read may hold NaN.
        for_each_tile(partial(_sums_in, reader, moves), numbered.places, arguments, add, progress)
    return sums


def _with_rim(box: Box) -> Box:
    z, y, x = (slice(cut.start - 1, cut.stop + 1) for cut in box)
    return z, y, x


def _add(sums: Sums, rows: np.ndarray, part: Sums, shifts: np.ndarray) -> None:
    """`shifts` leads from each object's first pixel to the corner that `part` counts from."""
    before, count = sums.pixels[rows, None], part.pixels[:, None]
    gap = part.totals / count - sums.totals[rows] / np.maximum(before, 1)
    sums.scatter[rows] += part.scatter + gap**2 * (before / (before + count) * count)
    sums.totals[rows] += part.totals
    sums.least[rows] = np.minimum(sums.least[rows], part.least)
    sums.most[rows] = np.maximum(sums.most[rows], part.most)
    sums.lows[rows] = np.minimum(sums.lows[rows], part.lows)
    sums.highs[rows] = np.maximum(sums.highs[rows], part.highs)
    for column, (a, b) in enumerate(PRODUCTS):
        mixed = shifts[:, a] * part.offsets[:, b] + shifts[:, b] * part.offsets[:, a]
        moved = part.products[:, column] + mixed + part.pixels * shifts[:, a] * shifts[:, b]
        sums.products[rows, column] += moved
    sums.offsets[rows] += part.offsets + count * shifts
    sums.pixels[rows] += part.pixels
    sums.crossings[rows] += part.crossings
    sums.membership[rows] += part.membership


def _sums_in(
    reader: BoxReader,
    moves: np.ndarray,
    place: Place,
    labels: Parcel,
    memberships: Parcel,
    shipment: Shipment,
) -> tuple[np.ndarray, Sums] | None:
    """The objects in a tile, and their sums with the tile's corner as the origin."""
    if labels.is_blank:
        return None
    rimmed = labels.read(_with_rim(place[1]))
    core = rimmed[1:-1, 1:-1, 1:-1]
    inside = np.nonzero(core)
    if not len(inside[0]):
        return None
    order = np.argsort(core[inside], kind="stable")
    points = np.array([axis[order] for axis in inside])
    owners = core[*points]
    starts = np.flatnonzero(np.r_[True, owners[1:] != owners[:-1]])
    pixels = np.diff(starts, append=len(owners))
    corner = [cut.start for cut in place[1]]

    def summed(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, axis=-1).T

    intensities = []
    with np.errstate(invalid="ignore"):
        for channel in reader.read(place, shipment):
            values = channel[*points].astype(np.float64)
            totals = summed(values)
            scatter = summed((values - np.repeat(totals / pixels, pixels)) ** 2)
            least, most = (how.reduceat(values, starts) for how in (np.minimum, np.maximum))
            intensities.append((totals, scatter, least, most))
    return owners[starts], Sums(
        pixels,
        np.minimum.reduceat(points, starts, axis=1).T + corner,
        np.maximum.reduceat(points, starts, axis=1).T + corner,
        summed(points),
        np.transpose([summed(points[a] * points[b]) for a, b in PRODUCTS]),
        _crossings(rimmed, points, pixels, moves),
        summed(memberships.read(place[1])[*points].astype(np.int64)),
        *np.transpose(intensities, (1, 2, 0)),
    )


@kernel
def _crossings(
    rimmed: np.ndarray, points: np.ndarray, pixels: np.ndarray, moves: np.ndarray
) -> np.ndarray:
    """A line leaves an object as often as it enters, so only the leaving is counted."""
    counts, point = np.zeros((len(pixels), len(moves)), np.int64), 0
    for row in range(len(pixels)):
        for _ in range(pixels[row]):
            z, y, x = points[0, point] + 1, points[1, point] + 1, points[2, point] + 1
            for move in range(len(moves)):
                beside = rimmed[z + moves[move, 0], y + moves[move, 1], x + moves[move, 2]]
                counts[row, move] += 2 * (beside != rimmed[z, y, x])
            point += 1
    return counts
