"""Checks of a model that was read from a file. The kernels check no bounds themselves."""

from numbers import Real
from typing import Any

from napari_fuzzyseg._core import require
from napari_fuzzyseg._learn import MAX_CHANNELS, WEIGHTING_CHOICES, Model
from napari_fuzzyseg.features import VALUE_LIMIT

MAX_PROTOTYPES, MAX_DIMENSIONS, MAX_COMPONENTS, MAX_FACT_DEPTH = 10_000, 256, 64, 4
# Kernels work in float32, and assume that every score stays finite.
MAX_SCORE = 1e30


def check_model(model: Model) -> None:
    _check_arrays(model)
    _check_magnitudes(model)
    _check_facts(model.facts)


def _check_arrays(model: Model) -> None:
    channels, names = model.channels, model.source.channel_names
    n_channels, n_components = model.n_channels, channels.n_components
    count, dimensions = model.prototypes.shape
    limits = {
        "channels": (n_channels, MAX_CHANNELS),
        "filtered components": (n_components, MAX_COMPONENTS),
        "prototypes": (count, MAX_PROTOTYPES),
        "dimensions": (dimensions, MAX_DIMENSIONS),
    }
    for what, (found, most) in limits.items():
        require(1 <= found <= most, f"it has {found} {what}, and the limit is {most}")
    n_features = sum(map(len, model.bank.features(n_channels, n_components)))
    shapes = [
        (channels.offset, (n_channels,)),
        (channels.gain, (n_channels,)),
        (channels.mixing, (n_components, n_channels)),
        (model.feature_mean, (n_features,)),
        (model.feature_spread, (n_features,)),
        (model.projection, (dimensions, n_features)),
        (model.log_weights, (count,)),
        (model.label_vectors, (count, len(model.classes))),
        (model.colors, (count, 3)),
        (model.metrics, (count, dimensions, dimensions)),
        (model.appearance, (count, n_channels)),
        (model.value_range, (2, n_channels)),
    ]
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
    require(all(a is None or a.shape == shape for a, shape in shapes), "its arrays do not match")
    require(names is None or len(names) == n_channels, "its channel names do not match")
    for array in model.label_vectors, model.colors:
        require(array.min() >= 0 and array.max() <= 1, "labels or colours are outside [0, 1]")


def _check_magnitudes(model: Model) -> None:
    mixing = model.channels.mixing
    component = VALUE_LIMIT * (1 if mixing is None else max(1, float(abs(mixing).sum(1).max())))
    feature = component + abs(model.feature_mean).max()
    offset = feature * abs(model.projection).sum() + abs(model.prototypes).sum(axis=1).max()
    stretch = 1 if model.metrics is None else max(1, abs(model.metrics).sum(axis=(1, 2)).max())
    largest = max(component**3, (offset * stretch / model.width) ** 2)
    require(largest < MAX_SCORE, "its numbers are too large")


def _check_facts(facts: dict[str, Any]) -> None:
    require(_depth(facts) <= MAX_FACT_DEPTH, f"its facts are nested over {MAX_FACT_DEPTH} deep")
    require(facts["weighting"] in WEIGHTING_CHOICES[1:], "its weighting is unknown")
    accuracies = facts.get("held_out_accuracy", {})
    numeric = isinstance(accuracies, dict) and all(isinstance(a, Real) for a in accuracies.values())
    require(numeric, "its accuracies are not numbers")
    require(not facts.keys() & {"axes", "dtype", "spacing", "channel_names"}, "a fact is misplaced")


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
