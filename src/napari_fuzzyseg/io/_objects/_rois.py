"""The zip of ImageJ ROIs that Fiji's ROI Manager opens."""

import zipfile
from pathlib import Path

import numpy as np

from napari_fuzzyseg._core import replacing
from napari_fuzzyseg.objects import Objects, Outline, Progress

# A polygon's coordinates and their count are 16-bit. A composite ROI's are floats.
LARGEST_SHORT = 32767
MOVE_TO, LINE_TO, CLOSE = 0, 1, 4  # the steps of a Java path


def write_rois(objects: Objects, path: Path, progress: Progress | None) -> None:
    sizes = dict.fromkeys("TZ", 1) | dict(zip(objects.axes, objects.labels.shape, strict=True))
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for outline in objects.outlines(progress):
            name, place = _name_and_place(outline, sizes["T"], sizes["Z"])
            archive.writestr(f"{name}.roi", _encoded(outline, name, place, objects.class_color))


def _name_and_place(outline: Outline, n_times: int, depth: int) -> tuple[str, tuple[int, int]]:
    """ImageJ counts slices and frames from 1, and takes 0 for any."""
    z, time = outline.z + 1, outline.time + 1
    if depth > 1:
        return f"{outline.object}-z{z}", (z, time)
    if n_times > 1:  # In a plain movie, the ROI Manager goes by a name of just this pattern.
        return f"{time:05}-frame-{outline.object:05}", (0, time)
    return str(outline.object), (0, 0)


def _encoded(outline: Outline, name: str, place: tuple[int, int], color: str) -> bytes:
    from roifile import ROI_TYPE, ImagejRoi

    rings = [ring for piece in outline.pieces for ring in piece]
    corners = np.concatenate(rings)
    roi = ImagejRoi(name=name, stroke_color=bytes.fromhex("ff" + color[1:7]))
    roi.z_position, roi.t_position = place
    roi.left, roi.top = corners.min(axis=0).clip(max=LARGEST_SHORT).tolist()
    roi.right, roi.bottom = corners.max(axis=0).clip(max=LARGEST_SHORT).tolist()
    if len(rings) == 1 and max(corners.max(), len(corners)) <= LARGEST_SHORT:
        roi.roitype, roi.n_coordinates = ROI_TYPE.TRACED, len(corners)
        roi.integer_coordinates = corners - (roi.left, roi.top)
    else:
        steps = [np.c_[np.where(np.arange(len(ring)), LINE_TO, MOVE_TO), ring] for ring in rings]
        path = np.concatenate([np.append(step, CLOSE) for step in steps]).astype(np.float32)
        roi.roitype, roi.multi_coordinates, roi.shape_roi_size = ROI_TYPE.RECT, path, len(path)
    return roi.tobytes()
