"""Each method's way from scaled features to a projection and labelled prototypes."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from napari_fuzzyseg.models import (
    FLSOM,
    GRLVQ,
    Readout,
    class_distances,
    class_shares,
    fine_tune,
    learn_projection,
    linear_discriminant,
    sharpness,
)

from ._soft_labels import soft_labels

# LiRaM's part in the class scores; the rest is the linear start, which overfits less.
PROTOTYPE_SHARE = 0.2
UNPAINTED_ROWS = 2000
# The blend is wider than gamma, so that memberships run smoothly from unit to unit.
BLEND_WIDTH = 3.0
GRLVQ_FEATURES, GRLVQ_PROTOTYPES, GRLVQ_EPOCHS = 24, 5, 30


class Effort(NamedTuple):
    """How large a map is, and how long it trains."""

    smallest_side: int
    units_per_class: int
    epochs: int
    tuning_steps: int


FULL_EFFORT = Effort(smallest_side=6, units_per_class=8, epochs=4, tuning_steps=40)


class Data(NamedTuple):
    painted: np.ndarray  # (n, features)
    targets: np.ndarray  # (n, classes)
    unpainted: np.ndarray  # (m, features)
    seed: int


class Labelled(NamedTuple):
    """Painted and typical pixels, projected, with label vectors that follow from the strokes."""

    omega: np.ndarray
    points: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True)
class Learnt:
    omega: np.ndarray  # (dimensions, features)
    readout: Readout
    facts: dict[str, Any] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)  # optional fields of the Model


def learn_flsom(data: Data) -> Learnt:
    return labelled_map(*labelled(data), data.seed, FULL_EFFORT)


def labelled(data: Data) -> Labelled:
    matrix, bias = linear_discriminant(data.painted, data.targets)
    liram = learn_projection(data.painted, data.targets, matrix, data.seed)
    values = np.vstack([data.painted, data.unpainted[:UNPAINTED_ROWS]])
    points = (values @ liram.omega.T).astype(np.float32)
    distances = class_distances(points, liram.prototypes, liram.owners)
    by_prototypes = -distances * sharpness(distances[: len(data.painted)], data.targets)
    scores = PROTOTYPE_SHARE * by_prototypes + (1 - PROTOTYPE_SHARE) * (values @ matrix + bias)
    return Labelled(liram.omega, points, soft_labels(scores, points, data.targets))


def labelled_map(
    omega: np.ndarray, points: np.ndarray, labels: np.ndarray, seed: int, effort: Effort
) -> Learnt:
    """An FLSOM of projected points, fine-tuned."""
    side = max(effort.smallest_side, math.ceil(math.sqrt(effort.units_per_class * labels.shape[1])))
    som = FLSOM((side, side), epochs=effort.epochs, random_state=seed).fit(points, labels)
    start = Readout(
        som.prototypes_, som.label_vectors_, np.zeros(side**2), BLEND_WIDTH * som.gamma_
    )
    facts = {"grid": [side, side], "topographic_product": som.topographic_product_}
    return Learnt(omega, fine_tune(start, points, labels, effort.tuning_steps), facts)


def learn_liram(data: Data) -> Learnt:
    matrix, _ = linear_discriminant(data.painted, data.targets)
    liram = learn_projection(data.painted, data.targets, matrix, data.seed)
    return _with_crisp_labels(data, liram.omega, liram.prototypes, liram.owners)


def learn_grlvq(data: Data) -> Learnt:
    classes = data.targets.argmax(axis=1)
    if len(np.unique(classes)) < data.targets.shape[1]:
        raise ValueError(
            "GRLVQ needs each class to be the largest share of some stroke. "
            'Paint such strokes, or use method="flsom".'
        )
    model = GRLVQ(GRLVQ_PROTOTYPES, epochs=GRLVQ_EPOCHS, random_state=data.seed)
    # Each kept feature is a dimension of the pixel kernel, so only the most telling ones stay.
    means = np.stack([data.painted[classes == k].mean(axis=0) for k in np.unique(classes)])
    telling = model.fit(data.painted, classes).relevances_ * means.var(axis=0)
    kept = np.argsort(-telling, kind="stable")[:GRLVQ_FEATURES]
    weights = np.sqrt(model.fit(data.painted[:, kept], classes).relevances_)
    omega = weights[:, None] * np.eye(data.painted.shape[1])[kept]
    return _with_crisp_labels(data, omega, model.prototypes_ * weights, model.prototype_classes_)


def _with_crisp_labels(
    data: Data, omega: np.ndarray, prototypes: np.ndarray, owners: np.ndarray
) -> Learnt:
    factor = sharpness(class_distances(data.painted @ omega.T, prototypes, owners), data.targets)
    shares = class_shares(-factor * class_distances(data.unpainted @ omega.T, prototypes, owners))
    log_weights = np.log(shares / np.bincount(owners))[owners]
    labels = np.eye(len(shares))[owners]
    return Learnt(omega, Readout(prototypes, labels, log_weights, (2 * factor) ** -0.5))
