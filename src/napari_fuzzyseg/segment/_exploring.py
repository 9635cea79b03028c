"""Exploring an image before anything is painted: similarity colours and proposed regions."""

from collections.abc import Mapping, Sequence

from napari_fuzzyseg._core import Array
from napari_fuzzyseg._learn import UNSUPERVISED, Settings, describe, image_stack

from ._segmenter import Segmenter, model_of, segmenter_of

MOST_REGIONS = 24


def explore(
    image: Array,
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    *,
    method: str = "fuzzy-graph",
    n_regions: int | None = None,
    channel_names: Sequence[str] | None = None,
    per_plane: bool = False,
    random_state: int | None = 0,
    features: str = "filters",
) -> Segmenter:
    """Find structure in an image without strokes.

    Parameters
    ----------
    image, axes, spacing, channel_names, per_plane, random_state, features : as for `Segmenter`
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
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(size=(64, 128)) + 20 * (np.arange(128) >= 64)
    >>> labels = explore(image, n_regions=2).predict(image).labels.compute()
    >>> sorted(labels[32, [20, 100]].tolist())
    [1, 2]
    """
    from napari_fuzzyseg._learn import find_regions

    check_choices(method, n_regions)
    settings = Settings(
        method, random_state, "balanced", per_plane, "prototypes", features=features
    )
    stack = image_stack(image, axes)
    source = describe([stack], spacing, channel_names)
    return segmenter_of(find_regions(stack, source, settings, n_regions), settings)


def check_choices(method: str, n_regions: int | None) -> None:
    from napari_fuzzyseg.models import require_count

    if method not in UNSUPERVISED:
        raise ValueError(
            f"To explore, method must be one of {', '.join(UNSUPERVISED)}, not {method!r}."
        )
    if n_regions is not None and require_count("n_regions", n_regions, least=2) > MOST_REGIONS:
        raise ValueError(f"At most {MOST_REGIONS} regions can be proposed, not {n_regions}.")


def describe_regions(found: Segmenter) -> list[tuple[str, str, float]]:
    """Each region's name, colour, and share of the sampled pixels."""
    model = model_of(found)
    assert model.survey is not None
    shares = model.survey.hits @ model.classifier.label_vectors / model.survey.hits.sum()
    return list(zip(model.class_names, model.class_colors, shares.tolist(), strict=True))
