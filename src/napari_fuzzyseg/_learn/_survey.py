"""The statistics of prototypes that a model keeps, so that it can be plotted without its images."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from napari_fuzzyseg.color import hit_mds
from napari_fuzzyseg.models import (
    best_two,
    grid_edges,
    grid_positions,
    local_distances,
    topographic_error,
)

from ._methods import Data, Learnt
from ._model import Survey

STORED_SAMPLES = 600
# A pixel is unlike the painted ones beyond this quantile of their distances, times the margin.
REACH_QUANTILE, REACH_MARGIN = 0.99, 1.25
LEAST_GAP = 0.8


def surveyed(learnt: Learnt, data: Data) -> Learnt:
    """Add the survey. A learner may give its "layout" and "edges" among its extras."""
    readout, extras = learnt.readout, dict(learnt.extras)
    count = len(readout.prototypes)
    layout, edges = extras.pop("layout", None), extras.pop("edges", None)
    painted, typical = data.painted @ learnt.omega.T, data.unpainted @ learnt.omega.T
    distances = local_distances(typical, readout.prototypes, extras.get("metrics"))
    scores = readout.log_weights - distances / (2 * readout.width**2)
    winners = scores.argmax(axis=1)
    if "grid" in learnt.facts:
        layout, edges = grid_positions(learnt.facts["grid"]), grid_edges(learnt.facts["grid"])
    if edges is None:  # Prototypes that compete for some sample are neighbours.
        edges = np.unique(np.sort(best_two(distances), axis=1), axis=0)
    if layout is None:
        layout = even_layout(readout.prototypes)
    errors = np.sqrt(distances[np.arange(len(winners)), winners])
    to_painted = np.sqrt(local_distances(painted, readout.prototypes, extras.get("metrics")))
    reach = REACH_MARGIN * np.quantile(to_painted.min(axis=1), REACH_QUANTILE) + readout.width / 10
    stored = np.random.default_rng(0).permutation(len(painted))[:STORED_SAMPLES]
    extras["survey"] = Survey(
        layout=layout if "grid" in learnt.facts else spread_out(layout),
        edges=edges.astype(np.intp),
        hits=np.bincount(winners, minlength=count).astype(np.float64),
        errors=np.bincount(winners, errors, count),
        assigned=softmax(scores, axis=1).sum(axis=0),
        reach=reach * (np.bincount(to_painted.argmin(axis=1), minlength=count) > 0),
        sample_places=painted[stored].astype(np.float64),
        sample_classes=data.targets[stored].argmax(axis=1),
    )
    facts = {
        "quantization_error": float(errors.mean()),
        "topographic_error": topographic_error(distances, edges),
    }
    return replace(learnt, extras=extras, facts=learnt.facts | facts)


def even_layout(prototypes: np.ndarray) -> np.ndarray:
    """A drawing that keeps neighbours together and fills the plane, however dense a group is."""
    ranks = cdist(prototypes, prototypes).argsort(axis=1, kind="stable").argsort(axis=1)
    # In an even packing, the distance to the k-th neighbour grows with the root of k.
    wanted = np.sqrt(ranks + ranks.T) * (1 - np.eye(len(ranks)))
    places = hit_mds(wanted, 2) + np.random.default_rng(0).normal(0, 0.01, (len(ranks), 2))
    weights = wanted.clip(1) ** -4 * (wanted > 0)
    undo = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(50):  # Stress majorisation, in which near neighbours count most.
        pulls = weights * wanted / cdist(places, places).clip(1e-9)
        places = undo @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return places


def spread_out(layout: np.ndarray) -> np.ndarray:
    """Scale a drawing to its number of units, and part those that would hide each other."""
    side = 1.3 * np.sqrt(len(layout))
    places = (layout - layout.mean(axis=0)) * side / (np.ptp(layout, axis=0).mean() or 1)
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)
    for _ in range(60):
        apart = cdist(places, places) + np.eye(len(places))
        if apart.min() >= LEAST_GAP:
            break
        push = (1 / apart - 1).clip(0) / 2
        places += push.sum(axis=1)[:, None] * places - push @ places
    return places
