"""Multiscale filter features. Internal: these names may change in any release."""

from ._bank import Box, Feature, FilterBank, Triple
from ._channels import Channels, fit_components, fit_scaling
from ._pyramid import Pyramid, find_gaps, relative, shape_of, whole
from ._readout import bounding_box, features_at, project

__all__ = [
    "Box",
    "Channels",
    "Feature",
    "FilterBank",
    "Pyramid",
    "Triple",
    "bounding_box",
    "features_at",
    "find_gaps",
    "fit_components",
    "fit_scaling",
    "project",
    "relative",
    "shape_of",
    "whole",
]
