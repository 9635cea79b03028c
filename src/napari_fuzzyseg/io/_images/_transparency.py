"""Tells a picture with parts cut out from an image of four channels that is stored as RGBA."""

import math
from collections.abc import Sequence

import numpy as np

from ._levels import Blanked, Level, Unpacked

ALPHA = 3
MAX_LOOKED_AT = 2**24  # pixels of the coarsest level, unless it can only be read whole anyway
OPAQUE_SHARE = 0.9  # of the pixels that show; the others are the soft rim of a cut


def without_transparent(levels: Sequence[Level], axes: str) -> list[Level] | None:
    """Masked where alpha is 0, if it says what was scanned, as in a slide exported by OpenSlide."""
    coarsest, axis = levels[-1], axes.rindex("C")
    if coarsest.shape[axis] != ALPHA + 1 or coarsest.dtype.kind != "u":
        return None
    if math.prod(coarsest.shape) > 4 * MAX_LOOKED_AT and not isinstance(coarsest, Unpacked):
        return None
    window = [slice(0, size) for size in coarsest.shape]
    window[axis] = slice(ALPHA, ALPHA + 1)
    alpha = np.asarray(coarsest[tuple(window)])
    n_showing = np.count_nonzero(alpha)
    n_opaque = np.count_nonzero(alpha == np.iinfo(alpha.dtype).max)
    if not 0 < n_showing < alpha.size or n_opaque < OPAQUE_SHARE * n_showing:
        return None
    return [Blanked(level, 0, axis, ALPHA) for level in levels]
