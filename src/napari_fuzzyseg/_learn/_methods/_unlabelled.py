"""The methods that place prototypes without labels, which are then labelled from the strokes."""

import math
from functools import partial

import numpy as np

from napari_fuzzyseg.models import (
    PRSOM,
    SOM,
    Classifier,
    FuzzyGraph,
    GrowingCellStructures,
    Quantiser,
    ViSOM,
    best_labels,
    squared_distances,
    typical_spread,
)

from ._labelled import require_samples, tuned
from ._problem import Problem, Solution

FEWEST_UNITS, UNITS_PER_CLASS = 49, 8
EPOCHS, PRSOM_BATCHES, CMEANS_STEPS = 4, 60, 30
# At the usual 2, fuzzy c-means' prototypes fall together in more than a few dimensions.
FUZZINESS = 1.5


def _learn(method: str, problem: Problem) -> Solution:
    """The prototypes never see a label, and stay where the method puts them."""
    count = max(FEWEST_UNITS, UNITS_PER_CLASS * problem.targets.shape[1])
    fitted = quantise(method, problem.places, count, problem.seed)
    painted, prototypes = problem.places[: len(problem.targets)], fitted.prototypes_
    labels = best_labels(painted, problem.targets, prototypes, label_reach(painted, prototypes))
    return solution_of(fitted, tuned(problem, prototypes, labels, movable=False))


learn_som = partial(_learn, "som")
learn_visom = partial(_learn, "visom")
learn_prsom = partial(_learn, "prsom")
learn_gcs = partial(_learn, "gcs")
learn_fuzzy_graph = partial(_learn, "fuzzy-graph")


def quantise(method: str, points: np.ndarray, n_units: int, seed: int) -> Quantiser:
    """One of the unsupervised methods, fitted with an effort that suits interactive use."""
    require_samples(method, points, n_units)
    shape = (math.ceil(math.sqrt(n_units)),) * 2
    estimators = {
        "som": SOM(shape, epochs=EPOCHS),
        "visom": ViSOM(shape, epochs=EPOCHS),
        "prsom": PRSOM(shape, regularization=1.0, epochs=PRSOM_BATCHES),
        "gcs": GrowingCellStructures(n_units),
        "fuzzy-graph": FuzzyGraph(
            n_units, graph="top-two", fuzziness=FUZZINESS, max_iter=CMEANS_STEPS
        ),
    }
    return estimators[method].set_params(random_state=seed).fit(points)


def solution_of(fitted: Quantiser, classifier: Classifier) -> Solution:
    if isinstance(fitted, SOM):
        return Solution(classifier, {"grid": list(fitted.shape), "rsd": fitted.rsd_})
    if isinstance(fitted, FuzzyGraph):  # ISOMAP would draw the branches of a star onto each other.
        facts = {"partition_coefficient": fitted.partition_coefficient_}
        return Solution(classifier, facts, edges=fitted.edges_)
    return Solution(classifier, {"meshes": fitted.n_meshes_}, fitted.layout_, fitted.edges_)


def label_reach(points: np.ndarray, prototypes: np.ndarray) -> float:
    nearest = np.sqrt(np.median(squared_distances(points, prototypes).min(axis=1)))
    return float(max(nearest / 2, 0.02 * typical_spread(points)))
