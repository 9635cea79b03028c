"""Multiscale filter features. Nothing here is public."""

__all__: list[str] = []
