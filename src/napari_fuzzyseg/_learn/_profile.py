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
    shares, rows = weights.mean(axis=0), np.c_[samples.typical_scores, samples.typical]
    if len(targets := samples.strokes.targets):
        weights = np.vstack([weights, PAINTED_WEIGHT * targets / targets.sum(axis=0)])
        rows = np.vstack([rows, np.c_[samples.painted_scores, samples.painted]])
    weights, rows = weights / weights.sum(axis=0).clip(1e-9), rows.astype(np.float64)
    means = weights.T @ rows
    return Profile(shares, means, (weights.T @ rows**2 - means**2).clip(0))


def class_weights(classifier: Classifier, features: np.ndarray) -> np.ndarray:
    """Memberships that sum to 1."""
    memberships = classifier.memberships(classifier.places(features)) + 1e-12
    return memberships / memberships.sum(axis=1, keepdims=True)
