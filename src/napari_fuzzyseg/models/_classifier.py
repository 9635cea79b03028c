"""The small thing that every method ends as. It knows features, and nothing of images."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Classifier:
    """A sample's place is projection @ (features - mean). Its memberships are the label vectors,
    blended with weights exp(log_weight - |place - prototype|^2 / (2 width^2)).
    """

    mean: np.ndarray  # (features,)
    projection: np.ndarray  # (dimensions, features)
    prototypes: np.ndarray  # (n, dimensions)
    log_weights: np.ndarray  # (n,)
    width: float
    label_vectors: np.ndarray  # (n, classes)
    # (n, dimensions, dimensions): each is applied to place - prototype before its length is taken
    metrics: np.ndarray | None = None
    # Taken off each membership, and what is left is scaled back to the same sum. Faint
    # memberships over a wide background would otherwise add up to a false area.
    floor: float = 0.0
    # Whether the memberships' square roots are taken first, which doubles a transition's width.
    gradual: bool = False

    def places(self, features: np.ndarray) -> np.ndarray:
        return (features - self.mean) @ self.projection.T

    def distances(self, places: np.ndarray) -> np.ndarray:
        """Squared, as (place, prototype)."""
        from ._shared import local_distances

        return local_distances(places, self.prototypes, self.metrics)

    def scores(self, places: np.ndarray) -> np.ndarray:
        return self.log_weights - self.distances(places) / (2 * self.width**2)

    def memberships(self, places: np.ndarray) -> np.ndarray:
        """What the pixel kernel gives, for a few places."""
        scores = self.scores(places)
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        blend = weights @ self.label_vectors / weights.sum(axis=1, keepdims=True)
        total = blend.sum(axis=1, keepdims=True)
        blend = np.sqrt(blend) if self.gradual else blend
        kept = np.maximum(blend - self.floor * blend.sum(axis=1, keepdims=True), 0)
        return kept * total / kept.sum(axis=1, keepdims=True).clip(1e-30)

    def with_priors(self, odds: np.ndarray) -> Self:
        """Bayes' rule for classes that are this much more common, as a change to the prototypes."""
        labels = self.label_vectors * odds
        total = labels.sum(axis=1)
        log_weights = self.log_weights + np.log(total)
        return replace(self, log_weights=log_weights, label_vectors=labels / total[:, None])

    @property
    def is_probabilistic(self) -> bool:
        return bool(np.allclose(self.label_vectors.sum(axis=1), 1, atol=0.01))
