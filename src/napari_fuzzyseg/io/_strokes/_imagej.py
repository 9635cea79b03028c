"""ImageJ ROIs: one .roi file, the zip that the ROI Manager saves, or the overlay of a TIFF."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
import tifffile
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from .._refusals import FileError, refusing, warn
from ._drawing import SPLINE_STEPS, Shape, ShapeKind, ellipse, spline, strokes_from, widened
from ._file import StrokeFile
from ._label_image import count_shades
from ._limits import (
    FEW_CLASSES,
    MAX_TEXT_BYTES,
    require_few_points,
    require_few_shapes,
    require_small,
)
from ._target import ImportedStrokes, Target, clean_name

# The ROI Manager names a ROI by its slice, if any, and its centre.
_AUTOMATIC_NAME = re.compile(r"(?:(\d{4,6})-)?\d{4,6}-\d{4,6}(?:-\d{1,3})*|")
_NUMBERED = re.compile(r"(.+)[-_ ]([0-9]{1,6})")
_LINES = ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE, ROI_TYPE.ANGLE
_POLYGONS = ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED
_CURVE_STEPS = np.linspace(0, 1, 17)[1:, None]
# They explain a picture, and mark no pixels.
_LEFT_OUT = {
    ROI_SUBTYPE.TEXT: "text",
    ROI_SUBTYPE.ARROW: "arrows",
    ROI_SUBTYPE.IMAGE: "image overlays (which the overlay brush paints)",
}
_SCALE_BARS = ("|SB|", "|CB|")  # the names that ImageJ gives to the parts of its bars
_COUNTER_COLORS = "#ffff00 #ff00ff #00ffff #ffc800 #00ff00 #0000ff #ffffff #404040 #ffafaf #c0c0c0"


class _Part(NamedTuple):
    kind: ShapeKind
    paths: list[np.ndarray]
    position: int = 0  # in the stack, from 1, where points have their own
    counter: int | None = None  # of the multi-point tool


def read(file: StrokeFile, target: Target) -> ImportedStrokes | None:
    name = file.path.name
    loaded = _overlay(file.path, target) if file.is_tiff else list(_load(file))
    if loaded is None:
        return None
    rois = _without_legends(loaded, name)
    require_few_points(sum(map(_n_corners, rois)), name)
    colors = [roi.hexcolor(roi.stroke_color) or roi.hexcolor(roi.fill_color) for roi in rois]
    names = _class_names(rois, colors)
    counters = [set(roi.counters.tolist()) for roi in rois if roi.counters is not None]
    by_counter = any(len(used) > 1 or (any(used) and not names) for used in counters)
    counter_colors, shapes = dict(enumerate(_COUNTER_COLORS.split())), []
    with np.errstate(all="ignore"):  # Coordinates that are not finite are refused further on.
        for roi, own, color in zip(rois, names or ["ROI"] * len(rois), colors, strict=True):
            for kind, paths, position, counter in _parts(roi):
                if by_counter and counter is not None:
                    own, color = f"Counter {counter}", counter_colors.get(counter)
                shapes.append(Shape(kind, paths, _plane(roi, position, target, name), own, color))
        strokes = strokes_from(shapes, target, name)
    if len(rois) > 1 and not names and not by_counter:
        warn(
            f"The ROIs in {name} form one class. To tell classes apart, give them groups, "
            "names or colours in the ROI Manager."
        )
    planes = {(roi.t_position, roi.z_position, _slice_number(roi, target)) for roi in rois}
    if target.sizes["T"] == target.sizes["Z"] == 1 and len(planes - {(0, 0, 0)}) > 1:
        warn(
            f"The ROIs in {name} were drawn on several planes, but {target.path.name} has one. "
            "All are put on it; check that the two belong together."
        )
    return strokes


def _load(file: StrokeFile) -> Iterator[ImagejRoi]:
    path, members = file.path, file.members(".roi")
    require_small(path.stat().st_size, MAX_TEXT_BYTES, path.name)
    if not members:
        yield _named(path.read_bytes(), path.stem)
        return
    require_few_shapes(len(members), path.name)
    require_small(sum(member.file_size for member in members), MAX_TEXT_BYTES, path.name)
    with zipfile.ZipFile(path) as archive:
        for member in members:
            with archive.open(member) as stream:
                yield _named(stream.read(member.file_size), PurePosixPath(member.filename).stem)


def _overlay(path: Path, target: Target) -> list[ImagejRoi] | None:
    """The ROIs of a TIFF, unless it has none, or its pixels are the strokes."""
    with refusing(path, "TIFF"), tifffile.TiffFile(path) as tiff:
        tag = tiff.pages.first.tags.valueof("IJMetadata") or {}
    overlay, selection = (
        [found] if isinstance(found, bytes) else list(found)
        for found in (tag.get("Overlays", []), tag.get("ROI", []))
    )
    if not overlay and not selection:
        return None
    if not (target.path.is_file() and path.samefile(target.path)):
        n_shades, is_flat = count_shades(path)
        if 1 < n_shades <= FEW_CLASSES or (n_shades > 1 and is_flat and not overlay):
            if overlay:
                warn(
                    f"The pixels of {path.name} are read as strokes, and its overlay is not. To "
                    "use that, save it: Image > Overlay > To ROI Manager, then More > Save."
                )
            return None
        if is_flat and n_shades > 1:
            warn(
                f"The overlay of {path.name} is read as strokes, and its pixels are not. To use "
                "those, save it again after Image > Overlay > Remove Overlay."
            )
    if overlay and not set(selection) <= set(overlay):
        warn(f"The selection in {path.name} is left out. To use it, add it to the overlay.")
    require_few_shapes(len(overlay), path.name)
    return [_named(data, "") for data in overlay or selection]


def _without_legends(rois: list[ImagejRoi], file: str) -> list[ImagejRoi]:
    rois = [roi for roi in rois if roi.name not in _SCALE_BARS]
    if kinds := [kind for key, kind in _LEFT_OUT.items() if any(r.subtype == key for r in rois)]:
        warn(f"In {file}, {' and '.join(kinds)} are no strokes, and are left out.")
    return [roi for roi in rois if roi.subtype not in _LEFT_OUT]


def _named(data: bytes, fallback: str) -> ImagejRoi:
    roi = ImagejRoi.frombytes(data)
    roi.name = clean_name(roi.name or fallback)
    return roi


def _width(roi: ImagejRoi) -> float:
    return (roi.float_stroke_width or roi.stroke_width) if roi.roitype in _LINES else 0


def _n_corners(roi: ImagejRoi) -> int:
    """At most, once a wide line has round joints and a curve has been followed."""
    stored = 0 if roi.integer_coordinates is None else len(roi.integer_coordinates)
    stored *= SPLINE_STEPS if roi.options & ROI_OPTIONS.SPLINE_FIT else 1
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


def _stack_position(roi: ImagejRoi) -> int:
    """From 1, or 0 for none. It counts the channels first, then the slices, then the frames."""
    automatic = _AUTOMATIC_NAME.fullmatch(roi.name)
    return max(0, roi.position) or (int(automatic[1] or 0) if automatic else 0)


def _slice_number(roi: ImagejRoi, target: Target) -> int:
    """From 1, with all channels of a plane counted as one; 0 for none."""
    is_in_hyperstack = roi.c_position or roi.z_position or roi.t_position
    return 0 if is_in_hyperstack else -(-_stack_position(roi) // target.n_channel_planes)


def _plane(roi: ImagejRoi, position: int, target: Target, file: str) -> tuple[int, int]:
    """T and Z from 0. ImageJ counts them from 1, and writes 0 for no position."""
    n_times, depth = target.sizes["T"], target.sizes["Z"]
    if n_times == depth == 1:
        return 0, 0
    t, z = roi.t_position, roi.z_position
    if position or not (t or z):
        if position := position or _stack_position(roi):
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


def _parts(roi: ImagejRoi) -> Iterator[_Part]:
    corner, size = np.array([[roi.left, roi.top], [roi.right - roi.left, roi.bottom - roi.top]])
    if roi.subpixelrect:
        corner, size = np.array([[roi.xd, roi.yd], [roi.widthd, roi.heightd]])
    if roi.multi_coordinates is not None:
        yield _Part("area", _rings(roi.multi_coordinates.tolist()))
    elif roi.roitype == ROI_TYPE.OVAL:
        yield _Part("area", [ellipse(corner + size / 2, size / 2)])
    elif roi.roitype == ROI_TYPE.RECT:
        yield _Part("area", [_rectangle(corner, size, roi.rounded_rect_arc_size)])
    elif roi.roitype == ROI_TYPE.POINT:
        yield from _points(roi)
    elif roi.roitype in _LINES:
        # Lines and points are counted from pixel centres, and areas from pixel corners.
        path = _path(roi) + 0.5
        is_wide = _width(roi) > 1 and len(path) > 1
        yield _Part("union", widened(path, _width(roi))) if is_wide else _Part("line", [path])
    elif roi.roitype in _POLYGONS:
        yield _Part("area", [_path(roi)])
    else:
        raise ValueError(f"{roi.name!r} is of the unknown type {int(roi.roitype)}")


def _path(roi: ImagejRoi) -> np.ndarray:
    """A fitted ROI stores only the nodes of its spline."""
    nodes = np.asarray(roi.coordinates(), np.float64)
    is_fitted = roi.options & ROI_OPTIONS.SPLINE_FIT
    return spline(nodes, is_closed=roi.roitype in _POLYGONS) if is_fitted else nodes


def _points(roi: ImagejRoi) -> Iterator[_Part]:
    """One part for each counter and plane."""
    points = np.asarray(roi.coordinates(), np.float64) + 0.5
    keys = np.zeros((len(points), 2), np.int64)
    if roi.counters is not None and roi.counter_positions is not None:
        keys[:] = np.c_[roi.counters, roi.counter_positions]
    order = np.lexsort(keys.T[::-1])
    used, starts = np.unique(keys[order], axis=0, return_index=True)
    for (counter, position), part in zip(
        used.tolist(), np.split(points[order], starts[1:]), strict=False
    ):
        yield _Part("points", [part], position, counter)


def _rectangle(corner: np.ndarray, size: np.ndarray, rounding: int) -> np.ndarray:
    radii = np.minimum(max(0, rounding), size) / 2
    quarters = np.repeat([[1, 1], [0, 1], [0, 0], [1, 0]], 16, axis=0)
    return ellipse(corner + radii + quarters * (size - 2 * radii), radii, len(quarters))


def _rings(path: list[float]) -> list[np.ndarray]:
    """Java's path codes: 0 moves, 1 to 3 draw a curve of that degree, and 4 closes.

    The brush tool makes these. roifile does not follow the curves that joined ovals have.
    """
    rings: list[list[tuple[float, float]]] = []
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
