"""Carries a model over to an image of other brightness, contrast or pixel size.

Standardising the new image would assume that its classes are as common as in training, and so
erase a real difference. Instead the model classifies a sample, each channel is scaled until the
quartiles of each class lie where they did in training, and the two steps are repeated.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from napari_fuzzyseg._core import Stack, pixels_at, sample_places, stored_dtype
from napari_fuzzyseg.features import Channels, fit_scaling, sampled_features

from ._inputs import steps_at
from ._model import Model, Profile
from ._profile import class_quartiles, class_weights, value_range

ROUNDS = 3
HALF_WEIGHT_SHARE = 0.0075  # Classes count alike, but one this rare in either image counts half.
# In log likelihood: what a start from matched ranges must gain over the image as it is.
REQUIRED_GAIN = 0.15


def adapt(model: Model, image: Stack, spacing: dict[str, float]) -> Model:
    places = sample_places([image], model.volumetric, np.random.default_rng(0))
    pixels = pixels_at([image], places)
    finite = np.isfinite(pixels).all(axis=0)
    if not finite.any():
        raise ValueError(
            "The image is NaN or infinite throughout, so there is nothing to adapt to."
        )
    places, pixels = places[finite], pixels[:, finite]
    steps, trained = steps_at(model, spacing), model.source.spacing
    source = replace(
        model.source,
        axes=image.axes,
        dtype=stored_dtype(image.data.dtype).name,
        spacing=trained if steps is model.extractor.steps else trained | spacing,
    )
    model = replace(model, source=source, extractor=model.extractor.with_steps(steps))
    by_range = _with_channels(model, _matched(model, pixels))
    if model.profile is None:  # A model of format 1 knows only its channels' ranges.
        return by_range
    (near, near_fit), (far, far_fit) = (
        _refined(start, model.profile, image, places, pixels) for start in (model, by_range)
    )
    return near if near_fit > far_fit - REQUIRED_GAIN else far


def _with_channels(model: Model, channels: Channels) -> Model:
    return replace(model, extractor=model.extractor.with_channels(channels))


def _refined(
    model: Model, profile: Profile, image: Stack, places: np.ndarray, pixels: np.ndarray
) -> tuple[Model, float]:
    """The model after the rounds, and the likelihood of the sample under it."""
    features = sampled_features(model.extractor, [image], places)
    for _ in range(ROUNDS):
        classes = class_weights(model.classifier, features).argmax(axis=1)
        model = _with_channels(model, _aligned(model.extractor.channels, profile, pixels, classes))
        # A network's tokens cost too much to renew, and hardly follow a small change.
        filters = sampled_features(model.extractor.without_network(), [image], places)
        features[:, : filters.shape[1]] = filters
    return _recentred(model, profile, features), _likelihood(model, profile, pixels, features)


def _recentred(model: Model, profile: Profile, features: np.ndarray) -> Model:
    """Take off half of the change in texture that all classes share, as of other noise or focus."""
    classifier, count = model.classifier, model.n_channels
    is_texture = np.array([column.family != "value" for column in model.extractor.columns])
    for _ in range(2):
        found = class_weights(classifier, features)
        means = (found / found.sum(axis=0).clip(1e-6)).T @ features
        weights = _say_of_classes(found.mean(axis=0), profile)
        shift = is_texture * np.average(means - profile.means[:, count:], 0, weights) / 2
        classifier = replace(classifier, mean=model.classifier.mean + shift)
    moved = replace(profile, means=profile.means + np.r_[np.zeros(count), shift])
    return replace(model, classifier=classifier, profile=moved)


def _say_of_classes(shares: np.ndarray, profile: Profile) -> np.ndarray:
    rarer = np.minimum(shares, profile.shares)
    return rarer / (rarer + HALF_WEIGHT_SHARE) + 1e-12


def _aligned(
    channels: Channels, profile: Profile, pixels: np.ndarray, classes: np.ndarray
) -> Channels:
    count = len(profile.shares)
    shares = np.bincount(classes, minlength=count) / len(classes)
    weights = np.repeat(_say_of_classes(shares, profile), 3)
    found = class_quartiles(channels.standardise(pixels).T, classes, count)
    now, then = (quartiles.reshape(len(weights), -1) for quartiles in (found, profile.quartiles))
    centre, old_centre = (np.average(q, 0, weights) for q in (now, then))
    spread, old_spread = (
        np.sqrt(np.average(q**2, 0, weights)) for q in (now - centre, then - old_centre)
    )
    # A channel that is mostly one value, as a rare marker is, says nothing of its gain.
    usable = (spread > 1e-3) & (old_spread > 1e-3)
    stretch = np.where(usable, old_spread / spread.clip(1e-3), 1)
    gain = channels.gain * stretch
    shift = (centre * stretch - old_centre) / np.where(gain > 0, gain, np.inf)
    return replace(channels, offset=channels.offset + shift, gain=gain)


def _likelihood(model: Model, profile: Profile, pixels: np.ndarray, features: np.ndarray) -> float:
    """Of the raw values and their finest blurs, for each value, under the classes' Gaussians."""
    channels, count = model.extractor.channels, model.n_channels
    columns = enumerate(model.extractor.columns)
    blurs = [i for i, c in columns if c.family == "value" and 1 <= c.sigma <= 2]
    rows = np.c_[channels.standardise(pixels).T, features[:, blurs]]
    chosen = [*range(count), *(count + i for i in blurs)]
    pairs = zip(profile.means[:, chosen], profile.variances[:, chosen] + 0.01, strict=True)
    fits = [-0.5 * ((rows - mean) ** 2 / v + np.log(v)).mean(axis=1) for mean, v in pairs]
    shares = class_weights(model.classifier, features).mean(axis=0)
    stretching = np.log(channels.gain[channels.gain > 0]).mean()
    return float(logsumexp(fits, axis=0, b=shares[:, None]).mean() + stretching)


def _matched(model: Model, pixels: np.ndarray) -> Channels:
    """Where a channel is nearly constant and has no range, its mean and deviation are matched."""
    found, trained = fit_scaling(pixels), model.extractor.channels
    offset, gain = found.offset, np.where(found.gain > 0, found.gain, trained.gain)
    if model.value_range is not None:
        (low, high), (old_low, old_high) = value_range(found.standardise(pixels)), model.value_range
        ranged = (low < high) & (old_low < old_high)
        stretch = (old_high - old_low)[ranged] / (high - low)[ranged]
        offset[ranged] += (low[ranged] - old_low[ranged] / stretch) / gain[ranged]
        gain[ranged] *= stretch
    return replace(trained, offset=offset, gain=gain * (trained.gain > 0))
