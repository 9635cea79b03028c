"""Opens one image of a batch, with its strokes and its mask, and sets up the prediction."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_fuzzyseg import io
from napari_fuzzyseg._core import Array, AxesError, Calibration, Stack
from napari_fuzzyseg.segment import Result, Segmenter, model_of, unfamiliarity

from ._job import BatchImage, Job

LARGEST_PLAIN_SIDE = 1024  # Such chunks are read without loading Dask's arrays, which is slow.
ALPHA_SIDE = 4096  # Transparency is looked for this far.


def scenes_of(path: Path) -> list[str]:
    """Their names, or none if the file cannot be opened. The first scene may be unreadable."""
    try:
        io.read_image(path.absolute(), scene=-1)
    except io.ChoiceError as refusal:
        return refusal.choices if refusal.option == "scene" else []
    except (ValueError, OSError):
        pass
    return []


def open_image(job: Job, image: BatchImage) -> io.SourceImage:
    scene = job.scene if image.scene is None else image.scene
    return open_for(job.model, image.path, image.axes or job.axes, scene)


def open_for(
    model: Segmenter, path: Path, axes: str | None, scene: int | str | None
) -> io.SourceImage:
    """Where neither `axes` nor the file names the axes, they are those of training."""
    try:
        return io.read_image(path, axes=axes, scene=scene)
    except AxesError as ambiguity:
        if axes:
            raise
        trained = model.summary_["axes"]
        try:
            source = io.read_image(path, axes=trained, scene=scene)
        except AxesError:
            raise ambiguity from None
    warnings.warn(
        f"It does not name its axes, so it is read as in training: {trained}.", stacklevel=1
    )
    return source


def calibration_of(job: Job, source: io.SourceImage) -> Calibration:
    known = replace(source.calibration, spacing=source.calibration.spacing | dict(job.spacing))
    if _has_spare_alpha(job, source):
        return replace(known, channel_names=None, channel_colors=None)
    return known


def pixels_of(source: io.SourceImage) -> Array:
    """The image without a task graph, unless its chunks are so large that they must be shared."""
    pixels = source.pixels[0]
    sides = dict(zip(source.axes, map(min, pixels.chunks, pixels.shape), strict=True))
    return pixels if max(sides["Y"], sides["X"]) <= LARGEST_PLAIN_SIDE else source.data


def predict(job: Job, image: BatchImage, source: io.SourceImage) -> tuple[Result, str | None]:
    """The result, and a sentence if the image lies far from the training images."""
    model, pixels, calibration = job.model, pixels_of(source), calibration_of(job, source)
    spacing, names = calibration.spacing, calibration.channel_names
    if _has_spare_alpha(job, source):
        pixels = _without_alpha(Stack(pixels, source.axes))
    if job.adapt:
        model = model.adapted_to(pixels, source.axes, spacing, channel_names=names)
    strokes = image.strokes
    if isinstance(strokes, Path):
        strokes = _read_strokes(strokes, source, model.class_names_)
    result = model.predict(
        pixels, source.axes, spacing, channel_names=names, strokes=strokes, mixtures=image.mixtures
    )
    return result, unfamiliarity(model, pixels, source.axes, names)


def read_mask(path: Path, axes: str) -> Array:
    """Label images seldom name their axes, so one of the right shape is taken as it is."""
    try:
        labels = io.read_image(path)
    except AxesError:
        labels = io.read_image(path, axes=axes)
    if labels.axes != axes and set(labels.axes) == set(axes):
        return labels.data.transpose([labels.axes.index(axis) for axis in axes])
    return pixels_of(labels)


def _has_spare_alpha(job: Job, source: io.SourceImage) -> bool:
    n_channels = Stack(source.pixels[0], source.axes).sizes["C"]
    return source.is_rgb and n_channels == 4 and model_of(job.model).n_channels == 3


def _without_alpha(image: Stack) -> Array:
    """Many programs add an opaque alpha channel to whatever they save."""
    rows, columns = (slice(0, min(side, ALPHA_SIDE)) for side in image.volume[1:])
    alpha = image.read(0, (slice(0, 1), rows, columns))[3]
    alpha = alpha[np.isfinite(alpha)]  # The reader has made gaps of what is cut out.
    if alpha.size and (alpha.min() < alpha.max() or not alpha.any()):
        warnings.warn(
            "Parts of it are transparent. They are classified by the colour that they hide.",
            stacklevel=1,
        )
    return image.with_channels([0, 1, 2]).data


def _read_strokes(path: Path, source: io.SourceImage, classes: Mapping[int, str]) -> Array:
    """With the model's ids. A class goes by its name where the file has one, and else by its id."""
    read = io.read_strokes(path, source, known_classes=classes)
    labels, ids = read.labels, {}
    if read.class_names.items() <= classes.items():
        return labels

    import dask.array as da

    lazy = labels if isinstance(labels, da.Array) else da.from_array(labels, name=False)
    for painted in da.unique(lazy).compute().tolist():
        name = read.class_names.get(painted)
        ids[painted] = painted and _id_in_model(painted, name, classes)
        if ids[painted] is None:
            raise ValueError(
                f"{path.name} has strokes of the class {name or painted!r}, which the model lacks. "
                f"Its classes are: {', '.join(f'{k} ({own})' for k, own in classes.items())}. "
                "Rename or erase those strokes, or train with them."
            )
    if all(painted == own for painted, own in ids.items()):
        return labels
    old, new = np.array(list(ids)), np.array(list(ids.values()), np.min_scalar_type(max(classes)))
    return lazy.map_blocks(lambda block: new[np.searchsorted(old, block)], dtype=new.dtype)


def _id_in_model(painted: int, name: str | None, classes: Mapping[int, str]) -> int | None:
    if name is None or classes.get(painted) == name:
        return painted if painted in classes else None
    exact = [number for number, own in classes.items() if own == name]
    alike = [n for n, own in classes.items() if own.casefold().split() == name.casefold().split()]
    found = exact or alike
    return found[0] if len(found) == 1 else None
