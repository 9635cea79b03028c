"""Localised LiRaM, FLNG and the unsupervised methods, all in the projection that LiRaM learns."""

import math
from typing import Any

import numpy as np
from scipy.special import softmax

from napari_fuzzyseg.models import (
    FLNG,
    PRSOM,
    SOM,
    FuzzyGraph,
    GrowingCellStructures,
    Quantiser,
    Readout,
    ViSOM,
    best_labels,
    class_shares,
    fine_tune,
    learn_projection,
    linear_discriminant,
    local_distances,
    local_liram_epoch,
    nearest_by_class,
    random_order,
    sharpness,
    squared_distances,
    typical_spread,
)

from ._methods import BLEND_WIDTH, FULL_EFFORT, Data, Labelled, Learnt, labelled

FEWEST_UNITS = 49
# Short and slow: local metrics memorise strokes even sooner than a global one.
LOCAL_STEPS, LOCAL_RATE = 10_000, 0.002
PRSOM_BATCHES, CMEANS_STEPS = 60, 30
# At the usual 2, fuzzy c-means' prototypes fall together in more than a few dimensions.
FUZZINESS = 1.5
# The blend narrows by this factor, for as long as that cuts its error to this share.
NARROWING, WORTHWHILE = 0.7, 0.97


def learn_local_liram(data: Data) -> Learnt:
    liram = learn_projection(
        data.painted, data.targets, linear_discriminant(data.painted, data.targets)[0], data.seed
    )
    points, owners, rank = data.painted @ liram.omega.T, liram.owners, len(liram.omega)
    psi = np.tile(np.eye(rank), (data.targets.shape[1], 1, 1))
    order = random_order(len(points), LOCAL_STEPS, np.random.RandomState(data.seed))
    classes, metric = data.targets.argmax(axis=1), (np.eye(rank), psi, owners)
    local_liram_epoch(
        points, classes, order, liram.prototypes, owners, metric, (0.0, 0.0, LOCAL_RATE)
    )

    def by_class(values: np.ndarray) -> np.ndarray:
        distances = local_distances(values @ liram.omega.T, liram.prototypes, psi[owners])
        return nearest_by_class(distances, owners)

    factor = sharpness(by_class(data.painted), data.targets)
    log_weights = np.log(class_shares(-factor * by_class(data.unpainted)) / np.bincount(owners))
    readout = Readout(
        liram.prototypes, np.eye(len(psi))[owners], log_weights[owners], (2 * factor) ** -0.5
    )
    return Learnt(liram.omega, readout, extras={"metrics": psi[owners]})


def learn_flng(data: Data) -> Learnt:
    found = labelled(data)
    count = _n_units(found)
    _require_samples("flng", found.points, count)
    gas = FLNG(count, epochs=FULL_EFFORT.epochs, random_state=data.seed)
    gas.fit(found.points, found.labels)
    start = Readout(gas.prototypes_, gas.label_vectors_, np.zeros(count), BLEND_WIDTH * gas.gamma_)
    return Learnt(found.omega, fine_tune(start, found.points, found.labels))


def learn_unsupervised(method: str, data: Data) -> Learnt:
    """The prototypes never see a label, and stay where the method puts them."""
    found = labelled(data)
    fitted = quantise(method, found.points, _n_units(found), data.seed)
    readout = _labelled_readout(fitted.prototypes_, found.points, found.labels)
    return Learnt(found.omega, readout, *structure_of(fitted))


def quantise(method: str, points: np.ndarray, n_units: int, seed: int) -> Quantiser:
    """One of the unsupervised methods, fitted with an effort that suits interactive use."""
    _require_samples(method, points, n_units)
    shape = (math.ceil(math.sqrt(n_units)),) * 2
    estimators = {
        "som": SOM(shape, epochs=FULL_EFFORT.epochs),
        "visom": ViSOM(shape, epochs=FULL_EFFORT.epochs),
        "prsom": PRSOM(shape, regularization=1.0, epochs=PRSOM_BATCHES),
        "gcs": GrowingCellStructures(n_units),
        "fuzzy-graph": FuzzyGraph(
            n_units, graph="top-two", fuzziness=FUZZINESS, max_iter=CMEANS_STEPS
        ),
    }
    return estimators[method].set_params(random_state=seed).fit(points)


def structure_of(fitted: Quantiser) -> tuple[dict[str, Any], dict[str, Any]]:
    """A fitted method's facts and extras."""
    if isinstance(fitted, SOM):
        return {"grid": list(fitted.shape), "rsd": fitted.rsd_}, {}
    if isinstance(fitted, FuzzyGraph):  # ISOMAP would draw the branches of a star onto each other.
        return {"partition_coefficient": fitted.partition_coefficient_}, {"edges": fitted.edges_}
    return {"meshes": fitted.n_meshes_}, {"layout": fitted.layout_, "edges": fitted.edges_}


def label_reach(points: np.ndarray, prototypes: np.ndarray) -> float:
    nearest = np.sqrt(np.median(squared_distances(points, prototypes).min(axis=1)))
    return float(max(nearest / 2, 0.02 * typical_spread(points)))


def _n_units(found: Labelled) -> int:
    return max(FEWEST_UNITS, FULL_EFFORT.units_per_class * found.labels.shape[1])


def _labelled_readout(prototypes: np.ndarray, points: np.ndarray, labels: np.ndarray) -> Readout:
    """The widest blend that is true to the labels. A stiff grid lies far from its samples, and
    needs a narrower one than that distance suggests.
    """
    distances, best, least = squared_distances(points, prototypes), None, math.inf
    for gamma in label_reach(points, prototypes) * NARROWING ** np.arange(5):
        width = BLEND_WIDTH * gamma
        shares = softmax(-distances / (2 * width**2), axis=1)
        vectors = _deblurred(best_labels(points, labels, prototypes, gamma), shares, labels)
        error = np.mean((shares @ vectors - labels) ** 2)
        if best is not None and error > WORTHWHILE * least:
            break
        best, least = Readout(prototypes, vectors, np.zeros(len(prototypes)), width), error
    assert best is not None
    return best


def _deblurred(vectors: np.ndarray, shares: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Label vectors whose blend comes closer to the labels than the blend of local means does."""
    overlap, wanted = shares.T @ shares, shares.T @ labels
    steps = 1 / (overlap.sum(axis=1, keepdims=True) + 1)
    for _ in range(50):
        vectors = (vectors + steps * (wanted - overlap @ vectors)).clip(0, 1)
        if np.allclose(labels.sum(axis=1), 1, atol=1e-3):
            vectors /= vectors.sum(axis=1, keepdims=True)
    return vectors


def _require_samples(method: str, points: np.ndarray, n_units: int) -> None:
    distinct = len(np.unique(points, axis=0))
    if distinct < n_units:
        raise ValueError(
            f"There are too few samples for {method}: {distinct} different pixels for {n_units} "
            'prototypes. Use a larger image, or paint strokes and train with method="liram".'
        )
