"""From samples to a model: weight the features, learn, and choose the colours."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import ThreadpoolController

from napari_fuzzyseg.color._palette import default_color, similarity_colors, to_rgb
from napari_fuzzyseg.features import FilterBank

from ._catalog import learner
from ._methods import Data
from ._model import Model, Source
from ._samples import Samples
from ._settings import Settings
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
) -> Model:
    accuracies = held_out_accuracies(samples, random) if settings.weighting == "auto" else {}
    weighting = best_weighting(accuracies) if settings.weighting == "auto" else settings.weighting
    scaling = scaling_matrix(samples, WEIGHTINGS[weighting])
    mean = samples.unpainted.mean(axis=0, dtype=np.float64)
    rows = thin_out(samples.strokes.targets, TRAINING_ROWS)
    painted, unpainted = (
        ((values - mean) @ scaling).astype(np.float32)
        for values in (samples.painted[rows], samples.unpainted)
    )
    data = Data(painted, samples.strokes.targets[rows], unpainted, int(random.integers(2**31)))
    learnt = learner(settings.method)(data)

    ids, readout = samples.strokes.classes.tolist(), learnt.readout
    class_colors = [legend.colors.get(k, default_color(i)).lower() for i, k in enumerate(ids)]
    shares = readout.label_vectors / readout.label_vectors.sum(axis=1, keepdims=True).clip(1e-9)
    wishes = shares @ np.array([to_rgb(color) for color in class_colors])
    embedded = readout.label_vectors if settings.color_by == "labels" else readout.prototypes
    return Model(
        source=source,
        channels=samples.channels,
        bank=bank,
        feature_mean=mean,
        feature_spread=feature_spread(samples),
        projection=learnt.omega @ scaling.T,
        prototypes=readout.prototypes.astype(np.float64),
        log_weights=readout.log_weights.astype(np.float64),
        width=float(readout.width),
        label_vectors=readout.label_vectors.astype(np.float64),
        colors=similarity_colors(embedded, wishes),
        blend_colors=bool(settings.blend_colors),
        classes=samples.strokes.classes,
        class_names=[str(legend.names.get(k, f"class {k}")) for k in ids],
        class_colors=class_colors,
        facts={"weighting": weighting, "held_out_accuracy": accuracies} | learnt.facts,
        **learnt.extras,
    )
