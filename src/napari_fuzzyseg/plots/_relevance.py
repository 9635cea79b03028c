"""Which channels, filters and scales the learnt projection relies on."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.features import Column
from napari_fuzzyseg.segment import Segmenter, model_of

from ._common import channel_names, name_style, new_figure

MOST_BARS, MOST_FEATURES = 12, 16
FILTER_NAMES = {
    "raw": "raw value",
    "gaussian": "smoothed value",
    "gradient": "edges",
    "curvature-max": "dark lines",
    "curvature-min": "bright lines",
    "curvature-mid": "tubes",
    "deviation": "local contrast",
    "skewness": "local skew",
    "valleys": "dark texture",
    "ridges": "bright texture",
    "pattern": "surroundings",
    "token": "pretrained network",
}


def plot_relevances(segmenter: Segmenter) -> Figure:
    """The share of the learnt distance that each channel, filter and scale holds."""
    figure, groups = new_figure(6, 6), relevances(model_of(segmenter))
    heights = [min(len(shares), MOST_BARS) + 1 for shares in groups.values()]
    panels = figure.subplots(3, height_ratios=heights)
    for axes, (group, shares) in zip(panels, groups.items(), strict=True):
        bars = shares if group == "scale" else sorted(shares, key=lambda bar: -bar[1])[:MOST_BARS]
        names, values = zip(*bars, strict=True)
        axes.bar_label(
            axes.barh(range(len(bars)), values, color="#1c7ed6"),
            fmt="{:.0%}",
            fontsize=8,
            padding=2,
        )
        axes.set_yticks(range(len(bars)), names, **name_style())
        axes.set(xticks=[], xlim=(0, 1.15 * max(values) or 1), ylim=(len(bars) - 0.4, -0.6))
        axes.set_title(f"Relevance by {group}", fontsize=10)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def plot_relevance_matrix(segmenter: Segmenter) -> Figure:
    """The relevance matrix among its 16 most relevant features, and all its eigenvalues."""
    model, figure = model_of(segmenter), new_figure(6, 6)
    omega, features = _standardised(model), model.extractor.columns
    shown = np.argsort(-(omega**2).sum(axis=0), kind="stable")[:MOST_FEATURES]
    matrix = omega[:, shown].T @ omega[:, shown]
    above, below = figure.subplots(2, height_ratios=[3, 1])
    picture = above.imshow(
        matrix, cmap="RdBu_r", vmin=-matrix.max(), vmax=matrix.max(), aspect="auto"
    )
    names = [f"{_feature_name(model, features[index])} ({n})" for n, index in enumerate(shown, 1)]
    above.set_yticks(range(len(shown)), names, **name_style() | {"fontsize": 7})
    above.set_xticks(range(len(shown)), map(str, range(1, len(shown) + 1)), fontsize=7)
    above.set_title("Relevance matrix")
    figure.colorbar(picture, ax=above)
    eigenvalues = np.linalg.svd(omega, compute_uv=False) ** 2
    below.bar(range(1, len(eigenvalues) + 1), eigenvalues, color="#1c7ed6")
    below.locator_params(axis="x", integer=True)
    below.set_title("Eigenvalues", fontsize=10)
    return figure


def relevances(model: Model) -> dict[str, list[tuple[str, float]]]:
    """Named shares by channel, by filter and by scale. Each group sums to 1."""
    channels = np.zeros(model.n_channels)
    filters, scales = defaultdict[str, float](float), defaultdict[float, float](float)
    shares = (_standardised(model) ** 2).sum(axis=0)
    for column, share in zip(model.extractor.columns, shares, strict=True):
        filters[_filter_name(column)] += share
        scales[column.sigma] += share
        if column.kind == "raw":
            channels[column.source] += share
        elif column.source is not None:
            channels += share * model.extractor.channels.credit(column.source)
    # Context and a network read all channels at once, and are credited to none.
    channels /= channels.sum() or 1
    return {
        "channel": list(zip(channel_names(model), channels.tolist(), strict=True)),
        "filter": list(filters.items()),
        "scale": [(_scale_name(sigma), scales[sigma]) for sigma in sorted(scales)],
    }


def _standardised(model: Model) -> np.ndarray:
    """The projection of z-scored features, with squares that sum to 1."""
    omega = model.classifier.projection * model.feature_spread
    return omega / (np.linalg.norm(omega) or 1)


def _filter_name(feature: Column) -> str:
    return FILTER_NAMES.get(feature.kind) or FILTER_NAMES.get(
        feature.kind.split("-")[0], feature.kind
    )


def _scale_name(sigma: float) -> str:
    return "single pixel" if sigma < 1 else f"{sigma:g} px"


def _feature_name(model: Model, feature: Column) -> str:
    if feature.source is None:
        return f"{_filter_name(feature)}, {_scale_name(feature.sigma)}"
    if feature.kind == "raw":
        return channel_names(model)[feature.source]
    mixed = model.extractor.channels.mixing is not None
    source = f"component {feature.source + 1}" if mixed else channel_names(model)[feature.source]
    return f"{source}, {_filter_name(feature)}, {_scale_name(feature.sigma)}"
