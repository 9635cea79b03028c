"""What the colours mean, and which classes the model finds alike."""

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from scipy.spatial.distance import pdist, squareform

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.color import into_space
from napari_fuzzyseg.models import hubert_gamma
from napari_fuzzyseg.segment import Segmenter, model_of, trained_state

from ._common import name_style, new_figure, short

MOST_PAIRS, MOST_NUMBERED_CLASSES = 5000, 12


def plot_color_embedding(segmenter: Segmenter) -> Figure:
    """The prototypes in the colour cube, and the Shepard plot of how well distances are kept."""
    (model, settings), figure = trained_state(segmenter), new_figure(6, 6)
    cube: Axes3D = figure.add_subplot(5, 1, (1, 3), projection="3d")
    cube.scatter(*model.colors.T, c=model.colors, s=45, depthshade=False, edgecolors="0.3")
    for letter, name in zip("xyz", ("red", "green", "blue"), strict=True):
        cube.set(**{f"{letter}label": name, f"{letter}lim": (0, 1), f"{letter}ticks": [0, 1]})
    cube.set_box_aspect((1, 1, 1), zoom=0.85)
    cube.set_title("Colour embedding")
    labels, looks = model.classifier.label_vectors, _profiled_looks(model)
    if settings.color_by != "labels" or model.facts.get("explored"):
        what, source = "prototypes", pdist(model.classifier.prototypes)
    elif looks is None:
        what, source = "label vectors", pdist(labels)
    else:
        what, source = "looks", pdist(labels / labels.sum(axis=1)[:, None].clip(1e-9) @ looks)
    target = pdist(into_space(model.colors, settings.color_space))
    step, axes = 1 + len(source) // MOST_PAIRS, figure.add_subplot(5, 1, (4, 5))
    axes.scatter(source[::step], target[::step], s=5, alpha=0.4, linewidths=0)
    axes.set(
        title=f"Shepard plot (r = {hubert_gamma(squareform(source), squareform(target)):.3f})",
        xlabel=f"distance between {what}",
        ylabel="distance between colours",
    )
    return figure


def plot_class_likeness(segmenter: Segmenter) -> Figure:
    """How alike each two classes are to the model, from 0 to 1."""
    model, figure = model_of(segmenter), new_figure()
    likeness, names = class_likeness(model), [short(name) for name in model.class_names]
    axes = figure.add_subplot(title="Which classes are alike")
    figure.colorbar(axes.imshow(likeness, cmap="Blues", vmin=0, vmax=1), shrink=0.7)
    axes.set_yticks(range(len(names)), names, **name_style())
    axes.set_xticks(range(len(names)), names, **name_style(), rotation=45, ha="right")
    if len(names) <= MOST_NUMBERED_CLASSES:
        for (row, column), value in np.ndenumerate(likeness):
            ink = "white" if value > 0.6 else "0.2"
            axes.text(column, row, f"{value:.2f}", c=ink, size=7, ha="center", va="center")
    return figure


def _profiled_looks(model: Model) -> np.ndarray | None:
    """Mean channel values and features. The projection would not do: it parts all classes alike."""
    if model.profile is None or model.likeness is None:
        return None
    values, features = np.hsplit(model.profile.means, [model.n_channels])
    return np.c_[values / np.sqrt(model.n_channels), features @ model.likeness.T]


def class_likeness(model: Model) -> np.ndarray:
    """From the classes' looks. A model of format 1 has only the overlap of their prototypes."""
    if (looks := _profiled_looks(model)) is not None:
        return np.exp(-squareform(pdist(looks, "sqeuclidean")) / 2)
    squares = squareform(pdist(model.classifier.prototypes, "sqeuclidean"))
    near = np.exp(-squares / (0.2 * squares.mean() or 1))
    overlap = model.classifier.label_vectors.T @ near @ model.classifier.label_vectors
    sizes = np.sqrt(overlap.diagonal()).clip(1e-12)
    return overlap / np.outer(sizes, sizes)
