"""The Explore panel: a model's prototypes, linked to the image."""

from ._panel import ExplorePanel

__all__ = ["ExplorePanel"]
