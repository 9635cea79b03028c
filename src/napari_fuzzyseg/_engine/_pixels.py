"""The pixel kernel: from one tile of the image to all four outputs."""

from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Box, Stack, add_mixed, kernel, shape_of
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.features import Pyramid, project

BLOCK = 512
ZERO, HALF, ONE, THIRTY_SECOND = np.array([0, 0.5, 1, 1 / 32], "f4")


class Tile(NamedTuple):
    labels: np.ndarray  # (z, y, x)
    memberships: np.ndarray  # (class, z, y, x)
    colors: np.ndarray  # (z, y, x, 3)
    uncertainty: np.ndarray  # (z, y, x)


class Tables(NamedTuple):
    """The model as the kernel reads it."""

    directions: np.ndarray  # (prototype, dimension); a score is direction . place + bias
    biases: np.ndarray  # (prototype,)
    payload: np.ndarray  # (1 + 3 + class, prototype): a one, the colour, the label vector
    blend_colors: bool
    # Empty without local metrics. With them, a score is bias - |metric @ place + shift|^2.
    metrics: np.ndarray  # (prototype, dimension, dimension)
    shifts: np.ndarray  # (prototype, dimension)


def tables_of(model: Model) -> Tables:
    # |place|^2 is the same for all prototypes, so a dot product can stand for the distance.
    centre = model.projection @ model.feature_mean
    directions = model.prototypes / model.width**2
    biases = model.log_weights - (directions * (model.prototypes / 2 + centre)).sum(axis=1)
    payload = np.c_[np.ones(len(biases)), 255 * model.colors, model.label_vectors].T
    payload[payload < 1e-12] = 0  # Denormal numbers are very slow on some processors.
    metrics: np.ndarray = np.empty((0, 0, 0))
    shifts: np.ndarray = np.empty((0, 0))
    if model.metrics is not None:
        biases, metrics = model.log_weights, model.metrics / (np.sqrt(2) * model.width)
        shifts = -np.einsum("jmn,jn->jm", metrics, model.prototypes + centre)
    directions, biases, payload, metrics, shifts = (
        np.ascontiguousarray(array, np.float32)
        for array in (directions, biases, payload, metrics, shifts)
    )
    return Tables(directions, biases, payload, model.blend_colors, metrics, shifts)


def classify(model: Model, pixels: np.ndarray, core: Box) -> Tile:
    """Classify the core of (channel, z, y, x) pixels that were read as `bank.surround` says."""
    return classify_pyramid(model, Pyramid(pixels, model.channels, model.bank), core)


def classify_pyramid(model: Model, pyramid: Pyramid, core: Box) -> Tile:
    shape, tables = shape_of(core), tables_of(model)
    winners, uncertainty = np.empty(shape, np.uint8), np.empty(shape, np.float32)
    memberships = np.empty((len(model.classes), *shape), np.float32)
    colors = np.empty((*shape, 3), np.uint8)
    flat = (
        winners.ravel(),
        memberships.reshape(-1, winners.size),
        colors.ravel(),
        uncertainty.ravel(),
    )
    done = 0
    for _, places in project(pyramid, model.projection, core):
        classify_places(places, tables, flat, done)
        done += places.shape[1]
    tile = Tile(_as_ids(winners, model.classes), memberships, colors, uncertainty)
    if pyramid.gaps is not None:
        gaps = pyramid.gaps[core]
        tile.labels[gaps], memberships[:, gaps], colors[gaps], uncertainty[gaps] = 0, 0, 0, 1
    return tile


def _as_ids(winners: np.ndarray, classes: np.ndarray) -> np.ndarray:
    if classes[-1] == len(classes):  # The usual ids, 1 to n, need no look-up.
        return np.add(winners, 1, out=winners)
    return classes.take(winners)


@kernel
def classify_places(
    places: np.ndarray, tables: Tables, outputs: tuple[np.ndarray, ...], start: int
) -> None:
    """Write the results for (dimension, pixel) places into flat outputs, from `start` on."""
    block = np.zeros((len(places), BLOCK), np.float32)
    weights = np.empty((len(tables.biases), BLOCK), np.float32)
    blend = np.empty((len(tables.payload), BLOCK), np.float32)
    spare = np.empty((3, BLOCK), np.float32)
    for first in range(0, places.shape[1], BLOCK):
        count = min(BLOCK, places.shape[1] - first)
        for dimension in range(len(places)):
            row = places[dimension, first:]
            for x in range(count):
                block[dimension, x] = row[x]
        for j in range(len(weights)):
            bias = tables.biases[j]
            for x in range(weights.shape[1]):
                weights[j, x] = bias
        if len(tables.metrics):
            _subtract_local_distances(block, tables.metrics, tables.shifts, weights)
        else:
            add_mixed(tables.directions, block, weights)
        _exponentiate(weights, spare[0])
        blend.fill(0)
        add_mixed(tables.payload, weights, blend)
        if not tables.blend_colors:
            _take_winner_colors(weights, tables.payload, blend)
        _write(blend, spare, outputs, start + first, count)


@kernel
def _subtract_local_distances(
    block: np.ndarray, metrics: np.ndarray, shifts: np.ndarray, scores: np.ndarray
) -> None:
    offsets: np.ndarray = np.empty(block.shape, np.float32)
    for j in range(len(metrics)):
        for dimension in range(len(offsets)):
            shift = shifts[j, dimension]
            for x in range(offsets.shape[1]):
                offsets[dimension, x] = shift
        add_mixed(metrics[j], block, offsets)
        for dimension in range(len(offsets)):
            for x in range(offsets.shape[1]):
                scores[j, x] -= offsets[dimension, x] * offsets[dimension, x]


@kernel
def _exponentiate(scores: np.ndarray, best: np.ndarray) -> None:
    """exp(score - best score), by a polynomial and five squarings, which vectorise."""
    for x in range(len(best)):
        best[x] = scores[0, x]
    # Four rows at a time: a plain running maximum compiles to masked stores, which crawl on AMD.
    last = len(scores) - 1
    for j in range(1, len(scores), 4):
        a, b = scores[j], scores[min(j + 1, last)]
        c, d = scores[min(j + 2, last)], scores[min(j + 3, last)]
        for x in range(len(best)):
            best[x] = max(max(max(best[x], a[x]), b[x]), max(c[x], d[x]))
    for j in range(len(scores)):
        for x in range(len(best)):
            u = max((scores[j, x] - best[x]) * THIRTY_SECOND, -ONE)
            t = ONE + u * (ONE + HALF * u)
            t *= t
            t *= t
            t *= t
            t *= t
            scores[j, x] = t * t


@kernel
def _take_winner_colors(weights: np.ndarray, payload: np.ndarray, blend: np.ndarray) -> None:
    for x in range(weights.shape[1]):
        winner = 0
        for j in range(1, len(weights)):
            if weights[j, x] > weights[winner, x]:
                winner = j
        for part in range(1, 4):
            blend[part, x] = payload[part, winner] * blend[0, x]


@kernel
def _write(
    blend: np.ndarray, spare: np.ndarray, outputs: tuple[np.ndarray, ...], start: int, count: int
) -> None:
    winners, colors, uncertainty = outputs[0][start:], outputs[2][3 * start :], outputs[3][start:]
    share, best, second, winner = blend[0], spare[0], spare[1], spare[2]
    for x in range(count):
        share[x], best[x], second[x], winner[x] = ONE / share[x], ZERO, ZERO, ZERO
    for k in range(len(blend) - 4):
        sums, memberships, number = blend[4 + k], outputs[1][k, start:], np.float32(k)
        for x in range(count):
            memberships[x] = min(sums[x] * share[x], ONE)
        for x in range(count):
            value, leader, runner_up, so_far = memberships[x], best[x], second[x], winner[x]
            winner[x] = so_far + np.float32(value > leader) * (number - so_far)  # no masked store
            second[x], best[x] = min(max(runner_up, value), leader), max(value, leader)
    for x in range(count):
        winners[x], uncertainty[x] = np.int32(winner[x]), ONE - (best[x] - second[x])
    red, green, blue = blend[1], blend[2], blend[3]
    for x in range(count):
        r, g, b = red[x] * share[x] + HALF, green[x] * share[x] + HALF, blue[x] * share[x] + HALF
        colors[3 * x], colors[3 * x + 1], colors[3 * x + 2] = np.int32(r), np.int32(g), np.int32(b)


def classify_box(model: Model, image: Stack, time: int, box: Box) -> Tile:
    """Read a box with its halo and classify it now, without a task graph."""
    outer, inner = model.bank.surround(box, image.volume)
    return classify(model, image.read(time, outer), inner)
