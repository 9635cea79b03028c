"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from napari_fuzzyseg.models import Classifier, linear_discriminant, starting_omega

# Strokes say nothing about how common a class is; the image does. Its word is taken this far.
PRIOR_POWER = 0.8
UNLABELLED_ROWS = 500
# In log odds, which are the unit of the starting projection: how far a prototype's label reaches.
BLEND_WIDTH = 3.0


@dataclass(frozen=True)
class Problem:
    """Centred and weighted features."""

    painted: np.ndarray  # (n, features)
    targets: np.ndarray  # (n, classes): the strokes' own labels
    typical: np.ndarray  # (m, features), unlabelled
    seed: int
    curved: bool = False  # whether held-out strokes have shown that no straight border will do
    effort: float = 1.0  # the share of the usual training steps
    ridge: float = 3e-4  # of the linear fit

    def steps(self, usual: int) -> int:
        return max(1, round(self.effort * usual))

    @cached_property
    def discriminant(self) -> np.ndarray:
        """A linear fit. It gives the starting projection, and never a target."""
        return linear_discriminant(self.painted, self.targets, self.steps(60), self.ridge)

    @cached_property
    def omega(self) -> np.ndarray:
        """The starting projection, (dimensions, features)."""
        return starting_omega(self.painted, self.discriminant, self.curved)

    @cached_property
    def places(self) -> np.ndarray:
        """The painted rows, then some unlabelled ones, in the starting projection."""
        rows = np.vstack([self.painted, self.typical[: self.steps(UNLABELLED_ROWS)]])
        return rows @ self.omega.T.astype(np.float32)

    @cached_property
    def labels(self) -> np.ndarray:
        """For `places`: zeros mark the unlabelled rows."""
        return np.pad(self.targets, ((0, len(self.places) - len(self.targets)), (0, 0)))

    @property
    def width(self) -> float:
        """Narrower where the classes lie closer, as mixtures may."""
        along = self.places[: len(self.targets), : self.targets.shape[1] - 1]
        spread = float(np.sqrt(along.var(axis=0).mean()))
        return BLEND_WIDTH if self.curved else float(np.clip(1.3 * spread, 0.1, BLEND_WIDTH))

    def classifier(
        self, omega: np.ndarray, prototypes: np.ndarray, labels: np.ndarray, width: float
    ) -> Classifier:
        mean = np.zeros(self.painted.shape[1])
        return Classifier(mean, omega, prototypes, np.zeros(len(prototypes)), width, labels)

    def odds(self, even: Classifier) -> np.ndarray:
        """How much more common each class is than a classifier for even classes assumes."""
        shares = even.memberships(even.places(self.typical)).mean(axis=0)
        return (len(shares) * shares.clip(1e-3)) ** PRIOR_POWER


@dataclass(frozen=True)
class Solution:
    classifier: Classifier  # of the problem's features
    facts: dict[str, Any] = field(default_factory=dict)
    # For drawing the prototypes, where the method has a structure of its own.
    layout: np.ndarray | None = None
    edges: np.ndarray | None = None
