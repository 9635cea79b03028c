"""FLSOM and FLNG, trained on the strokes' labels and on unlabelled pixels, then fine-tuned."""

import math

import numpy as np

from napari_fuzzyseg.models import FLNG, FLSOM, Classifier, fine_tune

from ._problem import Problem, Solution

SMALLEST_SIDE, SMALLEST_CURVED_SIDE, UNITS_PER_CLASS = 4, 6, 4
EPOCHS, TUNING_STEPS = 3, 40


def learn_flsom(problem: Problem) -> Solution:
    side = map_side(problem)
    som = FLSOM((side, side), epochs=problem.steps(EPOCHS), random_state=problem.seed)
    som.fit(problem.places, problem.labels)
    facts = {"grid": [side, side], "topographic_product": som.topographic_product_}
    return Solution(tuned(problem, som.prototypes_, som.label_vectors_), facts)


def learn_flng(problem: Problem) -> Solution:
    count = map_side(problem) ** 2
    require_samples("flng", problem.places, count)
    gas = FLNG(count, epochs=problem.steps(EPOCHS), random_state=problem.seed)
    gas.fit(problem.places, problem.labels)
    return Solution(tuned(problem, gas.prototypes_, gas.label_vectors_))


def map_side(problem: Problem) -> int:
    """Every unit costs time at every pixel."""
    smallest = SMALLEST_CURVED_SIDE if problem.curved else SMALLEST_SIDE
    return max(smallest, math.ceil(math.sqrt(UNITS_PER_CLASS * problem.targets.shape[1])))


def tuned(
    problem: Problem, prototypes: np.ndarray, labels: np.ndarray, movable: bool = True
) -> Classifier:
    """Fit the blend to the strokes, and correct it for how common each class is."""
    width = problem.width if movable else problem.width / 2
    start = problem.classifier(problem.omega, prototypes, labels, width)
    places, targets = problem.places[: len(problem.targets)], problem.targets
    even = fine_tune(start, places, targets, problem.steps(TUNING_STEPS), movable)
    if not even.is_probabilistic:
        return even
    odds = problem.odds(even)
    if targets.max(axis=1).min() < 1:  # A mixture must come back as painted, after the correction.
        targets = targets / odds
        targets /= targets.sum(axis=1, keepdims=True)
        even = fine_tune(start, places, targets, problem.steps(2 * TUNING_STEPS), movable)
    return even.with_priors(odds)


def require_samples(method: str, points: np.ndarray, n_units: int) -> None:
    distinct = len(np.unique(points, axis=0))
    if distinct < n_units:
        raise ValueError(
            f"There are too few samples for {method}: {distinct} different pixels for {n_units} "
            'prototypes. Use a larger image, or paint strokes and train with method="liram".'
        )
