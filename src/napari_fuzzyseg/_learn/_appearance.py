"""What a model makes of a few pixels."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from napari_fuzzyseg.models import local_distances

from ._model import Model


def places_of(model: Model, features: np.ndarray) -> np.ndarray:
    return (features - model.feature_mean) @ model.projection.T


def memberships_at(model: Model, places: np.ndarray) -> np.ndarray:
    """What the pixel kernel gives, for a few (n, dimensions) places."""
    distances = local_distances(places, model.prototypes, model.metrics)
    weights = softmax(model.log_weights - distances / (2 * model.width**2), axis=1)
    return weights @ model.label_vectors


def with_appearance(model: Model, features: np.ndarray) -> Model:
    """Add each prototype's mean channel values, from the (n, features) of some pixels."""
    distances = local_distances(places_of(model, features), model.prototypes, model.metrics)
    # Weights fall with distance, so that a prototype that wins no pixel takes the closest ones.
    weights = np.exp((distances.min(axis=0) - distances) / (2 * model.width**2))
    channels = features[:, : model.n_channels]  # The first features are the z-scores.
    return replace(model, appearance=weights.T @ channels / weights.sum(axis=0)[:, None])
