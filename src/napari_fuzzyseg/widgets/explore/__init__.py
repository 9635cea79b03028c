"""The Explore panel: a model's prototypes, linked to the image."""

__all__: list[str] = []
