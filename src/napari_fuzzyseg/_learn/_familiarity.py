"""Whether an image is of the kind that a model was trained on."""

from typing import NamedTuple

import numpy as np

from napari_fuzzyseg._core import Stack, pixels_at, sample_places
from napari_fuzzyseg.features import sampled_features

from ._model import Model, Profile

# A pixel is foreign beyond this many of its nearest class's deviations, on the mean of squares.
FOREIGN_VALUES, FOREIGN_TEXTURE = 3.0, 2.5
FOREIGN_SHARE = 0.25  # of the sample, from which on the user is told
MISSING_SHARE = 0.55  # of the training images: a bare field of view should not be enough
PATCHES, PATCH_SIDE = 4, 64
# A very even class, such as bare glass, gets this share of the whole image's variance added.
DRIFT, LEAST_VARIANCE = 0.03, 0.002


class Differences(NamedTuple):
    values: float  # the share of the sample that matches no class in its channels' values
    textures: float = 0.0
    missing: float = 0.0  # the share in training of the classes that no pixel's values reach


def describe_unfamiliarity(model: Model, image: Stack) -> str | None:
    """A sentence for the user where a bounded sample is unlike the training images."""
    values, textures, missing = differences(model, image)
    if max(values, textures) >= FOREIGN_SHARE:
        what = "brightness or colour" if values >= FOREIGN_SHARE else "texture or contrast"
        cause = f"{max(values, textures):.0%} of a sample of its pixels match no class in {what}"
    elif missing >= MISSING_SHARE:
        cause = f"it lacks the brightness or colour of classes that covered {missing:.0%} of them"
    else:
        return None
    return (
        f"This image is unlike the training images: {cause}. Check the result. Paint on this "
        "image too, or adapt the model to it."
    )


def differences(model: Model, image: Stack) -> Differences:
    random, profile = np.random.default_rng(0), model.profile
    places = sample_places([image], model.volumetric, random)
    pixels = pixels_at([image], places)
    finite = np.isfinite(pixels).all(axis=0)
    if not finite.any():
        return Differences(0.0)
    scores = model.extractor.channels.standardise(pixels[:, finite]).T
    if profile is None:  # A model of format 1 knows at most its channels' ranges.
        if model.value_range is None:
            return Differences(0.0)
        low, high = model.value_range
        return Differences((abs(scores - (low + high) / 2) > 0.75 * (high - low)).any(1).mean())
    low, high = np.quantile(scores, (0.005, 0.995), axis=0)
    medians = profile.quartiles[:, 1]
    out_of_reach = ((medians < low - 0.1) | (medians > high + 0.1)).mean(axis=1) >= 0.5
    return Differences(
        (_value_misfit(model, profile, scores) > FOREIGN_VALUES).mean(),
        _foreign_textures(model, profile, image, places[finite][:PATCHES], random),
        profile.shares @ out_of_reach,
    )


def _value_misfit(model: Model, profile: Profile, scores: np.ndarray) -> np.ndarray:
    """With the channels' correlations, by which a swap of two channels shows."""
    channels = model.extractor.channels
    values, means = channels.mixed(scores), channels.mixed(profile.means[:, : scores.shape[1]])
    apart = means - profile.shares @ means
    overall = (
        np.tensordot(profile.shares, profile.covariances, 1) + apart.T * profile.shares @ apart
    )
    drift = DRIFT * overall + LEAST_VARIANCE * np.eye(len(overall))
    squares = [
        ((values - mean) @ np.linalg.pinv(own + drift) * (values - mean)).mean(axis=1)
        for mean, own in zip(means, profile.covariances, strict=True)
    ]
    return np.sqrt(np.min(squares, axis=0).clip(0))


def _foreign_textures(
    model: Model, profile: Profile, image: Stack, places: np.ndarray, random: np.random.Generator
) -> float:
    """Only a small patch at each place is filtered, as every image of a batch is checked."""
    plain = model.extractor.without_network()
    chosen = [i for i, column in enumerate(plain.columns) if column.family == "shape"]
    if not chosen:
        return 0.0
    near, plane = np.repeat(places, 100, axis=0), np.array(image.volume[1:])
    corners = np.minimum(near[:, 3:], np.maximum(plane - PATCH_SIDE, 0))
    near[:, 3:] = corners + random.integers(0, np.minimum(plane, PATCH_SIDE), corners.shape)
    features = sampled_features(plain, [image], near)[:, chosen]
    misfit = _misfit(profile, features, model.n_channels + np.array(chosen))
    return float((misfit > FOREIGN_TEXTURE).mean())


def _misfit(profile: Profile, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    means, variances = profile.means[:, columns], profile.variances[:, columns]
    overall = profile.shares @ (variances + (means - profile.shares @ means) ** 2)
    pairs = zip(means, variances + DRIFT * overall + 1e-6, strict=True)
    return np.sqrt(
        np.min([((rows - mean) ** 2 / spread).mean(axis=1) for mean, spread in pairs], 0)
    )
