"""The prototypes as a grid or mesh, with one statistic at a time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.segment import Segmenter, model_of

from ._common import (
    add_legend,
    channel_names,
    class_colors,
    display_colors,
    name_style,
    new_figure,
    survey_of,
)

MAP_GID = "prototype-map"  # marks the axes whose coordinates are the layout's column and row
MOST_PLANES, MOST_NUMBERS = 16, 150
UNIT_SIZE = 0.9
TITLES = {
    "colors": "Similarity colours",
    "image": "The image's own colours",
    "labels": "Label vectors",
    "distance": "Distance map",
    "u-map": "U-map",
    "distance-addition": "Distance-addition map",
    "hits": "Hits",
    "error": "Quantisation error",
    "ap": "AP matrix",
    "glyphs": "Prototype glyphs",
}


def plot_map(segmenter: Segmenter, view: str = "colors") -> Figure:
    """Draw the prototypes in their layout.

    `view` is "colors", "image", "labels", "distance", "u-map", "distance-addition", "hits",
    "error", "ap" or "glyphs".
    """
    if view not in TITLES:
        raise ValueError(f"view must be one of {', '.join(TITLES)}, not {view!r}.")
    model, figure = model_of(segmenter), new_figure()
    axes = _frame(figure.add_subplot(), model, TITLES[view])
    if view == "colors":
        _units(axes, model, facecolors=model.colors)
        _numbers(axes, model)
    elif view == "image":
        if model.appearance is None:
            raise ValueError("This model holds no colours of its prototypes. Train it again.")
        _units(axes, model, facecolors=display_colors(model, model.appearance))
    elif view == "labels":
        _bars(axes, model, model.classifier.label_vectors, class_colors(model), outline=0.3)
        add_legend(figure, model)
    elif view == "glyphs":
        values = _components(model)[0]
        heights = (values - values.min(axis=0)) / np.ptp(values, axis=0).clip(1e-12)
        _bars(axes, model, heights, np.full((values.shape[1], 3), 0.25), outline=0)
    else:
        _shade(figure, axes, model, view)
    return figure


def plot_component_planes(segmenter: Segmenter) -> Figure:
    """One map per channel, shaded by its value; of many channels, the 16 that vary most."""
    model, figure = model_of(segmenter), new_figure()
    values, names = _components(model)
    shown = np.sort(np.argsort(-values.std(axis=0), kind="stable")[:MOST_PLANES])
    columns = math.ceil(math.sqrt(len(shown)))
    for number, index in enumerate(shown, 1):
        axes = _frame(figure.add_subplot(-(-len(shown) // columns), columns, number), model, "")
        axes.set_title(names[index], **name_style())
        _units(axes, model, array=values[:, index], cmap="magma")
    figure.suptitle("Component planes (bright is high)")
    return figure


def unit_values(model: Model, view: str) -> tuple[np.ndarray, str]:
    """One number per prototype, and what it is."""
    survey, apart = (
        survey_of(model),
        cdist(model.classifier.prototypes, model.classifier.prototypes),
    )
    ends = survey.edges.ravel()
    lengths = np.bincount(ends, apart[tuple(survey.edges.T)].repeat(2), len(apart))
    local = lengths / np.bincount(ends, minlength=len(apart)).clip(1), "mean distance to neighbours"
    return {
        "distance": local,
        "u-map": local,
        "distance-addition": (apart.sum(axis=1), "summed distance to all prototypes"),
        "hits": (survey.hits, "sampled pixels won"),
        "error": (survey.errors, "summed distance of the pixels won"),
        "ap": (survey.assigned, "soft assignments, summed"),
    }[view]


def _shade(figure: Figure, axes: Axes, model: Model, view: str) -> None:
    values, meaning = unit_values(model, view)
    survey, size = survey_of(model), 0.55 if view == "u-map" else UNIT_SIZE
    units = _units(axes, model, size, array=values, cmap="viridis")
    if view == "u-map" and len(survey.edges):
        lengths = np.linalg.norm(
            np.diff(model.classifier.prototypes[survey.edges], axis=1)[:, 0], axis=1
        )
        units.set_clim(lengths.min(), lengths.max())
        middles = survey.layout[survey.edges].mean(axis=1)
        _discs(axes, middles, 0.4, array=lengths, cmap="viridis", norm=units.norm)
        meaning = "distance between neighbours"
    figure.colorbar(units, ax=axes, shrink=0.7, label=meaning)


def _components(model: Model) -> tuple[np.ndarray, list[str]]:
    if model.appearance is not None:
        return model.appearance, channel_names(model)
    return model.classifier.prototypes, [
        f"axis {n + 1}" for n in range(model.classifier.prototypes.shape[1])
    ]


def _frame(axes: Axes, model: Model, title: str) -> Axes:
    survey = survey_of(model)
    (top, left), (bottom, right) = survey.layout.min(axis=0) - 0.7, survey.layout.max(axis=0) + 0.7
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", title=title, gid=MAP_GID)
    axes.set_axis_off()
    links = survey.layout[survey.edges][..., ::-1]
    axes.add_collection(LineCollection(list(links), colors="0.75", linewidths=0.7, zorder=0))
    return axes


def _units(axes: Axes, model: Model, size: float = UNIT_SIZE, **paint: object) -> EllipseCollection:
    return _discs(axes, survey_of(model).layout, size, **paint)


def _numbers(axes: Axes, model: Model) -> None:
    dark = model.colors @ [0.3, 0.6, 0.1] < 0.5
    for number, (y, x) in enumerate(survey_of(model).layout if len(dark) <= MOST_NUMBERS else ()):
        ink = "white" if dark[number] else "black"
        axes.text(x, y, str(number), c=ink, size=6, alpha=0.8, ha="center", va="center")


def _discs(axes: Axes, places: np.ndarray, size: float, **paint: object) -> EllipseCollection:
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=places[:, ::-1], offset_transform=axes.transData
    )
    discs.set(edgecolor="0.4", linewidth=0.4, **paint)
    axes.add_collection(discs, autolim=False)
    return discs


def _bars(
    axes: Axes, model: Model, heights: np.ndarray, colors: np.ndarray, outline: float
) -> None:
    """A small bar plot of (prototype, bar) heights in [0, 1] inside each unit."""
    _units(axes, model, facecolors=0.8 + 0.2 * model.colors)
    layout, count, side = survey_of(model).layout, heights.shape[1], 0.62
    left = layout[:, 1:] + side * (np.arange(count) / count - 0.5)
    base = np.broadcast_to(layout[:, :1] + side / 2, left.shape)
    right, top = left + side / count, base - side * heights.clip(0.03)
    corners = np.array([(left, base), (right, base), (right, top), (left, top)]).reshape(4, 2, -1)
    fills = np.tile(colors, (len(layout), 1))
    bars = list(corners.transpose(2, 0, 1))
    axes.add_collection(PolyCollection(bars, fc=fills, ec="0.3", lw=outline))
