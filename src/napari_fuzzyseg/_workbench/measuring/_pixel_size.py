"""A pixel size that the user types, for files that state none or a wrong one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_fuzzyseg.project import Frame, Picture

NO_UNIT, MICROMETRE = "pixel", "micrometer"


def frame_with_size(picture: Picture, sizes: Mapping[str, float | None]) -> Frame:
    """The image's frame with these micrometres by axis. None makes a step unknown."""
    frame = picture.frame
    scale, units = list(frame.scale), list(frame.units)
    for at, axis in enumerate(picture.layer_axes):
        if axis not in sizes or axis not in "ZYX":
            continue
        micrometres = sizes[axis]
        stretch = float(np.linalg.norm(np.array(frame.affine)[:-1, at]))
        step = 1 if micrometres is None else micrometres / frame.unit_sizes[at]
        scale[at] = float(np.copysign(step / stretch, scale[at]))  # A mirrored image stays so.
        if micrometres is None:
            units[at] = NO_UNIT
        elif units[at] == NO_UNIT:
            units[at] = MICROMETRE
    return replace(frame, scale=scale, units=units)
