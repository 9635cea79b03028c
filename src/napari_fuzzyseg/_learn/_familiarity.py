"""Whether an image is of the kind that a model was trained on."""

import numpy as np

from napari_fuzzyseg._core import Stack, pixels_at, sample_places
from napari_fuzzyseg.features import sampled_features

from ._model import Model, Profile

# A pixel is foreign beyond this many of its nearest class's deviations, on the mean of squares.
FOREIGN_VALUES, FOREIGN_TEXTURE = 4.0, 2.5
FOREIGN_SHARE = 0.3  # of the sample, from which on the user is told
PATCHES, PATCH_SIDE = 4, 64


def describe_unfamiliarity(model: Model, image: Stack) -> str | None:
    """A sentence for the user where much of a bounded sample resembles no class."""
    values, textures = foreign_shares(model, image)
    if max(values, textures) < FOREIGN_SHARE:
        return None
    what = "brightness or colour" if values >= FOREIGN_SHARE else "texture or contrast"
    return (
        f"This image is unlike the training images: {max(values, textures):.0%} of a sample of its "
        f"pixels match no class in {what}. Check the result. Paint on this image too, or adapt "
        "the model to it."
    )


def foreign_shares(model: Model, image: Stack) -> tuple[float, float]:
    random, count = np.random.default_rng(0), model.n_channels
    places = sample_places([image], model.volumetric, random)
    pixels = pixels_at([image], places)
    finite = np.isfinite(pixels).all(axis=0)
    if not finite.any():
        return 0.0, 0.0
    scores = model.extractor.channels.standardise(pixels[:, finite]).T
    if model.profile is None:  # A model of format 1 knows at most its channels' ranges.
        if model.value_range is None:
            return 0.0, 0.0
        low, high = model.value_range
        return float((abs(scores - (low + high) / 2) > 0.75 * (high - low)).any(axis=1).mean()), 0.0
    values = _misfit(model.profile, scores, np.arange(count)) > FOREIGN_VALUES
    plain = model.extractor.without_network()
    chosen = [i for i, column in enumerate(plain.columns) if column.family == "shape"]
    if not chosen:
        return float(values.mean()), 0.0
    # Only a few small patches are filtered, as every image of a batch is checked.
    near = np.repeat(places[finite][:PATCHES], 100, axis=0)
    corners = np.minimum(near[:, 3:], np.maximum(np.array(image.volume[1:]) - PATCH_SIDE, 0))
    near[:, 3:] = corners + random.integers(
        0, np.minimum(image.volume[1:], PATCH_SIDE), corners.shape
    )
    features = sampled_features(plain, [image], near)[:, chosen]
    textures = _misfit(model.profile, features, count + np.array(chosen)) > FOREIGN_TEXTURE
    return float(values.mean()), float(textures.mean())


def _misfit(profile: Profile, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    means, variances = profile.means[:, columns], profile.variances[:, columns]
    # A very even class, such as bare glass, must leave room for a little drift.
    overall = profile.shares @ (variances + (means - profile.shares @ means) ** 2)
    pairs = zip(means, variances + 0.05 * overall + 1e-6, strict=True)
    return np.sqrt(
        np.min([((rows - mean) ** 2 / spread).mean(axis=1) for mean, spread in pairs], 0)
    )
