"""A model without strokes: prototypes of an image's own pixels, cut into regions."""

from dataclasses import replace

import numpy as np

from napari_fuzzyseg._core import Stack
from napari_fuzzyseg.color import similarity_colors
from napari_fuzzyseg.features import Weighting
from napari_fuzzyseg.models import (
    GrowingCellStructures,
    Quantiser,
    cut_tree,
    fuzzy_memberships,
    main_directions,
    spanning_tree,
)

from ._methods import FUZZINESS, Problem, Solution, label_reach, quantise, solution_of
from ._model import Model, Source
from ._palette import Legend
from ._samples import collect_samples
from ._settings import Settings
from ._threads import one_thread
from ._training import assemble

UNITS, DIMENSIONS, DEFAULT_REGIONS = 64, 6, 6
WEIGHTING = Weighting(0.5, 0.4, near_context=0.2, far_context=0.1, network=0.7)
BLEND_WIDTH = 1.5
LARGEST_MESH = 0.95  # If one mesh holds more of the pixels, the meshes say too little.
CUT_TOLL = 0.002  # Without it, most proposals are a few stray pixels.


def find_regions(image: Stack, source: Source, settings: Settings, n_regions: int | None) -> Model:
    random = np.random.default_rng(settings.random_state)
    with one_thread():
        samples = collect_samples([image], None, source.spacing, settings, random)
        scaling = samples.scaling(WEIGHTING)
        values, seed = samples.scaled(samples.typical, scaling), int(random.integers(2**31))
        problem, solution = _solve(values, settings.method, n_regions, seed)
        facts = {"weighting": "balanced", "weights": WEIGHTING._asdict(), "explored": True}
        solution = replace(solution, facts=facts | solution.facts)
        legend = Legend({k + 1: f"region {k + 1}" for k in range(problem.targets.shape[1])})
        model = assemble(samples, scaling, problem, solution, source, settings, legend)
        colors = similarity_colors(_drawn_in(model.classifier.prototypes), model.colors)
    return replace(model, colors=colors)


def _solve(
    values: np.ndarray, method: str, n_regions: int | None, seed: int
) -> tuple[Problem, Solution]:
    """The regions, and the samples as labelled by them."""
    omega = main_directions(values, DIMENSIONS)[1]
    points = values @ omega.T
    fitted = quantise(method, points, UNITS, seed)
    prototypes, regions = fitted.prototypes_, _regions(fitted, points, n_regions)
    of_points = regions[fitted.winners(points)]
    by_size = np.argsort(-np.bincount(of_points, minlength=regions.max() + 1), kind="stable")
    one_hot = np.eye(len(by_size))[:, by_size]
    problem = Problem(values, one_hot[of_points], values, seed)
    width = BLEND_WIDTH * label_reach(points, prototypes)
    return problem, solution_of(
        fitted, problem.classifier(omega, prototypes, one_hot[regions], width)
    )


def _regions(fitted: Quantiser, points: np.ndarray, n_regions: int | None) -> np.ndarray:
    if n_regions is None and isinstance(fitted, GrowingCellStructures):
        largest = np.bincount(fitted.labels_).max() / len(points)
        if largest < LARGEST_MESH:
            return fitted.meshes_
    shares = fuzzy_memberships(points, fitted.prototypes_, FUZZINESS)
    overlaps, count = shares.T @ shares, min(n_regions or DEFAULT_REGIONS, shares.shape[1])
    return cut_tree(spanning_tree(overlaps, fitted.prototypes_), overlaps, count, CUT_TOLL)


def _drawn_in(prototypes: np.ndarray) -> np.ndarray:
    """Pull outliers toward the rest, or a few bright spots would use up the colour cube."""
    offsets = prototypes - np.median(prototypes, axis=0)
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True).clip(1e-12)
    return offsets / lengths * np.tanh(lengths / (2 * np.median(lengths)))
