"""Checks of a model that was read from a file. The kernels check no bounds themselves."""

from numbers import Real
from typing import Any

import numpy as np

from napari_fuzzyseg._core import require
from napari_fuzzyseg._learn import MAX_CHANNELS, WEIGHTING_CHOICES, Model
from napari_fuzzyseg.features import VALUE_LIMIT, Channels

MAX_PROTOTYPES, MAX_DIMENSIONS, MAX_COMPONENTS, MAX_FACT_DEPTH = 10_000, 256, 64, 4
# Kernels work in float32, and assume that every score stays finite.
MAX_SCORE = 1e30


def check_model(model: Model) -> None:
    _check_arrays(model)
    _check_magnitudes(model)
    _check_facts(model.facts)


def check_channels(channels: Channels) -> None:
    count, components = len(channels.offset), channels.n_components
    _require_within("channels", count, MAX_CHANNELS)
    _require_within("filtered components", components, MAX_COMPONENTS)
    shapes = (channels.offset, (count,)), (channels.gain, (count,))
    _require_shapes([*shapes, (channels.mixing, (components, count))])


def _require_within(what: str, found: int, most: int) -> None:
    require(1 <= found <= most, f"it has {found} {what}, and the limit is {most}")


def _require_shapes(shapes: list[tuple[np.ndarray | None, tuple[int, ...]]]) -> None:
    require(all(a is None or a.shape == shape for a, shape in shapes), "its arrays do not match")


def _check_arrays(model: Model) -> None:
    classifier, names = model.classifier, model.source.channel_names
    n_channels, n_classes = model.n_channels, len(model.classes)
    (count, dimensions), n_features = classifier.prototypes.shape, len(model.extractor.columns)
    _require_within("prototypes", count, MAX_PROTOTYPES)
    _require_within("dimensions", dimensions, MAX_DIMENSIONS)
    shapes: list[tuple[np.ndarray | None, tuple[int, ...]]] = [
        (classifier.mean, (n_features,)),
        (classifier.projection, (dimensions, n_features)),
        (classifier.log_weights, (count,)),
        (classifier.label_vectors, (count, n_classes)),
        (classifier.metrics, (count, dimensions, dimensions)),
        (model.feature_spread, (n_features,)),
        (model.colors, (count, 3)),
        (model.palette, (n_classes, 3)),
        (model.appearance, (count, n_channels)),
        (model.value_range, (2, n_channels)),
    ]
    if model.likeness is not None:
        _require_within("dimensions", len(model.likeness), MAX_DIMENSIONS)
        shapes.append((model.likeness, (len(model.likeness), n_features)))
    if (profile := model.profile) is not None:
        moments = n_classes, n_channels + n_features
        shapes += [
            (profile.shares, moments[:1]),
            (profile.means, moments),
            (profile.variances, moments),
            (profile.quartiles, (n_classes, 3, n_channels)),
            (profile.covariances, (n_classes, *[model.extractor.channels.n_components] * 2)),
        ]
        require(min(profile.shares.min(), profile.variances.min()) >= 0, "a share is negative")
    if (survey := model.survey) is not None:
        tallies = survey.hits, survey.errors, survey.assigned, survey.reach
        shapes += [(tally, (count,)) for tally in tallies] + [
            (survey.layout, (count, 2)),
            (survey.edges, (len(survey.edges), 2)),
            (survey.sample_places, (len(survey.sample_classes), dimensions)),
            (survey.sample_classes, (len(survey.sample_places),)),
        ]
        require(all((tally >= 0).all() for tally in tallies), "a count is negative")
        for indices, end in (survey.edges, count), (survey.sample_classes, len(model.classes)):
            require(bool(((indices >= 0) & (indices < end)).all()), "an index is out of range")
    _require_shapes(shapes)
    require(names is None or len(names) == n_channels, "its channel names do not match")
    for array in classifier.label_vectors, model.colors, model.shown_colors:
        require(array.min() >= 0 and array.max() <= 1, "labels or colours are outside [0, 1]")
    require(classifier.floor * n_classes < 0.9, "its floor is too high")


def _check_magnitudes(model: Model) -> None:
    mixing, classifier = model.extractor.channels.mixing, model.classifier
    component = VALUE_LIMIT * (1 if mixing is None else max(1, float(abs(mixing).sum(1).max())))
    feature, metrics = component + abs(classifier.mean).max(), classifier.metrics
    offset = feature * abs(classifier.projection).sum() + abs(classifier.prototypes).sum(1).max()
    stretch = 1 if metrics is None else max(1, abs(metrics).sum(axis=(1, 2)).max())
    look = 0 if model.likeness is None else feature * abs(model.likeness).sum()
    largest = max(component**3, (offset * stretch / classifier.width) ** 2, look**2)
    require(largest < MAX_SCORE, "its numbers are too large")


def _check_facts(facts: dict[str, Any]) -> None:
    require(_depth(facts) <= MAX_FACT_DEPTH, f"its facts are nested over {MAX_FACT_DEPTH} deep")
    require(facts["weighting"] in WEIGHTING_CHOICES[1:], "its weighting is unknown")
    accuracies = facts.get("held_out_accuracy", {})
    numeric = isinstance(accuracies, dict) and all(isinstance(a, Real) for a in accuracies.values())
    require(numeric, "its accuracies are not numbers")
    require(not facts.keys() & {"axes", "dtype", "spacing", "channel_names"}, "a fact is misplaced")


def _depth(value: object) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
