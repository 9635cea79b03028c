"""A Segmenter's settings, checked. Importing this loads no training code."""

from dataclasses import dataclass
from numbers import Integral

from napari_fuzzyseg.features import EXTRACTORS

from ._methods import METHODS

FEATURE_CHOICES = tuple(EXTRACTORS)
WEIGHTING_CHOICES = ("auto", "balanced", "fine", "coarse")
COLOR_SOURCES = ("labels", "prototypes")
COLOR_SPACES = ("rgb", "oklab")


@dataclass(frozen=True)
class Settings:
    method: str = "flsom"
    random_state: int | None = 0
    weighting: str = "auto"
    per_plane: bool = False
    color_by: str = "labels"
    blend_colors: bool = True
    color_space: str = "rgb"
    steady_colors: bool = False
    soften: bool = False
    features: str = "filters"

    def __post_init__(self) -> None:
        choices = {
            "method": METHODS,
            "weighting": WEIGHTING_CHOICES,
            "color_by": COLOR_SOURCES,
            "per_plane": (False, True),
            "blend_colors": (False, True),
            "color_space": COLOR_SPACES,
            "steady_colors": (False, True),
            "soften": (False, True),
            "features": tuple(EXTRACTORS),
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                listed = ", ".join(map(repr, allowed))
                raise ValueError(f"{name} must be one of {listed}, not {getattr(self, name)!r}.")
        seed = self.random_state
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise ValueError(f"random_state must be a whole number from 0, or None, not {seed!r}.")
