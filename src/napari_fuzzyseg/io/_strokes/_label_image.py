"""Strokes as an image: its values are ids, its colours are classes, or each plane is a mask."""

import math
from pathlib import Path

import numpy as np

from napari_fuzzyseg._core import Array

from .._images import UNKNOWN_AXIS, OpenScene, Pixels, Scene, open_reader
from .._refusals import FileError, warn
from ._colors import from_colors, from_palette, hard_ids, picture_palette, tiff_palette
from ._file import StrokeFile
from ._limits import DENSE_PIXELS, MAX_ARRAY_BYTES, require_few_classes, require_small
from ._soft_edges import hardened, is_flat
from ._target import ImportedStrokes, Target, clean_name

Groups = list[list[int]]  # for each axis of the grid, the stored axis, if it has one

SAMPLED_SIDE = 2048
_PICTURES = "PNG", "BMP"


def read(file: StrokeFile, target: Target) -> ImportedStrokes:
    path = file.path
    opened, format = _open(path)
    scene = opened.get()
    groups, extra = _fit(scene, target, path.name)
    if format in _PICTURES and (palette := picture_palette(path)):
        return from_palette(palette[0].reshape(target.shape), palette[1], target, path.name)
    if extra is None:
        pixels = Pixels(opened, 0, groups)
        if not target.is_small:  # Training checks the values as it meets them.
            return ImportedStrokes(pixels.as_dask(target.axes))
        labels = _ids(pixels[...], path.name)
        colors = tiff_palette(path) if file.is_tiff else {}
        used = np.unique(labels).tolist() if colors else []
        return ImportedStrokes(labels, {}, {i: colors[i] for i in used if i and i in colors})
    pixels = Pixels(opened, 0, [[extra], *groups])
    require_few_classes(pixels.shape[0], path.name)
    if pixels.dtype.kind == "f":  # Fuzzy labels, with a plane for each class.
        is_small = math.prod(pixels.shape) <= DENSE_PIXELS
        return ImportedStrokes(pixels[...] if is_small else pixels.as_dask("C" + target.axes))
    is_picture = format in _PICTURES or scene.is_rgb
    if not is_picture and not target.is_small:
        return _from_large_masks(pixels, scene, extra, target, path.name)
    require_small(max(4, pixels.shape[0]) * math.prod(target.shape), MAX_ARRAY_BYTES, path.name)
    planes = pixels[...]
    if format in _PICTURES or (scene.is_rgb and not _is_masks_saved_as_rgb(planes)):
        return from_colors(planes, target, path.name)
    return _from_planes(planes, scene, extra, target, path.name)


def read_values(path: Path, target: Target) -> Pixels:
    """An image of one value a pixel, on the grid and unread."""
    opened = _open(path)[0]
    groups, extra = _fit(opened.get(), target, path.name)
    if extra is not None:
        raise _misfit(opened.get(), target, path.name)
    return Pixels(opened, 0, groups)


def count_shades(path: Path) -> tuple[int, bool]:
    """Of the middle of a file: how many values it has, and whether it is as flat as paint."""
    opened = _open(path)[0]
    axes, shape = opened.get().axes, opened.get().levels[0].shape
    order = sorted(range(len(shape)), key=lambda i: axes[i] in "YX")
    window = []
    for i in order:
        side = SAMPLED_SIDE if axes[i] in "YX" else 4
        start = max(0, (shape[i] - side) // 2)
        window.append(slice(start, start + side))
    sample = Pixels(opened, 0, [[i] for i in order])[tuple(window)]
    return len(np.unique(sample)), is_flat(sample)


def _open(path: Path) -> tuple[OpenScene, str]:
    reader = open_reader(path)
    opened = OpenScene(path, 0, reader)
    if reader.format == "JPEG":
        raise FileError(
            f"{path.name} is a JPEG, whose compression changes values along every edge. Save the "
            "strokes as PNG or TIFF. If this is the image, give it before the strokes."
        )
    names = reader.scene_names
    if len(names) > 1:
        listed = f"{len(names)} images ({', '.join(names[:8])}{', ...' * (len(names) > 8)})"
        cure = "Save the strokes as a file of their own."
        if reader.needs_choice:
            raise FileError(f"{path.name} holds {listed}, and any could be the strokes. {cure}")
        warn(f"{path.name} holds {listed}, and the first is read as strokes. If it is not: {cure}")
    # Ids are read as they are stored, but inks and the like must become red, green and blue.
    if opened.get().color_model and "C" in opened.get().axes:
        opened = OpenScene(path, 0, view=Scene.as_seen)
    return opened, reader.format


def _fit(scene: Scene, target: Target, name: str) -> tuple[Groups, int | None]:
    """The stored axis for each axis of the grid, and the one of colours or classes, if any."""
    shape = list(scene.levels[0].shape)
    long = [i for i, size in enumerate(shape) if size > 1]
    extras: list[int | None] = [None]
    if len(long) == sum(size > 1 for size in target.shape) + 1:
        extras = [*(i for i in reversed(long) if scene.axes[i] == "C"), long[0], long[-1]]
    # An image in an unusual order was named by its user, and its labels are stored like it.
    axes = scene.axes if target.axes.endswith("YX") else UNKNOWN_AXIS * len(shape)
    for extra in extras:
        places = target.match(axes, [1 if i == extra else size for i, size in enumerate(shape)])
        if places is not None:
            return [[places[axis]] if axis in places else [] for axis in target.axes], extra
    raise _misfit(scene, target, name)


def _misfit(scene: Scene, target: Target, name: str, more: str = "") -> FileError:
    return target.misfit(name, f"has shape {tuple(scene.levels[0].shape)}{more}")


def _ids(labels: np.ndarray, name: str) -> np.ndarray:
    ids = np.unique(labels[labels != 0])
    wrong = ids[
        ~np.isfinite(ids) | (ids < 0) | (ids != np.floor(ids)) | (ids.astype(float) > 2**63)
    ]
    if len(wrong):
        raise FileError(
            f"{name} holds the value {wrong[0]}. Use 0 for not painted and whole numbers above 0 "
            "for classes. If this is the image, give it before the strokes."
        )
    if labels.dtype.kind not in "ui":
        labels = labels.astype(np.min_scalar_type(int(ids.max(initial=0))))
    return hard_ids(labels, name)


def _is_masks_saved_as_rgb(planes: np.ndarray) -> bool:
    """Programs take any three or four planes for colours, and so the fourth class for alpha."""
    if not all(map(_is_binary, planes)) or not planes[:3].any():
        return False
    if len(planes) == 3:
        return planes.max() == 1
    return (planes[3][planes[:3].any(axis=0)] > 0).mean() < 0.5 and _overlap(planes > 0) < 0.5


def _from_planes(
    planes: np.ndarray, scene: Scene, extra: int, target: Target, name: str
) -> ImportedStrokes:
    axis, painted = scene.axes[extra], [plane for plane in planes if plane.any()]
    masks = _masks(planes, name) if axis == "C" or all(map(_is_binary, planes)) else None
    is_one_image = bool(painted) and all(np.array_equal(plane, painted[0]) for plane in painted)
    if axis == "C" and is_one_image and (masks is None or len(painted) > 1):
        return ImportedStrokes(_ids(painted[0], name))  # in one channel, or copied into all
    if masks is None or _overlap(masks) >= 0.5:
        if axis == "C" and len(planes) == 3:  # red, green and blue, saved as channels
            return from_colors(planes, target, name)
        raise _misfit(scene, target, name, " and is not one mask for each class")
    ids, names = _classes(scene, extra, target, name)
    labels = np.zeros(target.shape, np.min_scalar_type(max(ids)))
    for plane in np.argsort([-np.count_nonzero(mask) for mask in masks], kind="stable"):
        labels[masks[plane]] = ids[plane]
    if _overlap(masks):
        warn(f"Masks in {name} overlap. There, the class with fewer pixels counts.")
    return ImportedStrokes(labels, names)


def _from_large_masks(
    pixels: Pixels, scene: Scene, extra: int, target: Target, name: str
) -> ImportedStrokes:
    if scene.axes[extra] != "C":
        raise _misfit(scene, target, name)
    ids, names = _classes(scene, extra, target, name)
    table = np.array([0, *ids], np.min_scalar_type(max(ids)))

    def classes_of(planes: np.ndarray) -> np.ndarray:
        if not all(map(_is_binary, planes)) or (planes > 0).sum(axis=0).max() > 1:
            raise FileError(
                f"The masks in {name} overlap or have soft edges. Save strokes of this size as one "
                "label image, with an id for each class."
            )
        return table[np.where(planes.any(axis=0), planes.argmax(axis=0) + 1, 0)]

    planes = pixels.as_dask("C" + target.axes).rechunk({0: -1})
    labels: Array = planes.map_blocks(classes_of, drop_axis=0, dtype=table.dtype)
    return ImportedStrokes(labels, names)


def _classes(
    scene: Scene, extra: int, target: Target, name: str
) -> tuple[list[int], dict[int, str]]:
    """The id of each plane, and the names that the file gives them."""
    count, axis = scene.levels[0].shape[extra], scene.axes[extra]
    if axis in "ZT":
        warn(
            f"{target.path.name} has no such axis as the {count} planes of {name}, so each plane "
            "is read as the mask of one class. Check that the two belong together."
        )
    names = [clean_name(text) for text in scene.channel_names if text]
    if axis != "C" or not len(set(names)) == len(names) == count:
        return list(range(1, count + 1)), {}
    ids = target.ids_for(names, name)
    return list(ids.values()), {number: text for text, number in ids.items()}


def _masks(planes: np.ndarray, name: str) -> np.ndarray | None:
    """Where each plane is painted. None if a plane has more to say than that."""
    masks = planes > 0
    for plane, mask in zip(planes, masks, strict=True):
        if not _is_binary(plane):
            if not is_flat(plane):
                return None
            values, shades = np.unique(plane, return_inverse=True)
            levels = values.astype(float)[:, None]
            hard = hardened(shades, levels * min(1.0, 255 / float(abs(levels).max())), name)
            if hard is None or len(np.unique(hard[hard >= 0])) != 1:
                return None
            mask[:] = hard >= 0
    return masks


def _is_binary(plane: np.ndarray) -> bool:
    return not ((plane != 0) & (plane != plane.max())).any()


def _overlap(masks: np.ndarray) -> float:
    """The share of painted pixels that are in several masks."""
    counts = masks.sum(axis=0, dtype=np.uint8)
    return int(np.count_nonzero(counts > 1)) / max(1, int(np.count_nonzero(counts)))
