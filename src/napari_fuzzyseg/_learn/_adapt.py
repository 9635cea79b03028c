"""Carries a model over to an image of other brightness, contrast or pixel size.

Standardising each feature on the new image would assume that its classes are as common as in
training, and so erase a real difference. Here the new pixels are first weighted, by the classes
that the model finds in them, until those classes have the shares of training.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from napari_fuzzyseg._core import Stack, pixels_at, sample_places, stored_dtype
from napari_fuzzyseg.features import Channels, fit_scaling, sampled_features

from ._inputs import steps_at
from ._model import Model, Profile
from ._profile import class_weights, value_range

ROUNDS = 3
MOST_STRETCH = 2.0  # of a feature, once its channels are matched
# In log likelihood for each filter: what other shares must gain to be believed.
REQUIRED_GAIN = 0.05


class _Trial(NamedTuple):
    model: Model
    likelihood: float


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
    by_moments = _with_channels(model, _standardised(model, pixels))
    alike = _refined(by_moments, model.profile, image, places, True)
    unlike = _refined(by_range, model.profile, image, places, False)
    return (unlike if unlike.likelihood > alike.likelihood + REQUIRED_GAIN else alike).model


def _with_channels(model: Model, channels: Channels) -> Model:
    return replace(model, extractor=model.extractor.with_channels(channels))


def _standardised(model: Model, pixels: np.ndarray) -> Channels:
    """Each channel with the mean and the deviation that it had in training."""
    assert model.profile is not None
    found, trained = fit_scaling(pixels), model.extractor.channels
    mean, spread = (moment[: model.n_channels] for moment in _overall(model.profile))
    scores = found.standardise(pixels)
    usable = (found.gain > 0) & (spread > 0)
    stretch = np.where(usable, spread / scores.std(axis=1, dtype="f8").clip(1e-9), 1)
    gain = np.where(usable, found.gain * stretch, trained.gain)
    shift = (scores.mean(axis=1, dtype="f8") * stretch - mean) / np.where(gain > 0, gain, np.inf)
    return replace(trained, offset=found.offset + shift, gain=gain)


def _overall(profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    mean = profile.shares @ profile.means
    return mean, np.sqrt(profile.shares @ (profile.variances + (profile.means - mean) ** 2))


def _refined(
    model: Model, profile: Profile, image: Stack, places: np.ndarray, assume_alike: bool
) -> _Trial:
    features = sampled_features(model.extractor, [image], places).astype(np.float64)
    count, classifier = model.n_channels, model.classifier
    mean, spread = (moment[count:] for moment in _overall(profile))
    is_filter = np.array([c.family in ("value", "shape") for c in model.extractor.columns])
    is_filter &= spread > 1e-4
    centre, stretch, shares = mean, np.ones(len(mean)), profile.shares
    weights = np.full(len(features), 1 / len(features))
    for number in range(ROUNDS + 1):
        if number or not assume_alike:
            found = class_weights(classifier, (features - centre) * stretch + mean)
            shares = found.mean(axis=0)
            weights = found @ (profile.shares / (shares + 1e-3))
            weights /= weights.sum()
        centre = weights @ features
        now = np.sqrt(weights @ (features - centre) ** 2).clip(1e-6)
        stretch = np.where(is_filter, (spread / now).clip(1 / MOST_STRETCH, MOST_STRETCH), 1)
    # The likelihood of the raw values: the channels' gain counts as well as the stretch.
    chosen = np.flatnonzero(is_filter & [c.family == "value" for c in model.extractor.columns])
    rows = ((features - centre) * stretch + mean)[:, chosen]
    means, variances = profile.means[:, count + chosen], profile.variances[:, count + chosen]
    variances = variances + 0.01 * spread[chosen] ** 2
    fits = [
        -0.5 * ((rows - m) ** 2 / v + np.log(v)).mean(axis=1)
        for m, v in zip(means, variances, strict=True)
    ]
    gain = model.extractor.channels.gain
    scale = np.log(stretch[chosen]).mean() + np.log(gain[gain > 0]).mean()
    likelihood = logsumexp(fits, axis=0, b=shares[:, None]).mean() + scale
    classifier = replace(
        classifier,
        mean=centre + (classifier.mean - mean) / stretch,
        projection=classifier.projection * stretch,
    )
    moved = Profile(
        profile.shares,
        np.c_[profile.means[:, :count], centre + (profile.means[:, count:] - mean) / stretch],
        np.c_[profile.variances[:, :count], profile.variances[:, count:] / stretch**2],
    )
    likeness = None if model.likeness is None else model.likeness * stretch
    spread = model.feature_spread / stretch
    adapted = replace(
        model, classifier=classifier, likeness=likeness, profile=moved, feature_spread=spread
    )
    return _Trial(adapted, float(likelihood))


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
