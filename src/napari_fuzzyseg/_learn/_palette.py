"""A model's names and colours: the user's for the classes, and HiT-MDS-2's for the pixels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg.color import (
    class_palette,
    default_color,
    similarity_colors,
    steady_colors,
    to_rgb,
)
from napari_fuzzyseg.models import Classifier

from ._settings import Settings


@dataclass(frozen=True)
class Legend:
    """The user's names and colours, by class id. Classes left out get defaults."""

    names: Mapping[int, str] = field(default_factory=dict)
    colors: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.names, Mapping) or not isinstance(self.colors, Mapping):
            raise ValueError('class_names and class_colors map ids to text, as in {1: "tumour"}.')
        for color in self.colors.values():
            if not isinstance(color, str) or not re.fullmatch("#[0-9a-fA-F]{6}", color):
                raise ValueError(f'Class colours are written like "#ff8800", not {color!r}.')

    def names_of(self, classes: np.ndarray) -> list[str]:
        return [str(self.names.get(k, f"class {k}")) for k in classes.tolist()]

    def colors_of(self, classes: np.ndarray) -> list[str]:
        return [
            self.colors.get(k, default_color(i)).lower() for i, k in enumerate(classes.tolist())
        ]


class Colors(NamedTuple):
    of_prototypes: np.ndarray
    palette: np.ndarray | None  # of the classes, where the prototypes' follow from it


def choose_colors(
    classifier: Classifier, class_looks: np.ndarray, wishes: list[str], settings: Settings
) -> Colors:
    """`class_looks` has a row for each class; their distances say how alike the classes are."""
    wished, labels = np.array([to_rgb(color) for color in wishes]), classifier.label_vectors
    if settings.color_by == "labels":
        return colors_from(classifier, class_palette(class_looks, wished, settings.color_space))
    paint = steady_colors if settings.steady_colors else similarity_colors
    return Colors(
        paint(classifier.prototypes, _shares(labels) @ wished, settings.color_space), None
    )


def colors_from(classifier: Classifier, palette: np.ndarray) -> Colors:
    return Colors((_shares(classifier.label_vectors) @ palette).clip(0, 1), palette)


def _shares(labels: np.ndarray) -> np.ndarray:
    return labels / labels.sum(axis=1, keepdims=True).clip(1e-9)
