"""Drafts: quick models for the moment after a stroke, built on the last full fit.

A draft keeps that fit's extractor, image sample, weighting, stroke features and colours. It
filters nothing again, and trains its method on fewer rows with fewer steps.
"""

from collections import Counter
from dataclasses import replace
from typing import cast

import numpy as np

from napari_fuzzyseg._core import SparseLabels, Stack

from ._honouring import FeatureSource
from ._methods import Problem, learn_by
from ._model import Model
from ._palette import choose_colors, colors_from
from ._samples import Samples
from ._soften import softened
from ._strokes import label_vectors, strokes_of
from ._threads import one_thread
from ._training import TrainingSet, choice_of, of_raw_features
from ._weighting import thin_out

PAINTED_ROWS, UNPAINTED_ROWS, NEW_ROWS = 600, 400, 400
EFFORT = 0.3


class Drafter:
    """For training sets with SparseLabels that differ from the first only in strokes and legend."""

    def __init__(
        self, training: TrainingSet, model: Model, samples: Samples, cache: FeatureSource
    ) -> None:
        self._training, self._model, self._samples, self._cache = training, model, samples, cache
        self._images = [Stack(data, str(axes)) for data, _, axes in training.pairs]
        self._places = samples.strokes.places
        self._values = self._painted_at(training, self._places)
        self._choice = choice_of(model)
        with one_thread():
            self._scaling = samples.scaling(self._choice.weighting)
            self._painted = samples.scaled(samples.painted, self._scaling)
            self._typical = samples.scaled(samples.typical[:UNPAINTED_ROWS], self._scaling)

    def suits(self, training: TrainingSet) -> bool:
        def fixed(one: TrainingSet) -> tuple[object, ...]:
            images = [(id(data), axes) for data, _, axes in one.pairs]
            return images, one.spacing, one.channel_names, one.settings

        return fixed(training) == fixed(self._training)

    def draft(self, training: TrainingSet) -> Model:
        settings, legend, fit = training.settings, training.legend, self._model
        with one_thread():
            places, values, painted = self._rows(training, np.random.default_rng(0))
            classes, targets = label_vectors(values, training.mixtures)
            strokes = strokes_of(places, targets, np.zeros(len(places)), classes)
            rows = thin_out(strokes.targets, PAINTED_ROWS)
            painted, targets, classes = painted[rows], strokes.targets[rows], strokes.classes
            targets = softened(painted, targets) if settings.soften else targets
            how = self._choice.curved, EFFORT, self._choice.ridge
            solution = learn_by(settings.method, Problem(painted, targets, self._typical, 0, *how))
            classifier = of_raw_features(solution.classifier, self._samples, self._scaling)
            wishes = legend.colors_of(classes)
            same = np.array_equal(fit.classes, classes) and fit.class_colors == wishes
            if same and fit.palette is not None:
                colors = colors_from(classifier, fit.palette)
            else:
                looks = (targets / targets.sum(axis=0)).T @ painted
                colors = choose_colors(classifier, looks, wishes, settings)
        return replace(
            fit,
            classifier=classifier,
            classes=classes,
            class_names=legend.names_of(classes),
            class_colors=wishes,
            colors=colors.of_prototypes,
            palette=colors.palette,
            facts=fit.facts | solution.facts,
            profile=None,
            survey=None,
            appearance=None,
        )

    def _rows(self, training: TrainingSet, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Places, ids and features, in an order whose start is a fair draw of each class."""
        before, now = _sheets(self._training), _sheets(training)
        kept = self._painted_at(training, self._places) == self._values
        totals = sum((labels.counts() for labels in before), Counter[int]())
        ids, which, drawn = np.unique(self._values, return_inverse=True, return_counts=True)
        stands_for = (np.array([totals[k] for k in ids.tolist()]) / drawn)[which]
        parts = [(self._places[kept], self._values[kept], self._painted[kept], stands_for[kept])]
        for number, image in enumerate(self._images):
            points, values = _new_pixels(now[number], before[number])
            for k in np.unique(values):
                found = points[values == k]
                places = _as_places(random.permutation(found)[:NEW_ROWS], image.grid_axes)
                features = self._cache.features(self._model, image, places)
                weight = len(found) / len(places)
                finite = np.isfinite(features[:, 0])
                count = np.count_nonzero(finite)
                places = np.c_[np.full(count, number), places[finite]]
                scaled = self._samples.scaled(features[finite], self._scaling)
                parts.append((places, np.full(count, k), scaled, np.full(count, weight)))
        places, values, painted, weights = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(random.exponential(size=len(weights)) / weights)
        return places[order], values[order], painted[order]

    def _painted_at(self, training: TrainingSet, places: np.ndarray) -> np.ndarray:
        values = np.zeros(len(places), np.uint32)
        for number, (image, sheet) in enumerate(zip(self._images, _sheets(training), strict=True)):
            rows = places[:, 0] == number
            columns = [1 + "TZYX".index(axis) for axis in image.grid_axes]
            values[rows] = sheet.at(places[rows][:, columns])
        return values


def _sheets(training: TrainingSet) -> list[SparseLabels]:
    return [cast(SparseLabels, labels) for _, labels, _ in training.pairs]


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
