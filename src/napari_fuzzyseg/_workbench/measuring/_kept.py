"""The objects that pass a table's filters. They keep their numbers."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.objects import Objects, Outline, Progress

if TYPE_CHECKING:
    import dask.array as da
    import pandas as pd

LARGEST_AT_ONCE = 2**24  # pixels; more are filtered as they are looked at
LARGEST_IN_MEMORY = 2**26
WHOLE_PLANE_SIDE, COARSEST_SIDE = 4096, 2048


class KeptObjects(Objects):
    """For `write_objects`. `keep` says for each number, from 0, whether its object stays."""

    def __init__(self, whole: Objects, keep: np.ndarray) -> None:
        self._whole, self._keep = whole, keep
        self.axes, self.calibration, self.class_id = whole.axes, whole.calibration, whole.class_id
        self.class_name, self.class_color = whole.class_name, whole.class_color

    @property
    def size_unit(self) -> str:
        return self._whole.size_unit

    def __len__(self) -> int:
        return int(self._keep[1:].sum())

    @cached_property
    def labels(self) -> "da.Array":
        return _lazily_kept(self._whole.labels, self._keep)

    def table(
        self, *, image: str = "", regions: object = None, progress: Progress | None = None
    ) -> "pd.DataFrame":
        assert regions is None
        table = self._whole.table(image=image, progress=progress)
        return table[self._keep[1:]].reset_index(drop=True)

    def outlines(self, progress: Progress | None = None) -> Iterator[Outline]:
        return (own for own in self._whole.outlines(progress) if self._keep[own.object])


def pyramid_of(objects: Objects, progress: Progress) -> list[Array]:
    """The labels for a viewer. The coarsest level is read now, so that drawing waits for none."""
    levels, step = [objects.labels], 1
    plane = max(objects.labels.shape[objects.axes.index(axis)] for axis in "YX")
    while plane > WHOLE_PLANE_SIDE and plane / step > COARSEST_SIDE:
        step *= 2
        thinned = (slice(None, None, step if axis in "YX" else 1) for axis in objects.axes)
        levels.append(objects.labels[tuple(thinned)])
    if (coarsest := levels[-1]).size > LARGEST_IN_MEMORY:
        return [*levels]

    from dask.array.core import slices_from_chunks

    # Block by block, as a cluster has no use for it and the user may cancel.
    pixels, boxes = np.empty(coarsest.shape, coarsest.dtype), slices_from_chunks(coarsest.chunks)
    for done, (box, block) in enumerate(zip(boxes, coarsest.to_delayed().flat, strict=True), 1):
        pixels[box] = block.compute(scheduler="synchronous")
        progress(done / len(boxes))
    return [*levels[:-1], pixels]


def kept_labels(labels: Array, keep: np.ndarray) -> Array:
    if keep[1:].all():
        return labels
    if isinstance(labels, np.ndarray) and math.prod(labels.shape) <= LARGEST_AT_ONCE:
        return labels * keep[labels]
    return _lazily_kept(labels, keep)


def _lazily_kept(labels: Array, keep: np.ndarray) -> "da.Array":
    import dask.array as da

    planes = (1,) * (len(labels.shape) - 2) + (-1, -1)
    lazy = labels if isinstance(labels, da.Array) else da.from_array(labels, planes, name=False)
    return lazy.map_blocks(lambda block: block * keep[block], dtype=labels.dtype)
