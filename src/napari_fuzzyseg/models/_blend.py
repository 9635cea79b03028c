"""The pixel kernel: from places to memberships, and to colours where prototypes have their own."""

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    Planes,
    SoftAssignment,
    larger,
    length_of,
    load,
    pixel_kernel,
    root,
    smaller,
    splat,
    step_of,
    store,
)

from ._classifier import Classifier

# At this sharpness, only the winner has any weight.
WINNER_ALONE = 1e7


class Blender:
    """A classifier in the form that the kernel reads. One thread uses it at a time.

    `colors` are (prototype, 3). With them, three rows follow the memberships in the output.
    """

    def __init__(
        self, classifier: Classifier, colors: np.ndarray | None = None, blend_colors: bool = True
    ) -> None:
        # Places arrive without the mean taken off.
        prototypes = classifier.prototypes + classifier.projection @ classifier.mean
        labels = classifier.label_vectors.T
        # A score is bias + direction . place - |metric @ place + shift|^2. Without local metrics
        # |place|^2 is the same for all prototypes, so the last term can go.
        directions, biases, metrics = 0 * prototypes, classifier.log_weights, None
        if classifier.metrics is None:
            directions = classifier.prototypes / classifier.width**2
            biases = biases - (directions * (prototypes - classifier.prototypes / 2)).sum(axis=1)
        else:
            scaled = classifier.metrics / (np.sqrt(2) * classifier.width)
            metrics = np.dstack([scaled, -np.einsum("jmn,jn->jm", scaled, prototypes)])
        payload = np.vstack([labels, colors.T]) if colors is not None and blend_colors else labels
        self._blend = SoftAssignment(directions, biases, payload, metrics)
        self._choose = None
        if colors is not None and not blend_colors:
            self._choose = SoftAssignment(directions, biases, colors.T, metrics, WINNER_ALONE)
        self._n_classes, self.n_rows = len(labels), len(labels) + 3 * (colors is not None)
        self._floor, self._gradual = classifier.floor, classifier.gradual

    def blend(self, places: np.ndarray, out: np.ndarray) -> None:
        """From a strip of (dimension, 1, y, x) places to the same rows of a tile's planes."""
        self._blend(places, out)
        if self._choose:
            self._choose(places, out[self._n_classes :])
        if self._floor > 0 or self._gradual:
            _trim(out, self._n_classes, step_of(out), length_of(out), self._floor, self._gradual)


@pixel_kernel
def _trim(rows: Planes, count: int, step: int, size: int, floor: float, gradual: bool) -> None:
    """The last steps of `Classifier.memberships`."""
    for x in range(0, size, LANES):
        before, least, after = splat(0), splat(0), splat(1e-30)
        for k in range(count):
            value = load(rows, k * step + x)
            before = before + value
            if gradual:
                value = root(value)
                store(rows, k * step + x, value)
            least = least + floor * value
        for k in range(count):
            after = after + larger(load(rows, k * step + x) - least, 0)
        share = before / after
        for k in range(count):
            kept = larger(load(rows, k * step + x) - least, 0)
            store(rows, k * step + x, smaller(kept * share, 1))
