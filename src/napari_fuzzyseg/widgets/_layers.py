"""Reading napari's layers: their arrays, axes and place, and the strokes that they hold."""

import itertools
from typing import Any

import numpy as np
from napari.layers import Image, Layer, Shapes
from napari.utils import CyclicLabelColormap
from skimage import draw

from napari_fuzzyseg.color import to_rgb
from napari_fuzzyseg.project import Frame, Part, Picture

from ._samples import KEY

SHORTEST_CYCLE = 32
_ASKED = {
    3: ["CYX", "ZYX", "TYX", "YXC"],
    4: ["CZYX", "ZCYX", "TCYX", "TZYX", "CTYX", "ZYXC", "TYXC"],
    5: ["TCZYX", "TZCYX", "CTZYX", "TZYXC"],
}


def notes(layer: Layer) -> dict[str, Any]:
    """What this plugin's readers and samples have noted on a layer."""
    return layer.metadata.get(KEY, {})


def is_source(layer: Layer) -> bool:
    return isinstance(layer, Image) and "result" not in notes(layer)


def part_of(layer: Image) -> Part:
    noted, levels = notes(layer), list(layer.data) if layer.multiscale else [layer.data]
    path = noted.get("path") or layer.source.path
    keys = "channel", "channel_names", "scene", "scene_names"
    within = {key: noted[key] for key in keys if key in noted}
    return Part(layer.name, levels, layer.rgb, path and str(path), **within)


def axes_choices(layer: Image) -> list[str]:
    choices = _ASKED.get(layer.ndim + layer.rgb, ["YX"])
    return [axes for axes in choices if axes.endswith("C") or not layer.rgb]


def known_axes(layer: Image) -> str | None:
    """The axes of a layer's array, unless that would be a guess."""
    colours = "C" * layer.rgb
    labelled = "".join(str(label)[:1].upper() for label in layer.axis_labels)
    if "axes" in notes(layer):
        return notes(layer)["axes"]
    if layer.ndim == 2:
        return "YX" + colours
    named = labelled + colours
    return named if len(set(named)) == len(named) and {*"YX"} <= {*named} <= {*"TCZYX"} else None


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


def grid_point(picture: Picture, world: Any) -> dict[str, float]:
    """A position in the viewer, in the image's pixels by axis."""
    frame, size = picture.frame, len(picture.layer_axes)
    placed = np.linalg.solve(frame.affine, [*([0.0] * size + list(world))[-size:], 1])[:-1]
    return dict(zip(picture.layer_axes, (placed - frame.translate) / frame.scale, strict=True))


def view_centre(viewer: Any, picture: Picture) -> dict[str, float]:
    """The image's pixel in the middle of the canvas."""
    world, displayed = np.array(viewer.dims.point, float), list(viewer.dims.displayed)
    world[displayed] = viewer.scene.camera.center[-len(displayed) :]
    return grid_point(picture, world)


def world_point(picture: Picture, point: dict[str, float]) -> np.ndarray:
    frame, index = picture.frame, [point.get(axis, 0) for axis in picture.layer_axes]
    return (np.array(frame.affine) @ [*np.multiply(index, frame.scale) + frame.translate, 1])[:-1]


def label_colors(colors: dict[int, str]) -> CyclicLabelColormap:
    """These colours by id, as the shortest cycle in which no two ids meet.

    napari's direct colormap would compile on the interface thread, for seconds.
    """
    cycles = itertools.count(max(len(colors), SHORTEST_CYCLE))
    cycle = next(n for n in cycles if len({k % n for k in colors}) == len(colors))
    table = np.ones((cycle + 1, 4))
    table[0] = 0
    for k, color in colors.items():
        table[(k - 1) % cycle + 1, :3] = to_rgb(color)
    return CyclicLabelColormap(colors=table)


def set_visible(layer: Layer, visible: bool) -> None:
    if layer.visible != visible:  # napari would redraw the layer even for the same value
        layer.visible = visible


def move(layer: Layer, placement: dict[str, Any]) -> None:
    """Put a layer where `Picture.placement` says."""
    for name, value in placement.items():
        setattr(layer, name, value)


def shape_points(layer: Shapes, picture: Picture) -> np.ndarray:
    """The grid coordinates under the selected shapes, or under all if none is selected."""
    axes, shape, found = picture.grid_axes, picture.strokes.shape, []
    plane = [axes.index(axis) for axis in "YX"]
    for index in sorted(layer.selected_data) or range(len(layer.data)):
        places = [grid_point(picture, layer.data_to_world(v)) for v in layer.data[index]]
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
