"""Drafts: quick models for the moment after a stroke, built on the last full fit.

A draft keeps that fit's channel scaling, image sample, weighting and stroke features. It filters
nothing again, and a small FLSOM continues from the previous discriminant with few steps.
"""

from collections import Counter
from dataclasses import replace
from typing import Protocol

import numpy as np

from napari_fuzzyseg._core import SparseLabels, Stack
from napari_fuzzyseg.models import balanced_weights, descend, linear_cost, starting_omega

from ._catalog import learn_by
from ._methods import Data, Effort, Learnt, labelled_map
from ._model import Model
from ._samples import Samples
from ._soft_labels import soft_labels
from ._strokes import label_vectors, strokes_of
from ._training import TrainingSet, learnt_fields, one_thread, training_targets
from ._weighting import WEIGHTINGS, scaling_matrix, thin_out

PAINTED_ROWS, UNPAINTED_ROWS, NEW_ROWS = 800, 500, 600
COLD_STEPS, WARM_STEPS = 60, 15
# Every unit costs time at every pixel in view.
MAP_EFFORT = Effort(smallest_side=4, units_per_class=4, epochs=2, tuning_steps=12)


class FeatureSource(Protocol):
    def features(self, model: Model, image: Stack, places: np.ndarray) -> np.ndarray: ...


class Drafter:
    """For training sets with SparseLabels that differ from the first only in strokes and legend."""

    def __init__(
        self, training: TrainingSet, model: Model, samples: Samples, cache: FeatureSource
    ) -> None:
        self._training, self._model, self._cache = training, model, cache
        self._images = [Stack(data, str(axes)) for data, _, axes in training.pairs]
        self._places = samples.strokes.places
        self._values = self._painted_at(training, self._places)
        self._discriminant: dict[int, np.ndarray] = {}  # a column per class id
        with one_thread():
            self._scaling = scaling_matrix(samples, WEIGHTINGS[model.facts["weighting"]])
            self._painted = self._scaled(samples.painted)
            self._unpainted = self._scaled(samples.unpainted[:UNPAINTED_ROWS])
            rows = thin_out(samples.strokes.targets, PAINTED_ROWS)
            self._discriminate(self._painted[rows], samples.strokes.targets[rows], model.classes)

    def suits(self, training: TrainingSet) -> bool:
        def fixed(one: TrainingSet) -> tuple[object, ...]:
            images = [(id(data), axes) for data, _, axes in one.pairs]
            return images, one.spacing, one.channel_names, one.settings

        return fixed(training) == fixed(self._training)

    def draft(self, training: TrainingSet) -> Model:
        settings, random = training.settings, np.random.default_rng(0)
        with one_thread():
            places, values, painted = self._rows(training, random)
            classes, targets = label_vectors(values, training.mixtures)
            strokes = strokes_of(places, targets, np.zeros(len(places)), classes)
            rows = thin_out(strokes.targets, PAINTED_ROWS)
            targets = training_targets(painted[rows], strokes.targets[rows], settings)
            data = Data(painted[rows], targets, self._unpainted, 0)
            if settings.method == "flsom":
                learnt = self._quick_flsom(data, strokes.classes)
            else:
                learnt = learn_by(settings.method, data)
            fields = learnt_fields(
                learnt, self._scaling, strokes.classes, settings, training.legend
            )
        draft = replace(self._model, facts=self._model.facts | learnt.facts, **fields)
        return _in_colors_of(self._model, draft) if settings.color_by == "labels" else draft

    def _rows(self, training: TrainingSet, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Places, ids and features, in an order whose start is a fair draw of each class."""
        kept = self._painted_at(training, self._places) == self._values
        totals = sum((labels.counts() for _, labels, _ in self._training.pairs), Counter[int]())
        ids, which, drawn = np.unique(self._values, return_inverse=True, return_counts=True)
        stands_for = (np.array([totals[k] for k in ids.tolist()]) / drawn)[which]
        parts = [(self._places[kept], self._values[kept], self._painted[kept], stands_for[kept])]
        for number, image in enumerate(self._images):
            points, values = _new_pixels(training.pairs[number][1], self._training.pairs[number][1])
            for k in np.unique(values):
                found = points[values == k]
                places = _as_places(random.permutation(found)[:NEW_ROWS], image.grid_axes)
                features = self._cache.features(self._model, image, places)
                weight = len(found) / len(places)
                finite = np.isfinite(features[:, 0])
                count = np.count_nonzero(finite)
                places = np.c_[np.full(count, number), places[finite]]
                scaled = self._scaled(features[finite])
                parts.append((places, np.full(count, k), scaled, np.full(count, weight)))
        places, values, painted, weights = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(random.exponential(size=len(weights)) / weights)
        return places[order], values[order], painted[order]

    def _painted_at(self, training: TrainingSet, places: np.ndarray) -> np.ndarray:
        values = np.zeros(len(places), np.uint32)
        for number, (image, pair) in enumerate(zip(self._images, training.pairs, strict=True)):
            rows = places[:, 0] == number
            columns = [1 + "TZYX".index(axis) for axis in image.grid_axes]
            values[rows] = pair[1].at(places[rows][:, columns])
        return values

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        return ((features - self._model.feature_mean) @ self._scaling).astype(np.float32)

    def _discriminate(
        self, painted: np.ndarray, targets: np.ndarray, classes: np.ndarray
    ) -> np.ndarray:
        ids, blank = classes.tolist(), np.zeros(painted.shape[1] + 1)
        start = np.stack([self._discriminant.get(k, blank) for k in ids], axis=1)
        steps = WARM_STEPS if set(ids) == set(self._discriminant) else COLD_STEPS
        cost = linear_cost(painted, balanced_weights(targets))
        matrix = descend(cost, start.ravel(), steps).reshape(start.shape)
        self._discriminant = dict(zip(ids, matrix.T, strict=True))
        return matrix

    def _quick_flsom(self, data: Data, classes: np.ndarray) -> Learnt:
        matrix = self._discriminate(data.painted, data.targets, classes)
        omega = starting_omega(data.painted, matrix[:-1])
        values = np.vstack([data.painted, data.unpainted])
        points = (values @ omega.T).astype(np.float32)
        labels = soft_labels(values @ matrix[:-1] + matrix[-1], points, data.targets)
        return labelled_map(omega, points, labels, data.seed, MAP_EFFORT)


def _in_colors_of(fit: Model, draft: Model) -> Model:
    """A mixture keeps the colour that the full fit gave it, for as long as the classes stay."""
    if fit.classes.tolist() != draft.classes.tolist() or fit.class_colors != draft.class_colors:
        return draft
    by_class = np.linalg.lstsq(fit.label_vectors, fit.colors, rcond=None)[0]
    return replace(draft, colors=(draft.label_vectors @ by_class).clip(0, 1))


def _new_pixels(now: SparseLabels, before: SparseLabels) -> tuple[np.ndarray, np.ndarray]:
    points, values = [np.zeros((0, now.ndim), int)], [np.zeros(0, np.uint32)]
    for key in now.changed_since(before):
        region = now.region_of(key)
        pixels = now[region]
        new = (pixels > 0) & (pixels != before[region])
        points.append(np.argwhere(new) + np.array([part.start for part in region]))
        values.append(pixels[new])
    return np.concatenate(points), np.concatenate(values)


def _as_places(points: np.ndarray, axes: str) -> np.ndarray:
    places = np.zeros((len(points), 4), int)
    places[:, ["TZYX".index(axis) for axis in axes]] = points
    return places
