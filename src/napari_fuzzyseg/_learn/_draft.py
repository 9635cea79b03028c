"""Drafts: quick models for the moment after a stroke, built on the last full fit.

A draft keeps that fit's extractor, image sample, weighting, stroke features and colours. It
filters nothing again. It tilts that fit where it can, and else trains its method on fewer rows
with fewer steps.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from napari_fuzzyseg._core import SparseLabels, Stack
from napari_fuzzyseg.models import Classifier

from ._honouring import FeatureSource
from ._methods import Problem, learn_by
from ._model import Model
from ._palette import choose_colors, colors_from
from ._samples import Samples
from ._soften import softened
from ._strokes import label_vectors, strokes_of
from ._threads import one_thread
from ._tilt import Tilt
from ._training import TrainingSet, choice_of, of_raw_features
from ._weighting import thin_out

PAINTED_ROWS, UNPAINTED_ROWS, NEW_ROWS = 600, 400, 400
EFFORT = 0.3
# Their projection is the linear fit's, unless the border is curved.
TILTED_METHODS = "flsom", "flng"


class _Rows(NamedTuple):
    places: np.ndarray
    ids: np.ndarray
    painted: np.ndarray  # weighted features
    counts: np.ndarray  # of the painted pixels that each stands for


class Drafter:
    """For training sets with SparseLabels that differ from the first only in strokes and legend."""

    def __init__(
        self, training: TrainingSet, model: Model, samples: Samples, cache: FeatureSource
    ) -> None:
        self._training, self._model, self._samples, self._cache = training, model, samples, cache
        self._images = [Stack(data, str(axes)) for data, _, axes in training.pairs]
        self._choice, drawn = choice_of(model), thin_out(samples.strokes.targets, PAINTED_ROWS)
        places, features = samples.strokes.places[drawn], samples.painted[drawn]
        ids = self._painted_at(training, places)
        totals = sum((labels.counts() for labels in _sheets(training)), Counter[int]())
        distinct, which, times = np.unique(ids, return_inverse=True, return_counts=True)
        counts = (np.array([totals[k] for k in distinct.tolist()]) / times)[which]
        self._tilt, settings = None, training.settings
        with one_thread():
            self._scaling = samples.scaling(self._choice.weighting)
            self._old = _Rows(places, ids, samples.scaled(features, self._scaling), counts)
            self._typical = samples.scaled(samples.typical[:UNPAINTED_ROWS], self._scaling)
            if settings.method in TILTED_METHODS and not (self._choice.curved or settings.soften):
                fit = model.classifier, self._scaling, self._choice.ridge
                rows = self._old.painted, samples.strokes.targets[drawn], counts
                self._tilt = Tilt(*fit, *rows, model.classifier.places(features))

    def suits(self, training: TrainingSet) -> bool:
        def fixed(one: TrainingSet) -> tuple[object, ...]:
            images = [(id(data), axes) for data, _, axes in one.pairs]
            return images, one.spacing, one.channel_names, one.settings

        return fixed(training) == fixed(self._training)

    def draft(self, training: TrainingSet) -> Model:
        settings, legend, fit = training.settings, training.legend, self._model
        with one_thread():
            rows, facts = self._rows(training), fit.facts
            classes, targets = label_vectors(rows.ids, training.mixtures)
            strokes = strokes_of(rows.places, targets, np.zeros(len(targets)), classes)
            painted, targets, classes = rows.painted, strokes.targets, strokes.classes
            if self._tilt and np.array_equal(fit.classes, classes):
                classifier = self._tilt.toward(painted, targets, rows.counts)
            else:
                classifier, learnt = self._trained(rows, targets)
                facts = facts | learnt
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
            facts=facts,
            profile=None,
            survey=None,
            appearance=None,
        )

    def _trained(self, rows: _Rows, targets: np.ndarray) -> tuple[Classifier, dict[str, object]]:
        settings, choice = self._training.settings, self._choice
        order = np.argsort(np.random.default_rng(0).exponential(size=len(targets)) / rows.counts)
        drawn = order[thin_out(targets[order], PAINTED_ROWS)]
        painted, targets = rows.painted[drawn], targets[drawn]
        targets = softened(painted, targets) if settings.soften else targets
        problem = Problem(painted, targets, self._typical, 0, choice.curved, EFFORT, choice.ridge)
        solution = learn_by(settings.method, problem)
        return of_raw_features(solution.classifier, self._samples, self._scaling), solution.facts

    def _rows(self, training: TrainingSet) -> _Rows:
        """The old rows that are still painted, and a draw of each brush's new pixels."""
        before, now, random = _sheets(self._training), _sheets(training), np.random.default_rng(0)
        kept = self._painted_at(training, self._old.places) == self._old.ids
        parts = [tuple(column[kept] for column in self._old)]
        for number, image in enumerate(self._images):
            points, values = now[number].changes_since(before[number])
            for k in np.unique(values[values > 0]):
                found = points[values == k]
                places = _as_places(random.permutation(found)[:NEW_ROWS], image.grid_axes)
                features = self._cache.features(self._model, image, places)
                weight = len(found) / len(places)
                finite = np.isfinite(features[:, 0])
                count = np.count_nonzero(finite)
                places = np.c_[np.full(count, number), places[finite]]
                scaled = self._samples.scaled(features[finite], self._scaling)
                parts.append((places, np.full(count, k), scaled, np.full(count, weight)))
        return _Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def _painted_at(self, training: TrainingSet, places: np.ndarray) -> np.ndarray:
        values = np.zeros(len(places), np.uint32)
        for number, (image, sheet) in enumerate(zip(self._images, _sheets(training), strict=True)):
            rows = places[:, 0] == number
            columns = [1 + "TZYX".index(axis) for axis in image.grid_axes]
            values[rows] = sheet.at(places[rows][:, columns])
        return values


def _sheets(training: TrainingSet) -> list[SparseLabels]:
    return [cast(SparseLabels, labels) for _, labels, _ in training.pairs]


def _as_places(points: np.ndarray, axes: str) -> np.ndarray:
    places = np.zeros((len(points), 4), int)
    places[:, ["TZYX".index(axis) for axis in axes]] = points
    return places
