"""From samples to a model: weight the features, learn, and choose the colours."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from napari_fuzzyseg.color import default_color, similarity_colors, steady_colors, to_rgb
from napari_fuzzyseg.features import FilterBank

from ._adapt import value_range
from ._appearance import with_appearance
from ._catalog import learn_by
from ._inputs import describe, filter_bank, image_stack
from ._methods import Data, Learnt
from ._model import Model, Source
from ._samples import Samples, collect_samples
from ._settings import Settings
from ._soft_labels import softened
from ._strokes import Mixtures, check_mixtures, find_strokes, label_stack
from ._weighting import (
    WEIGHTINGS,
    best_weighting,
    feature_spread,
    held_out_accuracies,
    scaling_matrix,
    thin_out,
)

TRAINING_ROWS = 2000
_THREAD_POOLS = ThreadpoolController()


@dataclass(frozen=True)
class Legend:
    """The user's names and colours, by class id. Classes left out get defaults."""

    names: Mapping[int, str] = field(default_factory=dict)
    colors: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.names, Mapping) or not isinstance(self.colors, Mapping):
            raise ValueError('class_names and class_colors map ids to text, as in {1: "tumour"}.')
        for color in self.colors.values():
            if not isinstance(color, str) or not re.fullmatch("#[0-9a-fA-F]{6}", color):
                raise ValueError(f'Class colours are written like "#ff8800", not {color!r}.')


@dataclass(frozen=True)
class TrainingSet:
    """All that one fit is given."""

    pairs: list[tuple[Any, Any, str | None]]  # image, labels, axes
    spacing: Mapping[str, float] | None
    channel_names: Sequence[str] | None
    mixtures: Mixtures
    legend: Legend
    settings: Settings


def learn(training: TrainingSet, report: Callable[[float], None]) -> tuple[Model, Samples]:
    images, stacks, settings = [], [], training.settings
    for number, (data, painted, axes) in enumerate(training.pairs, 1):
        images.append(image_stack(data, axes))
        stacks.append(
            label_stack(painted, images[-1], (f"image {number}", f"Label array {number}"))
        )
    source = describe(images, training.spacing, training.channel_names)
    bank = filter_bank(images, source.spacing, settings.per_plane)
    random = np.random.default_rng(settings.random_state)
    report(0.0)
    strokes = find_strokes(stacks, random, check_mixtures(training.mixtures))
    with one_thread():
        samples = collect_samples(images, strokes, bank, random, lambda f: report(0.1 + f / 2))
        report(0.6)
        model = train(samples, bank, source, settings, training.legend, random, report)
    report(1.0)
    return model, samples


def one_thread() -> AbstractContextManager[object]:
    """A context in which BLAS uses one thread: more would change the model's last digits."""
    return _THREAD_POOLS.limit(limits=1)


def train(
    samples: Samples,
    bank: FilterBank,
    source: Source,
    settings: Settings,
    legend: Legend,
    random: np.random.Generator,
    report: Callable[[float], None] = lambda _: None,
) -> Model:
    accuracies = held_out_accuracies(samples, random) if settings.weighting == "auto" else {}
    weighting = best_weighting(accuracies) if settings.weighting == "auto" else settings.weighting
    report(0.8)
    scaling = scaling_matrix(samples, WEIGHTINGS[weighting])
    mean = samples.unpainted.mean(axis=0, dtype=np.float64)
    rows = thin_out(samples.strokes.targets, TRAINING_ROWS)
    painted, unpainted = (
        ((values - mean) @ scaling).astype(np.float32)
        for values in (samples.painted[rows], samples.unpainted)
    )
    targets = training_targets(painted, samples.strokes.targets[rows], settings)
    data = Data(painted, targets, unpainted, int(random.integers(2**31)))
    learnt = learn_by(settings.method, data)
    model = Model(
        source=source,
        bank=bank,
        **sampled_fields(samples, mean),
        facts={"weighting": weighting, "held_out_accuracy": accuracies} | learnt.facts,
        **learnt_fields(learnt, scaling, samples.strokes.classes, settings, legend),
    )
    return with_appearance(model, np.vstack([samples.unpainted, samples.painted[rows]]))


def training_targets(painted: np.ndarray, targets: np.ndarray, settings: Settings) -> np.ndarray:
    return softened(painted, targets) if settings.soften else targets


def sampled_fields(samples: Samples, mean: np.ndarray) -> dict[str, Any]:
    """The fields of a Model that follow from the samples alone."""
    return {
        "channels": samples.channels,
        "feature_mean": mean,
        "feature_spread": feature_spread(samples),
        "value_range": value_range(samples.unpainted[:, : len(samples.channels.offset)].T),
    }


def learnt_fields(
    learnt: Learnt, scaling: np.ndarray, classes: np.ndarray, settings: Settings, legend: Legend
) -> dict[str, Any]:
    """The fields of a Model that follow from what was learnt, colours included."""
    ids, readout = classes.tolist(), learnt.readout
    class_colors = [legend.colors.get(k, default_color(i)).lower() for i, k in enumerate(ids)]
    shares = readout.label_vectors / readout.label_vectors.sum(axis=1, keepdims=True).clip(1e-9)
    wishes = shares @ np.array([to_rgb(color) for color in class_colors])
    embedded = readout.label_vectors if settings.color_by == "labels" else readout.prototypes
    paint = steady_colors if settings.steady_colors else similarity_colors
    return {
        "projection": learnt.omega @ scaling.T,
        "prototypes": readout.prototypes.astype(np.float64),
        "log_weights": readout.log_weights.astype(np.float64),
        "width": float(readout.width),
        "label_vectors": readout.label_vectors.astype(np.float64),
        "colors": paint(embedded, wishes, settings.color_space),
        "blend_colors": bool(settings.blend_colors),
        "classes": classes,
        "class_names": [str(legend.names.get(k, f"class {k}")) for k in ids],
        "class_colors": class_colors,
    } | learnt.extras
