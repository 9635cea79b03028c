"""What the columns of the tables mean, in a line each."""

from fnmatch import fnmatchcase

# The first pattern that fits counts.
_MEANINGS = {
    "object": "Its number in the label image.",
    "objects": "How many there are.",
    "time": "The frame, counted from 0.",
    "time_s": "Seconds since the first frame.",
    "region": "An object belongs to each region that holds its centre.",
    "doubt": "How unsure the model is of the image's pixels on average, from 0 to 1.",
    "share": "The part of the image or region that is this class, from 0 to 1.",
    "share_*": "The part of the image that is this class, from 0 to 1.",
    "weighted_*": "A pixel that is 30 % this class counts as 0.3 of a pixel.",
    "transition_share": "The part of this class's pixels that is nearly another class.",
    "[xyz]_[up][mx]": "Where its centre lies.",
    "diameter_*": "Of a circle or ball of the same size.",
    "major_axis_*": "Its length, as of an ellipse.",
    "minor_axis_*": "Its width, as of an ellipse.",
    "circularity": "1 for a circle, and less for other shapes.",
    "sphericity": "1 for a ball, and less for other shapes.",
    "eccentricity": "0 for a circle, and near 1 for a line.",
    "orientation_deg": "Of its long axis, anticlockwise from the horizontal.",
    "touches_edge": "Whether the image's edge may have cut it.",
    "mean_membership": "How sure the model is of its pixels, from 0 to 1.",
    "mean_area_*": "The mean size of the objects.",
    "mean_volume_*": "The mean size of the objects.",
    "total_*": "The size of all objects together.",
    "mean_*": "The mean intensity of this channel.",
    "std_*": "The standard deviation of this channel's intensity.",
    "min_*": "The lowest intensity of this channel.",
    "max_*": "The highest intensity of this channel.",
    "sum_*": "This channel's intensity, summed over the object.",
    "*_px": "In pixels, since the pixel size is unknown.",
}


def meaning_of(column: str) -> str:
    """Empty where the name says it all."""
    return next((text for pattern, text in _MEANINGS.items() if fnmatchcase(column, pattern)), "")
