"""Honouring the strokes that are painted on an image: a model, with anchors for that image."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from napari_fuzzyseg._core import Array, SparseLabels, Stack
from napari_fuzzyseg.features import sampled_features

from ._anchors import Anchors
from ._model import Model
from ._strokes import Mixtures, Strokes, check_mixtures, label_stack, strokes_for_anchors

LOOK_REACH = 1.7  # in deviations of the looks over the training image
PLENTY, DRAFT_PLENTY = 20_000, 1200  # painted pixels in a window, beyond which a draw is used
LARGEST_MENDED = 2**22  # pixels


class FeatureSource(Protocol):
    def features(self, model: Model, image: Stack, places: np.ndarray) -> np.ndarray:
        """The (n, features) values at (t, z, y, x) rows; NaN where the image has a gap."""


def with_anchors(
    model: Model,
    image: Stack,
    strokes: Array,
    mixtures: Mixtures | None = None,
    cache: FeatureSource | None = None,
    draft: bool = False,
) -> Model:
    """The model as it is where nothing is painted."""
    painted = painted_pixels(model, image, strokes, mixtures, DRAFT_PLENTY if draft else PLENTY)
    return honouring(model, image, painted, cache)


def with_mended_anchors(
    model: Model,
    image: Stack,
    strokes: SparseLabels,
    mixtures: Mixtures,
    cache: FeatureSource,
    earlier: tuple[Anchors, SparseLabels],
) -> Model:
    """For a draft: the earlier anchors stay, but for those around where the strokes changed."""
    from ._anchors import TIERS

    (anchors, before), axes = earlier, ["TZYX".index(axis) for axis in image.grid_axes]
    if not len(changed := strokes.changes_since(before)[0]):
        return replace(model, anchors=anchors)
    reach = np.r_[0, TIERS[-1].reach / _steps(model)].astype(int)[axes]
    low, high = np.zeros(4, int), np.ones(4, int)
    low[axes] = np.maximum(changed.min(axis=0) - reach, 0)
    high[axes] = np.minimum(changed.max(axis=0) + reach + 1, strokes.shape)
    if math.prod((high - low).tolist()) > LARGEST_MENDED:
        return with_anchors(model, image, strokes, mixtures, cache, draft=True)
    part = Stack(strokes[tuple(map(slice, low[axes], high[axes]))], image.grid_axes)
    found = _painted_in(model, part, mixtures, DRAFT_PLENTY)
    found = found and replace(found, places=found.places + np.r_[0, low])
    fresh = honouring(model, image, found, cache).anchors
    return replace(model, anchors=anchors.replaced_within(low, high, fresh))


def stroke_stack(model: Model, image: Stack, strokes: Array) -> Stack:
    """Checks all that can be checked without reading the strokes."""
    stack = label_stack(strokes, image, ("the image", "The strokes' array"))
    if (
        "C" in stack.axes
        and stack.sizes["C"] < model.classes[-1]
        and stack.sizes["C"] != len(model.classes)
    ):
        raise ValueError(
            f"The fuzzy strokes have {stack.sizes['C']} classes, but the model has "
            f"{len(model.classes)}. Give one plane of shares for each of the model's classes."
        )
    return stack


def painted_pixels(
    model: Model, image: Stack, strokes: Array, mixtures: Mixtures | None, plenty: int = PLENTY
) -> Strokes | None:
    """The strokes with a share for each of the model's classes; None if nothing is painted."""
    return _painted_in(model, stroke_stack(model, image, strokes), mixtures, plenty)


def _painted_in(
    model: Model, stack: Stack, mixtures: Mixtures | None, plenty: int
) -> Strokes | None:
    found = strokes_for_anchors(stack, check_mixtures(mixtures or {}), plenty)
    if found is None:
        return None
    if "C" in stack.axes and stack.sizes["C"] == len(model.classes):  # as in `memberships`
        return replace(found, classes=model.classes)
    used = found.targets.any(axis=0)
    unknown = np.setdiff1d(found.classes[used], model.classes)
    if len(unknown):
        known = ", ".join(
            f"{k} ({n})" for k, n in zip(model.classes, model.class_names, strict=True)
        )
        raise ValueError(
            f"The strokes hold class {unknown[0]}, but the model knows only {known}. Train it "
            "with these strokes, or erase that class from them. A mixed brush needs `mixtures`."
        )
    targets = np.zeros((len(found.targets), len(model.classes)), np.float32)
    targets[:, np.searchsorted(model.classes, found.classes[used])] = found.targets[:, used]
    return replace(found, targets=targets, classes=model.classes)


def honouring(
    model: Model, image: Stack, strokes: Strokes | None, cache: FeatureSource | None = None
) -> Model:
    from ._anchors import Painted, fit_anchors
    from ._threads import one_thread

    model = replace(model, anchors=None)
    if strokes is None:
        return model
    if cache is None:
        features = sampled_features(model.extractor, [image], strokes.places)
    else:
        features = cache.features(model, image, strokes.places[:, 1:])
    finite = np.isfinite(features[:, 0])
    if not finite.any():
        return model
    classifier, features = model.classifier, features[finite]
    likeness = model.likeness
    if likeness is None:  # A model of format 1 has only its own projection.
        likeness = classifier.projection / np.sqrt(classifier.prototypes.var(axis=0).sum() or 1)
    likeness = likeness / LOOK_REACH
    with one_thread():
        memberships = classifier.memberships(classifier.places(features))
        painted = Painted(
            strokes.places[finite, 1:],
            features @ likeness.T,
            memberships,
            strokes.targets[finite],
            classifier.gradual,
        )
        return replace(model, anchors=fit_anchors(painted, likeness, _steps(model)))


def _steps(model: Model) -> np.ndarray:
    depth, *sides = model.extractor.steps
    return np.array([depth if model.volumetric else np.inf, *sides])
