from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sample:
    """An image with all that `Segmenter.fit` takes."""

    name: str
    image: np.ndarray
    axes: str
    channel_names: list[str]
    strokes: np.ndarray
    class_names: dict[int, str]
    class_colors: dict[int, str]
    memberships: np.ndarray | None = None  # (class, y, x), where the truth is known
