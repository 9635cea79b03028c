"""The statistics of prototypes that a model keeps, so that it can be plotted without its images."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from napari_fuzzyseg.color import hit_mds
from napari_fuzzyseg.models import (
    best_two,
    grid_edges,
    grid_positions,
    topographic_error,
)

from .._model import Survey
from ._problem import Problem, Solution

STORED_SAMPLES = 600
# A pixel is unlike the painted ones beyond this quantile of their distances, times the margin.
REACH_QUANTILE, REACH_MARGIN = 0.99, 1.25
LEAST_GAP = 0.8


def survey_of(solution: Solution, problem: Problem) -> tuple[Survey, dict[str, float]]:
    """The survey, and the map's errors."""
    classifier, layout, edges = solution.classifier, solution.layout, solution.edges
    count, grid = len(classifier.prototypes), solution.facts.get("grid")
    painted, typical = classifier.places(problem.painted), classifier.places(problem.typical)
    distances, scores = classifier.distances(typical), classifier.scores(typical)
    winners = scores.argmax(axis=1)
    if grid:
        layout, edges = grid_positions(grid), grid_edges(grid)
    if edges is None:  # Prototypes that compete for some sample are neighbours.
        edges = np.unique(np.sort(best_two(distances), axis=1), axis=0)
    if layout is None:
        layout = even_layout(classifier.prototypes)
    errors = np.sqrt(distances[np.arange(len(winners)), winners])
    to_painted = np.sqrt(classifier.distances(painted))
    reach = REACH_MARGIN * np.quantile(to_painted.min(axis=1), REACH_QUANTILE)
    reach += classifier.width / 10
    stored = np.random.default_rng(0).permutation(len(painted))[:STORED_SAMPLES]
    survey = Survey(
        layout=layout if grid else spread_out(layout),
        edges=edges.astype(np.intp),
        hits=np.bincount(winners, minlength=count).astype(np.float64),
        errors=np.bincount(winners, errors, count),
        assigned=softmax(scores, axis=1).sum(axis=0),
        reach=reach * (np.bincount(to_painted.argmin(axis=1), minlength=count) > 0),
        sample_places=painted[stored].astype(np.float64),
        sample_classes=problem.targets[stored].argmax(axis=1),
    )
    return survey, {
        "quantization_error": float(errors.mean()),
        "topographic_error": topographic_error(distances, edges),
    }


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
