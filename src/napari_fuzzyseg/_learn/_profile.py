"""What the training images were like, class by class, to compare other images with."""

import numpy as np

from napari_fuzzyseg.models import Classifier

from ._model import Profile
from ._samples import Samples

# Unlike the mean and the deviation, these hardly move with how much of each tissue is in view.
RANGE_QUANTILES = (0.01, 0.99)
PAINTED_WEIGHT = 5  # in pixels: the strokes stand in for a class that the sample has missed


def value_range(scores: np.ndarray) -> np.ndarray:
    """The (2, channel) low and high values of (channel, sample) z-scores."""
    return np.quantile(scores.astype(np.float64), RANGE_QUANTILES, axis=1)


def profile_of(classifier: Classifier, samples: Samples) -> Profile:
    weights = class_weights(classifier, samples.typical)
    classes = weights.argmax(axis=1)
    shares = np.bincount(classes, minlength=weights.shape[1]) / len(weights)
    rows = np.c_[samples.typical_scores, samples.typical]
    quartiles = class_quartiles(samples.typical_scores, classes, len(shares))
    if len(targets := samples.strokes.targets):
        weights = np.vstack([weights, PAINTED_WEIGHT * targets / targets.sum(axis=0)])
        rows = np.vstack([rows, np.c_[samples.painted_scores, samples.painted]])
    weights, rows = weights / weights.sum(axis=0).clip(1e-9), rows.astype(np.float64)
    means = weights.T @ rows
    channels = samples.extractor.channels
    values = channels.mixed(rows[:, : len(channels.offset)])
    covariances = [np.atleast_2d(np.cov(values.T, aweights=w + 1e-12, ddof=0)) for w in weights.T]
    variances = (weights.T @ rows**2 - means**2).clip(0)
    return Profile(shares, means, variances, quartiles, np.array(covariances))


def class_quartiles(scores: np.ndarray, classes: np.ndarray, count: int) -> np.ndarray:
    """(class, 3, channel) from (sample, channel) z-scores; 0 for a class without samples."""
    quartiles = np.zeros((count, 3, scores.shape[1]))
    for k in np.unique(classes):
        quartiles[k] = np.quantile(scores[classes == k], (0.25, 0.5, 0.75), axis=0)
    return quartiles


def class_weights(classifier: Classifier, features: np.ndarray) -> np.ndarray:
    """Memberships that sum to 1."""
    memberships = classifier.memberships(classifier.places(features)) + 1e-12
    return memberships / memberships.sum(axis=1, keepdims=True)
