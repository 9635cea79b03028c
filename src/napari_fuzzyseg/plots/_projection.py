"""Samples, prototypes and class borders in the main axes of the learnt projection."""

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from skimage.measure import marching_cubes

from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.segment import Segmenter, model_of

from ._common import add_legend, class_colors, new_figure, survey_of

PLANE_STEPS, SPACE_STEPS = 160, 18
NEIGHBOURS = 8


def plot_projection(segmenter: Segmenter, dimensions: int = 2) -> Figure:
    """Painted pixels (dots), prototypes (stars) and class borders, in 2 or 3 dimensions.

    Where the model has more dimensions, the borders are those at the nearby samples' depth.
    """
    if dimensions not in (2, 3):
        raise ValueError(f"dimensions must be 2 or 3, not {dimensions!r}.")
    model, figure = model_of(segmenter), new_figure()
    survey, colors = survey_of(model), class_colors(model)
    every = np.vstack([survey.sample_places, model.classifier.prototypes])
    centre = every.mean(axis=0)
    variances, basis = np.linalg.eigh((every - centre).T @ (every - centre))
    basis = np.pad(basis[:, ::-1], ((0, 0), (0, 3)))[:, :dimensions]
    shown = (every - centre) @ basis
    samples, prototypes = np.split(shown, [len(survey.sample_places)])
    margin = 0.05 * np.ptp(shown, axis=0) + 1e-6
    steps = PLANE_STEPS if dimensions == 2 else SPACE_STEPS
    ticks = np.linspace(shown.min(axis=0) - margin, shown.max(axis=0) + margin, steps).T
    grid = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    found = _classes_at(model, grid.reshape(-1, dimensions), shown, every, basis)
    found = found.reshape(grid.shape[:-1])

    axes: Axes3D = figure.add_subplot(projection="3d" if dimensions == 3 else None)
    if dimensions == 2:
        extent = (*ticks[0, [0, -1]], *ticks[1, [0, -1]])
        axes.imshow(0.8 + 0.2 * colors[found.T], extent=extent, origin="lower", aspect="auto")
        for k in np.unique(found) if np.ptp(found) else ():
            axes.contour(*ticks, k == found.T, [0.5], colors="0.45", linewidths=0.6)
    else:
        _draw_walls(axes, found, ticks)
        axes.set_zlabel("axis 3")
        axes.locator_params(nbins=4)
        axes.set_box_aspect(None, zoom=0.9)
    axes.scatter(*samples.T, s=10, c=colors[survey.sample_classes], ec="0.3", lw=0.2)
    owners = colors[model.classifier.label_vectors.argmax(axis=1)]
    axes.scatter(*prototypes.T, s=90, c=owners, marker="*", edgecolors="black", linewidths=0.5)
    kept = variances[-dimensions:].sum() / (variances.sum() or 1)
    axes.set(
        title=f"Projection in {dimensions}-D ({kept:.0%} of the variance)",
        xlabel="axis 1",
        ylabel="axis 2",
    )
    add_legend(figure, model)
    return figure


def _draw_walls(axes: Axes3D, found: np.ndarray, ticks: np.ndarray) -> None:
    for k in np.unique(found)[1:]:
        inside = gaussian_filter((found == k).astype(float), 0.7)
        if inside.min() < 0.5 < inside.max():
            corners, faces, *_ = marching_cubes(inside, 0.5, spacing=ticks[:, 1] - ticks[:, 0])
            x, y, z = (corners + ticks[:, 0]).T
            axes.plot_trisurf(x, y, z, triangles=faces, color="0.6", alpha=0.1, linewidth=0)


def _classes_at(
    model: Model, points: np.ndarray, shown: np.ndarray, every: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Classify points of the drawing, taking the hidden coordinates from samples close by."""
    distances, nearest = KDTree(shown).query(
        points, list(range(1, min(NEIGHBOURS, len(shown)) + 1))
    )
    weights = 1 / (distances + 1e-9)
    hidden = (every - shown @ basis.T)[nearest]
    places = (
        points @ basis.T + (hidden * weights[..., None]).sum(axis=1) / weights.sum(axis=1)[:, None]
    )
    return model.classifier.memberships(places).argmax(axis=1)
