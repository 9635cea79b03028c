"""A trained model, as plain data: an extractor, a classifier and the classes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from napari_fuzzyseg.features import Extractor
from napari_fuzzyseg.models import Classifier

from ._anchors import Anchors

MAX_CLASSES = 255
MAX_CHANNELS = 4096


@dataclass(frozen=True)
class Source:
    """What the training images were like."""

    axes: str
    dtype: str
    spacing: dict[str, float]  # empty where it was not given
    channel_names: list[str] | None


@dataclass(frozen=True)
class Survey:
    """What training saw of the prototypes. Plots read it; prediction does not."""

    layout: np.ndarray  # (n, 2): row and column in a drawing, about 1 apart
    edges: np.ndarray  # (n_edges, 2) prototype numbers
    hits: np.ndarray  # (n,) samples of the image that each prototype wins
    errors: np.ndarray  # (n,) their distances from it, summed
    assigned: np.ndarray  # (n,) their soft assignments, summed: the AP matrix
    reach: np.ndarray  # (n,) how far off a pixel is still like the painted ones; 0 if none is near
    sample_places: np.ndarray  # (m, dimensions) of some painted pixels
    sample_classes: np.ndarray  # (m,) their positions in `Model.classes`


@dataclass(frozen=True)
class Profile:
    """What each class looked like in the training images: channel z-scores, then features."""

    shares: np.ndarray  # (classes,) of the pixels
    means: np.ndarray  # (classes, channels + features)
    variances: np.ndarray
    quartiles: np.ndarray  # (classes, 3, channels)
    covariances: np.ndarray  # (classes, n, n) of the components that are filtered


@dataclass(frozen=True)
class Model:
    source: Source
    extractor: Extractor
    classifier: Classifier
    classes: np.ndarray  # (classes,) painted ids, ascending
    class_names: list[str]
    class_colors: list[str]  # "#rrggbb", as the user chose them
    colors: np.ndarray  # (prototypes, 3) in [0, 1]
    blend_colors: bool
    facts: dict[str, Any]  # what training chose and measured; JSON values
    feature_spread: np.ndarray  # (features,); makes the projection's columns comparable
    # (classes, 3): where there is one, a pixel's colour is its memberships times this
    palette: np.ndarray | None = None
    likeness: np.ndarray | None = None  # (n, features): the space in which anchors compare looks
    profile: Profile | None = None
    survey: Survey | None = None
    appearance: np.ndarray | None = None  # (n, channels): the z-scores of each prototype's pixels
    value_range: np.ndarray | None = None  # (2, channels): low and high z-scores of the images
    anchors: Anchors | None = None  # They belong to one image, and are never saved.

    @property
    def n_channels(self) -> int:
        return len(self.extractor.channels.offset)

    @property
    def volumetric(self) -> bool:
        return self.extractor.volumetric

    @property
    def shown_colors(self) -> np.ndarray:
        """(classes, 3): the colour of a pixel that is wholly of one class."""
        if self.palette is not None:
            return self.palette
        labels = self.classifier.label_vectors
        weights = (labels / labels.max(axis=0).clip(1e-9)) ** 8 + 1e-12
        return ((weights / weights.sum(axis=0)).T @ self.colors).clip(0, 1)

    def coarsened(self, factors: tuple[float, ...]) -> Self:
        """For a level of the image's pyramid whose voxels are this much larger along Z, Y, X."""
        z, y, x = np.multiply(self.extractor.steps, factors).tolist()
        anchors = self.anchors and self.anchors.coarsened(factors)
        return replace(self, extractor=self.extractor.with_steps((z, y, x)), anchors=anchors)
