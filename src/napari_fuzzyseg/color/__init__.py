"""Colours that keep similarities."""

from ._hit_mds import hit_mds

__all__ = ["hit_mds"]
