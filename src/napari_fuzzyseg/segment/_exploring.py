"""Exploring an image before anything is painted: similarity colours and proposed regions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_fuzzyseg._core import Stack
from napari_fuzzyseg._learn import (
    FUZZINESS,
    UNSUPERVISED,
    WEIGHTINGS,
    Data,
    Learnt,
    Legend,
    Model,
    Samples,
    Settings,
    Strokes,
    collect_samples,
    describe,
    filter_bank,
    image_stack,
    label_reach,
    learnt_fields,
    one_thread,
    pixels_at,
    quantise,
    sample_places,
    sampled_fields,
    scaling_matrix,
    structure_of,
    surveyed,
    with_appearance,
)
from napari_fuzzyseg.color import similarity_colors
from napari_fuzzyseg.features import FilterBank
from napari_fuzzyseg.models import (
    GrowingCellStructures,
    Quantiser,
    Readout,
    cut_tree,
    fuzzy_memberships,
    require_count,
    spanning_tree,
)

from ._segmenter import Segmenter, segmenter_of

UNITS, DIMENSIONS = 64, 6
DEFAULT_REGIONS, MOST_REGIONS = 6, 24
BLEND_WIDTH = 1.5
LARGEST_MESH = 0.95  # If one mesh holds more of the pixels, the meshes say too little.
CUT_TOLL = 0.002  # Without it, most proposals are a few stray pixels.


def explore(
    image: Any,
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    *,
    method: str = "fuzzy-graph",
    n_regions: int | None = None,
    channel_names: Sequence[str] | None = None,
    per_plane: bool = False,
    random_state: int | None = 0,
) -> Segmenter:
    """Find structure in an image without strokes.

    Parameters
    ----------
    image, axes, spacing, channel_names, per_plane, random_state : as for `Segmenter`
    method : "fuzzy-graph", "gcs", "som", "visom" or "prsom"
    n_regions : int, optional
        How many regions to propose, by cutting the prototypes' spanning tree. By default, the
        separate meshes of "gcs" if none holds nearly all pixels, and otherwise 6.

    Returns
    -------
    A trained `Segmenter`. Its classes are the regions, the largest first, and its colours
    follow the similarity of the prototypes.

    Examples
    --------
    >>> image = np.random.default_rng(0).normal(size=(64, 128)) + 20 * (np.arange(128) >= 64)
    >>> labels = explore(image, n_regions=2).predict(image).labels.compute()
    >>> sorted(labels[32, [20, 100]].tolist())
    [1, 2]
    """
    check_choices(method, n_regions)
    settings = Settings(method, random_state, "balanced", per_plane, color_by="prototypes")
    stack, random = image_stack(image, axes), np.random.default_rng(random_state)
    source = describe([stack], spacing, channel_names)
    bank = filter_bank([stack], source.spacing, per_plane)
    with one_thread():
        samples = _sample(stack, bank, random)
        scaling = scaling_matrix(samples, WEIGHTINGS["balanced"])
        mean = samples.unpainted.mean(axis=0, dtype=np.float64)
        values = (samples.unpainted - mean) @ scaling
        learnt = _find_regions(values, method, n_regions, int(random.integers(2**31)))
        classes = np.arange(1, learnt.readout.label_vectors.shape[1] + 1, dtype=np.uint8)
        legend = Legend({k: f"region {k}" for k in classes.tolist()})
        model = Model(
            source=source,
            bank=bank,
            **sampled_fields(samples, mean),
            facts={"weighting": "balanced", "explored": True} | learnt.facts,
            **learnt_fields(learnt, scaling, classes, settings, legend),
        )
        colors = similarity_colors(_drawn_in(model.prototypes), model.colors)
        model = with_appearance(replace(model, colors=colors), samples.unpainted)
    return segmenter_of(model, settings)


def check_choices(method: str, n_regions: int | None) -> None:
    if method not in UNSUPERVISED:
        raise ValueError(
            f"To explore, method must be one of {', '.join(UNSUPERVISED)}, not {method!r}."
        )
    if n_regions is not None and require_count("n_regions", n_regions, least=2) > MOST_REGIONS:
        raise ValueError(f"At most {MOST_REGIONS} regions can be proposed, not {n_regions}.")


def describe_regions(found: Segmenter) -> list[tuple[str, str, float]]:
    """Each region's name, colour, and share of the sampled pixels."""
    model = found._model
    assert model.survey is not None
    shares = model.survey.hits @ model.label_vectors / model.survey.hits.sum()
    return list(zip(model.class_names, model.class_colors, shares.tolist(), strict=True))


def _sample(image: Stack, bank: FilterBank, random: np.random.Generator) -> Samples:
    # Collecting wants strokes, so a finite pixel stands in for them.
    places = sample_places([image], bank.volumetric, random)
    places = places[np.isfinite(pixels_at([image], places, bank)).all(axis=0)][:1]
    if not len(places):
        raise ValueError(
            "A channel of the image is NaN or infinite throughout. Leave that channel out."
        )
    strokes = Strokes(places, np.ones((1, 1)), np.zeros(1), np.ones(1, np.uint8))
    return collect_samples([image], strokes, bank, random, lambda _: None)


def _find_regions(values: np.ndarray, method: str, n_regions: int | None, seed: int) -> Learnt:
    omega = np.linalg.eigh(values.T @ values)[1][:, ::-1].T[:DIMENSIONS]
    points = values @ omega.T
    fitted = quantise(method, points, UNITS, seed)
    prototypes, regions = fitted.prototypes_, _regions(fitted, points, n_regions)
    of_points = regions[fitted.winners(points)]
    by_size = np.argsort(-np.bincount(of_points, minlength=regions.max() + 1), kind="stable")
    one_hot = np.eye(len(by_size))[:, by_size]
    width = BLEND_WIDTH * label_reach(points, prototypes)
    readout = Readout(prototypes, one_hot[regions], np.zeros(len(prototypes)), width)
    learnt = Learnt(omega, readout, *structure_of(fitted))
    return surveyed(learnt, Data(values, one_hot[of_points], values, seed))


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
