"""Checks that images suit each other, and that they suit a trained model."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from napari_fuzzyseg._core import (
    Array,
    Stack,
    as_array,
    check_axes,
    check_spacing,
    pixels_at,
    sample_places,
    stored_dtype,
)
from napari_fuzzyseg.features import Steps

from ._model import MAX_CHANNELS, Model, Source

# The finest step, in the unit of sigma, that the pyramid can follow at a bearable halo.
FINEST_STEP = 1 / 8
SPACING_TOLERANCE = 0.05


class MismatchWarning(UserWarning):
    """An image differs from the training images in a way that may spoil the result."""


def image_stack(image: Array, axes: str | None) -> Stack:
    image = as_array(image, "image")
    stack = Stack(image, check_axes(axes, tuple(image.shape)))
    if stack.sizes["C"] > MAX_CHANNELS:
        raise ValueError(
            f"With axes {stack.axes}, the image has {stack.sizes['C']} channels, and the limit is "
            f"{MAX_CHANNELS}. Check the order of the axes."
        )
    return stack


def describe(
    images: list[Stack], spacing: Mapping[str, float] | None, names: Sequence[str] | None
) -> Source:
    """What training images have in common."""
    first = images[0]
    kind = stored_dtype(first.data.dtype).name
    for number, image in enumerate(images[1:], 2):
        if image.sizes["C"] != first.sizes["C"]:
            raise ValueError(
                f"Image {number} has {image.sizes['C']} channels, but image 1 has "
                f"{first.sizes['C']}. One model needs the same channels in every image."
            )
        if (own := stored_dtype(image.data.dtype).name) != kind:
            _warn(
                f"Image {number} is {own}, but image 1 is {kind}. "
                "If their intensities are on different scales, convert them to one."
            )
    names = _listed(names, first.sizes["C"])
    return Source(first.axes, kind, check_spacing(spacing), names)


def steps_at(model: Model, spacing: dict[str, float]) -> Steps:
    """A voxel of another size, in the unit of the model's features."""
    trained, steps = model.source.spacing, model.extractor.steps
    if "X" not in trained or "X" not in spacing:
        return steps
    unit = trained["X"] / steps[2]
    return voxel_steps({"Z": steps[0] * unit} | spacing, unit, model.volumetric)


def voxel_steps(spacing: Mapping[str, float], unit: float, volumetric: bool) -> Steps:
    z, y, x = (spacing.get(axis, unit) / unit for axis in "ZYX")
    steps = z if volumetric else 1.0, y, x
    if min(steps) < FINEST_STEP:
        raise ValueError(
            f"The spacing {spacing} is over {1 / FINEST_STEP:g} times finer than the pixel size "
            f"{unit:g} of the filters. Give all sizes in one unit, or downsample the image."
        )
    return steps


def picked_channels(model: Model, image: Stack, names: Sequence[str] | None) -> Stack:
    """The model's channels of an image, in the model's order. Refuses what it would misread."""
    if model.volumetric and image.sizes["Z"] == 1:
        raise ValueError(
            "The model uses 3-D filters, but this image has a single plane. Give a z-stack, or "
            "train with per_plane=True."
        )
    trained, count = model.source.channel_names, image.sizes["C"]
    given = _listed(names, count)
    if trained and given and given != trained:
        return image.with_channels(_by_name(model, trained, given))
    if count == model.n_channels + 1 and count in (2, 4) and _has_opaque_alpha(image):
        return image.with_channels(list(range(count - 1)))
    if count != model.n_channels:
        listed = f" ({', '.join(trained)})" if trained else ""
        raise ValueError(
            f"The model was trained on {model.n_channels} channels{listed}, but this image, of "
            f"shape {tuple(image.data.shape)} with axes {image.axes}, has {count}. "
            "Check the axes, or give the same channels as in training, or their names."
        )
    return image


def _has_opaque_alpha(image: Stack) -> bool:
    """Whether a sample of the last channel holds nothing but its type's largest value."""
    kind = stored_dtype(image.data.dtype)
    if kind.kind != "u":
        return False
    places = sample_places([image], False, np.random.default_rng(0))
    return bool((pixels_at([image], places)[-1] == np.iinfo(kind).max).all())


def _by_name(model: Model, trained: list[str], given: list[str]) -> list[int]:
    difference = f"The model was trained on the channels {trained}, but this image has {given}."
    missing = [name for name in trained if name not in given]
    doubled = [name for name in trained if max(given.count(name), trained.count(name)) > 1]
    if not missing and not doubled:
        return [given.index(name) for name in trained]
    in_place = len(given) == len(trained) and all(
        new == old or new not in trained for new, old in zip(given, trained, strict=True)
    )
    # Names that say nothing leave the order to go by, as it always was for models of format 1.
    if in_place and (missing == trained or len(set(trained)) < len(trained) or not model.profile):
        _warn(f"{difference} They are used in this order; check that they match.")
        return list(range(len(given)))
    if missing:
        raise ValueError(
            f"{difference} The channel {missing[0]!r} is missing. Add it, or give that name to "
            "the channel that holds it."
        )
    raise ValueError(
        f"{difference} The name {doubled[0]!r} stands for more than one channel. Give each "
        "channel its own name, or exactly the channels of training in their order."
    )


def warn_of_differences(model: Model, image: Stack, spacing: dict[str, float]) -> None:
    trained, dtype = model.source, stored_dtype(image.data.dtype)
    cure = "To carry the model over, use model.adapted_to(image), or --adapt in the shell."
    if dtype.name != trained.dtype and not dtype.kind == np.dtype(trained.dtype).kind == "f":
        _warn(f"The model was trained on {trained.dtype} images, but this one is {dtype}. {cure}")
    for axis in "ZYX" if model.volumetric else "YX":
        old, new = trained.spacing.get(axis), spacing.get(axis)
        if old and new and abs(new / old - 1) > SPACING_TOLERANCE:
            _warn(
                f"The model was trained at a pixel size of {old:g} in {axis}, but this image "
                f"has {new:g}. {cure}"
            )
            return


def _listed(names: Sequence[str] | None, count: int) -> list[str] | None:
    if names is None:
        return None
    listed = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(listed) != count:
        raise ValueError(
            f"There are {len(listed)} channel names for {count} channels. Give one per channel."
        )
    return listed


def _warn(message: str) -> None:
    warnings.warn(message, MismatchWarning, stacklevel=4)
