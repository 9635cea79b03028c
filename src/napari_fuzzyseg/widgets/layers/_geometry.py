"""Where layers lie: between the viewer's world and an image's pixels."""

import itertools
from collections.abc import Iterable

import numpy as np
from napari import Viewer
from napari.layers import Layer, Shapes
from skimage import draw

from napari_fuzzyseg.project import Frame, Picture

FILLED = 0.95  # of the canvas, as by napari's own reset


def frame_of(layer: Layer) -> Frame:
    """Rotation and shear are folded into the affine, so that axes can be dropped from it."""
    size, scale, shift = layer.ndim, np.array(layer.scale, float), np.array(layer.translate, float)
    corners = (np.vstack([np.eye(size), np.zeros(size)]) - shift) / scale
    world = np.array([layer.data_to_world(corner) for corner in corners])
    affine = np.eye(size + 1)
    affine[:-1, :-1], affine[:-1, -1] = (world[:-1] - world[-1]).T, world[-1]
    if np.allclose(affine, np.eye(size + 1), atol=1e-7):
        affine = np.eye(size + 1)
    sizes = [(1 * u).to("um").magnitude if u.is_compatible_with("um") else 1 for u in layer.units]
    units = [str(unit) for unit in layer.units]
    return Frame(scale.tolist(), shift.tolist(), affine.tolist(), units, [float(s) for s in sizes])


def grid_point(picture: Picture, world: Iterable[float]) -> dict[str, float]:
    """A position in the viewer, in the image's pixels by axis."""
    frame, size = picture.frame, len(picture.layer_axes)
    placed = np.linalg.solve(frame.affine, [*([0.0] * size + list(world))[-size:], 1])[:-1]
    return dict(zip(picture.layer_axes, (placed - frame.translate) / frame.scale, strict=True))


def view_centre(viewer: Viewer, picture: Picture) -> dict[str, float]:
    """The image's pixel in the middle of the canvas."""
    world, displayed = np.array(viewer.dims.point, float), list(viewer.dims.displayed)
    world[displayed] = viewer.scene.camera.center[-len(displayed) :]
    return grid_point(picture, world)


def world_point(picture: Picture, point: dict[str, float]) -> np.ndarray:
    frame, index = picture.frame, [point.get(axis, 0) for axis in picture.layer_axes]
    return (np.array(frame.affine) @ [*np.multiply(index, frame.scale) + frame.translate, 1])[:-1]


def fit_view(viewer: Viewer, picture: Picture) -> None:
    """Fill the canvas with this image. napari's reset also makes room for the hidden ones."""
    axes, dims, camera = picture.layer_axes, viewer.dims, viewer.scene.camera
    sizes = dict(zip(picture.part_axes, picture.parts[0].shape, strict=True))
    ends = itertools.product(*((0, sizes[axis] - 1) for axis in axes))
    corners = [world_point(picture, dict(zip(axes, end, strict=True))) for end in ends]
    spans = dict(enumerate(np.sort(corners, axis=0)[[0, -1]].T, dims.ndim - len(axes)))
    for index in spans.keys() - dims.displayed:
        dims.set_point(index, np.clip(dims.point[index], *spans[index]))
    viewer.reset_view()
    if dims.ndisplay == 2 and spans.keys() >= {*dims.displayed}:
        shown = np.array([spans[index] for index in dims.displayed])
        if (extent := np.ptp(shown, axis=1)).all():
            camera.center = shown.mean(axis=1).tolist()
            camera.zoom = FILLED * float(np.min(viewer.canvas.size / extent))


def set_visible(layer: Layer, visible: bool) -> None:
    if layer.visible != visible:  # napari would redraw the layer even for the same value
        layer.visible = visible


def move(layer: Layer, picture: Picture) -> None:
    """Put a layer of strokes or results on the image."""
    layer.axis_labels = tuple(picture.shown_axes)
    for name, value in picture.placement(picture.shown_axes).items():
        setattr(layer, name, value)


def shape_points(layer: Shapes, picture: Picture) -> np.ndarray:
    """The grid coordinates under the selected shapes, or under all if none is selected."""
    axes, shape, found = picture.grid_axes, picture.strokes.shape, []
    plane = [axes.index(axis) for axis in "YX"]
    units = zip(layer.units[::-1], picture.frame.units[::-1], strict=False)
    sizes = [(1 * own).to(to).magnitude if own.is_compatible_with(to) else 1 for own, to in units]
    to_image = np.array([1] * (layer.ndim - len(sizes)) + sizes[::-1])
    for index in sorted(layer.selected_data) or range(len(layer.data)):
        places = [grid_point(picture, to_image * layer.data_to_world(v)) for v in layer.data[index]]
        corners = np.array([[place[axis] for axis in axes] for place in places])
        pixels = _raster(layer.shape_type[index], corners[:, plane], [shape[i] for i in plane])
        points = np.tile(corners[0].round().astype(int), (len(pixels), 1))
        points[:, plane] = pixels
        found.append(points[~(points // shape).any(axis=1)])
    if not sum(map(len, found)):
        raise ValueError(f"No shape of {layer.name!r} lies on the image {picture.name!r}.")
    return np.concatenate(found)


def _raster(kind: str, corners: np.ndarray, shape: list[int]) -> np.ndarray:
    if kind in ("line", "path"):
        ends = itertools.pairwise(corners.round().astype(int))
        return np.vstack([np.column_stack(draw.line(*a, *b)) for a, b in ends])
    if kind == "ellipse":  # stored as the corners of the box around it
        angles = np.linspace(0, 2 * np.pi, 100)[:, None]
        first, second = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
        corners = corners.mean(axis=0) + np.cos(angles) * first + np.sin(angles) * second
    return np.column_stack(draw.polygon(corners[:, 0], corners[:, 1], shape))
