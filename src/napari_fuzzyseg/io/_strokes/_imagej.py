"""ImageJ ROIs: one .roi file, or the zip that the ROI Manager saves."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from roifile import ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from .._refusals import FileError, warn
from ._archives import members_of
from ._limits import MAX_TEXT_BYTES, require_few_points, require_few_shapes, require_small
from ._outlines import ellipse, widened
from ._shapes import Shape, strokes_from
from ._target import ImportedStrokes, Target, clean_name

# The ROI Manager names a ROI by its slice, if any, and its centre.
_AUTOMATIC_NAME = re.compile(r"(?:(\d{4,6})-)?\d{4,6}-\d{4,6}(?:-\d{1,3})*|")
_NUMBERED = re.compile(r"(.+)[-_ ]([0-9]{1,6})")
_LINES = ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE, ROI_TYPE.ANGLE
_CURVE_STEPS = np.linspace(0, 1, 17)[1:, None]


def read(path: Path, target: Target) -> ImportedStrokes:
    rois = [roi for roi in _load(path) if roi.subtype not in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE)]
    require_few_points(sum(map(_n_corners, rois)), path.name)
    colors = [roi.hexcolor(roi.stroke_color) or roi.hexcolor(roi.fill_color) for roi in rois]
    names = _class_names(rois, colors)
    with np.errstate(all="ignore"):  # Coordinates that are not finite are refused further on.
        shapes = [
            Shape(kind, paths, _plane(roi, position, target, path.name), name, color)
            for roi, name, color in zip(rois, names or ["ROI"] * len(rois), colors, strict=True)
            for kind, paths, position in _parts(roi)
        ]
        strokes = strokes_from(shapes, target, path.name)
    if not names and len(rois) > 1:
        warn(
            f"The ROIs in {path.name} form one class. To tell classes apart, give them groups, "
            "names or colours in the ROI Manager."
        )
    return strokes


def _load(path: Path) -> Iterator[ImagejRoi]:
    require_small(path.stat().st_size, MAX_TEXT_BYTES, path.name)
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            yield _named(path.read_bytes(), path.stem)
            return
        archive = zipfile.ZipFile(file)
        members = members_of(archive, ".roi")
        require_few_shapes(len(members), path.name)
        require_small(sum(member.file_size for member in members), MAX_TEXT_BYTES, path.name)
        for member in members:
            with archive.open(member) as stream:
                yield _named(stream.read(member.file_size), PurePosixPath(member.filename).stem)


def _named(data: bytes, fallback: str) -> ImagejRoi:
    roi = ImagejRoi.frombytes(data)
    roi.name = clean_name(roi.name or fallback)
    return roi


def _width(roi: ImagejRoi) -> float:
    return (roi.float_stroke_width or roi.stroke_width) if roi.roitype in _LINES else 0


def _n_corners(roi: ImagejRoi) -> int:
    """At most, once a wide line has round joints and a curve has been followed."""
    stored = 0 if roi.integer_coordinates is None else len(roi.integer_coordinates)
    return stored * (20 if _width(roi) > 1 else 1) + 3 * max(0, roi.shape_roi_size)


def _class_names(rois: list[ImagejRoi], colors: list[str | None]) -> list[str] | None:
    """ImageJ has no classes, so people use groups, names or colours."""
    if any(roi.group for roi in rois):
        return [f"Group {roi.group}" for roi in rois]
    names = ["" if _AUTOMATIC_NAME.fullmatch(roi.name) else roi.name for roi in rois]
    if any(names):
        return _without_numbering(names)
    return [color or "ROI" for color in colors] if len(set(colors)) > 1 else None


def _without_numbering(names: list[str]) -> list[str]:
    """Joins "fat" with "fat-1", and "fat 1" with "fat 2" if every class is counted from 1."""
    numbered = {name: found for name in names if (found := _NUMBERED.fullmatch(name))}
    stems = {name: found[1] for name, found in numbered.items()}
    counted = {found[1] for found in numbered.values() if int(found[2]) <= 1}
    given = set(names) - {""}
    if len(counted) > 1 and all(stems.get(name) in counted for name in given):
        return [stems.get(name, name) for name in names]
    return [stems[name] if stems.get(name) in given else name for name in names]


def _plane(roi: ImagejRoi, position: int, target: Target, file: str) -> tuple[int, int]:
    """T and Z from 0. ImageJ counts them from 1, and writes 0 for no position."""
    n_times, depth = target.sizes["T"], target.sizes["Z"]
    if n_times == depth == 1:
        return 0, 0
    t, z = roi.t_position, roi.z_position
    if not (t or z):
        automatic = _AUTOMATIC_NAME.fullmatch(roi.name)
        position = position or (int(automatic[1] or 0) if automatic else 0)
        if position > 0:  # It counts the channels first, then the slices, then the frames.
            return divmod((position - 1) // target.n_channel_planes, depth)
    elif n_times == 1:
        t, z = 1, max(t, z)
    elif depth == 1:
        t, z = max(t, z), 1
    if not (t and z):
        raise FileError(
            f"The ROI {roi.name!r} in {file} does not say which plane of {target.path.name} it "
            "is on. Set its position under Properties in the ROI Manager."
        )
    return t - 1, z - 1


def _parts(roi: ImagejRoi) -> Iterator[tuple[Any, list[np.ndarray], int]]:
    """The kind, the paths and the stack position of each part."""
    corner, size = np.array([[roi.left, roi.top], [roi.right - roi.left, roi.bottom - roi.top]])
    if roi.subpixelrect:
        corner, size = np.array([[roi.xd, roi.yd], [roi.widthd, roi.heightd]])
    if roi.multi_coordinates is not None:
        yield "area", _rings(roi.multi_coordinates.tolist()), roi.position
    elif roi.roitype == ROI_TYPE.OVAL:
        yield "area", [ellipse(corner + size / 2, size / 2)], roi.position
    elif roi.roitype == ROI_TYPE.RECT:
        yield "area", [_rectangle(corner, size, roi.rounded_rect_arc_size)], roi.position
    elif roi.roitype == ROI_TYPE.POINT:
        points = np.asarray(roi.coordinates(), np.float64) + 0.5
        positions = np.full(len(points), roi.position)
        if roi.counter_positions is not None:
            positions = np.where(roi.counter_positions, roi.counter_positions, positions)
        order = np.argsort(positions)
        used, starts = np.unique(positions[order], return_index=True)
        for position, part in zip(used.tolist(), np.split(points[order], starts[1:]), strict=False):
            yield "points", [part], position
    elif roi.roitype in _LINES:
        # Lines and points are counted from pixel centres, and areas from pixel corners.
        path = np.asarray(roi.coordinates(), np.float64) + 0.5
        if _width(roi) > 1 and len(path) > 1:
            yield "union", widened(path, _width(roi)), roi.position
        else:
            yield "line", [path], roi.position
    else:
        yield "area", [np.asarray(roi.coordinates(), np.float64)], roi.position


def _rectangle(corner: np.ndarray, size: np.ndarray, rounding: int) -> np.ndarray:
    radii = np.minimum(max(0, rounding), size) / 2
    quarters = np.repeat([[1, 1], [0, 1], [0, 0], [1, 0]], 16, axis=0)
    return ellipse(corner + radii + quarters * (size - 2 * radii), radii, len(quarters))


def _rings(path: list[float]) -> list[np.ndarray]:
    """Java's path codes: 0 moves, 1 to 3 draw a curve of that degree, and 4 closes.

    The brush tool makes these. roifile does not follow the curves that joined ovals have.
    """
    rings: list[list[Any]] = []
    at = 0
    while at < len(path):
        code = int(path[at])
        count = {0: 1, 1: 1, 2: 2, 3: 3, 4: 0}[code]
        points = [(path[i], path[i + 1]) for i in range(at + 1, at + 1 + 2 * count, 2)]
        at += 1 + 2 * count
        if code == 0:
            rings.append([])
        if count > 1:
            curve = np.array([rings[-1][-1], *points])[:, None]
            while len(curve) > 1:
                curve = curve[:-1] * (1 - _CURVE_STEPS) + curve[1:] * _CURVE_STEPS
            points = curve[0].tolist()
        rings[-1] += points
    return [np.array(ring) for ring in rings]
