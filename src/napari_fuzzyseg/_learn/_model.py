"""A trained model, as plain data: all that prediction needs and a file stores."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_fuzzyseg.features import Channels, FilterBank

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
class Model:
    """A pixel's place is projection @ (features - feature_mean). Its memberships are the label
    vectors, blended with weights exp(log_weight - |place - prototype|^2 / (2 width^2)).
    """

    source: Source
    channels: Channels
    bank: FilterBank
    feature_mean: np.ndarray  # (features,)
    feature_spread: np.ndarray  # (features,); makes the projection's columns comparable
    projection: np.ndarray  # (dimensions, features)
    prototypes: np.ndarray  # (n, dimensions)
    log_weights: np.ndarray  # (n,)
    width: float
    label_vectors: np.ndarray  # (n, classes)
    colors: np.ndarray  # (n, 3) in [0, 1]
    blend_colors: bool
    classes: np.ndarray  # (classes,) painted ids, ascending
    class_names: list[str]
    class_colors: list[str]  # "#rrggbb"
    facts: dict[str, Any]  # what training chose and measured; JSON values
    # (n, dimensions, dimensions): each is applied to place - prototype before its length is taken
    metrics: np.ndarray | None = None
    survey: Survey | None = None
    appearance: np.ndarray | None = None  # (n, channels): the z-scores of each prototype's pixels
    value_range: np.ndarray | None = None  # (2, channels): low and high z-scores of the images

    @property
    def n_channels(self) -> int:
        return len(self.channels.offset)
