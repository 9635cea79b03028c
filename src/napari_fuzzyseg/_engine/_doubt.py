"""Where another stroke would help most."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter
from skimage.feature import peak_local_max

from napari_fuzzyseg._core import SparseLabels, Stack, index_of, rearrange
from napari_fuzzyseg._learn import Model

from ._pixels import classify_box

SEARCH_PIXELS, PATCH_SIDE = 2**21, 256
BRUSH_REACH = 21  # Doubt is averaged over this many pixels, so that thin borders do not count.
SUGGESTIONS = 10


def doubtful_places(
    model: Model, image: Stack, strokes: SparseLabels, report: Callable[[float], None]
) -> list[tuple[int, int, int, int]]:
    """(t, z, y, x) centres of the broadest doubt away from strokes, the worst first.

    A large image is searched in random patches at full resolution.
    """
    shape = np.array([image.sizes["T"], *image.volume])
    if math.prod(shape.tolist()) <= SEARCH_PIXELS and not model.volumetric:
        patch = np.array([1, 1, *shape[2:]])
        corners = np.array([(t, z, 0, 0) for t, z in np.ndindex(*shape[:2])])
    else:
        patch = np.minimum(shape, (1, 1, PATCH_SIDE, PATCH_SIDE))
        random = np.random.default_rng(strokes.counts().total())
        count = 4 if model.volumetric else 16
        corners = np.unique(random.integers(0, shape - patch + 1, (count, 4)), axis=0)
    found = []
    for number, (time, *corner) in enumerate(corners.tolist()):
        report(number / len(corners))
        z, y, x = (slice(at, at + int(side)) for at, side in zip(corner, patch[1:], strict=True))
        tile = classify_box(model, image, time, (z, y, x))
        painted = rearrange(
            strokes[index_of(image.grid_axes, time, (z, y, x))], image.grid_axes, "YX"
        )
        doubt = uniform_filter(
            tile.uncertainty[0] * (tile.labels[0] > 0), BRUSH_REACH, mode="constant"
        )
        doubt[uniform_filter((painted > 0).astype(float), BRUSH_REACH) > 1e-6] = 0
        peaks = peak_local_max(doubt, 2 * BRUSH_REACH, exclude_border=False, num_peaks=SUGGESTIONS)
        found += [
            (doubt[row, column], (time, z.start, y.start + row, x.start + column))
            for row, column in peaks.tolist()
        ]
    return [place for _, place in sorted(found, reverse=True)[:SUGGESTIONS]]
