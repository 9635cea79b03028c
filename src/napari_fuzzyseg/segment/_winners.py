"""Which prototype a pixel belongs to, and what a prototype's pixels look like."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg.features import Box, Pyramid, features_at, project, shape_of
from napari_fuzzyseg.models._graphs import local_distances

from ._axes import Stack
from ._model import Model
from ._places import by_tile, sample_places
from ._tiles import tile_shape


class Winners(NamedTuple):
    """Planes of (z, y, x)."""

    prototype: np.ndarray  # -1 where the pixel is NaN or infinite
    distance: np.ndarray  # from that prototype
    strangeness: np.ndarray  # above 1 where the pixel is unlike anything painted


def scores_at(model: Model, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (place, prototype) logarithms of the blend's weights, and the squared distances."""
    distances = local_distances(places, model.prototypes, model.metrics)
    return model.log_weights - distances / (2 * model.width**2), distances


def winners_in(model: Model, image: Stack, time: int, box: Box) -> Winners:
    outer, core = model.bank.surround(box, image.volume)
    pyramid = Pyramid(image.read(time, outer), model.channels, model.bank)
    centre, parts = model.projection @ model.feature_mean, []
    reach = np.full(len(model.prototypes), np.inf) if model.survey is None else model.survey.reach
    for _, places in project(pyramid, model.projection, core):
        scores, distances = scores_at(model, places.T - centre)
        best = scores.argmax(axis=1)
        strange = (distances[:, reach > 0] / reach[reach > 0] ** 2).min(axis=1, initial=1e12)
        own = distances[np.arange(len(best)), best]
        parts.append(
            (best.astype(np.int16), np.sqrt(own, dtype="f4"), np.sqrt(strange, dtype="f4"))
        )
    found = Winners(*(np.concatenate(p).reshape(shape_of(core)) for p in zip(*parts, strict=True)))
    if pyramid.gaps is not None:
        found.prototype[pyramid.gaps[core]], found.strangeness[pyramid.gaps[core]] = -1, 0
    return found


def with_appearance(model: Model, features: np.ndarray) -> Model:
    """Add each prototype's mean channel values, from the (n, features) of some pixels."""
    _, distances = scores_at(model, (features - model.feature_mean) @ model.projection.T)
    # Weights fall with distance, so that a prototype that wins no pixel takes the closest ones.
    weights = np.exp((distances.min(axis=0) - distances) / (2 * model.width**2))
    channels = features[:, : model.n_channels]  # The first features are the z-scores.
    return replace(model, appearance=weights.T @ channels / weights.sum(axis=0)[:, None])


def as_seen_in(model: Model, image: Stack) -> Model:
    """The model with the appearance that its prototypes have in a bounded sample of an image."""
    places = sample_places([image], model.bank.volumetric, np.random.default_rng(0))
    features = []
    for _, time, rows, core in by_tile([image], places, model.bank):
        outer, _ = model.bank.surround(core, image.volume)
        pyramid = Pyramid(image.read(time, outer), model.channels, model.bank)
        features.append(features_at(pyramid, places[rows, 2:] - [part.start for part in outer]))
    return with_appearance(model, np.vstack(features))


def window_around(model: Model, image: Stack, point: tuple[int, int, int]) -> Box:
    """A box in one plane around a (z, y, x) pixel, which stays the same for pixels close by."""
    side = max(
        tile_shape(image.volume, model.bank, model.n_channels, model.channels.n_components)[1:]
    )
    side, step = side * 3 // 2, max(1, side // 4)
    starts = (
        min(max(0, round((at - side / 2) / step) * step), max(0, size - side))
        for at, size in zip(point[1:], image.volume[1:], strict=True)
    )
    y, x = (
        slice(start, min(start + side, size))
        for start, size in zip(starts, image.volume[1:], strict=True)
    )
    return slice(point[0], point[0] + 1), y, x


def middle_window(model: Model, image: Stack) -> Box:
    depth, height, width = image.volume
    return window_around(model, image, (depth // 2, height // 2, width // 2))


def typical_pixels(
    found: Winners, chosen: Collection[int], count: int, apart: int
) -> list[tuple[int, int]]:
    """The (y, x) in the first plane that lie closest to the chosen prototypes, well apart."""
    distance = np.where(np.isin(found.prototype[0], list(chosen)), found.distance[0], np.inf)
    places: list[tuple[int, int]] = []
    while len(places) < count and np.isfinite(distance.flat[best := int(distance.argmin())]):
        y, x = divmod(best, distance.shape[1])
        distance[max(0, y - apart) : y + apart, max(0, x - apart) : x + apart] = np.inf
        places.append((y, x))
    return places
