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

    @property
    def n_channels(self) -> int:
        return len(self.channels.offset)
