"""The pixel kernel: from places to memberships, and to colours where prototypes have their own."""

import numpy as np

from napari_fuzzyseg._core import (
    LANES,
    exceeds,
    exponentiate,
    kernel,
    larger,
    linear_scores,
    load,
    root,
    score_table,
    smaller,
    splat,
    store,
)

from ._classifier import Classifier


class Blender:
    """A classifier in the form that the kernel reads. One thread uses it at a time.

    `colors` are (prototype, 3). With them, three rows follow the memberships in the output.
    """

    def __init__(
        self, classifier: Classifier, colors: np.ndarray | None = None, blend_colors: bool = True
    ) -> None:
        # Places arrive without the mean taken off.
        prototypes = classifier.prototypes + classifier.projection @ classifier.mean
        count, dimensions = prototypes.shape
        payload = classifier.label_vectors.T
        payload = payload if colors is None else np.vstack([payload, colors.T])
        # A score is bias + direction . place - |metric @ place + shift|^2. Without local metrics
        # |place|^2 is the same for all prototypes, so the last term can go.
        directions, biases = 0 * prototypes, classifier.log_weights
        metrics = np.empty((count, 0, dimensions + 1))
        if classifier.metrics is None:
            directions = classifier.prototypes / classifier.width**2
            biases = biases - (directions * (prototypes - classifier.prototypes / 2)).sum(axis=1)
        else:
            scaled = classifier.metrics / (np.sqrt(2) * classifier.width)
            metrics = np.dstack([scaled, -np.einsum("jmn,jn->jm", scaled, prototypes)])
        # Denormal numbers are very slow on some processors.
        tables = score_table(directions, biases), metrics, np.where(payload < 1e-12, 0, payload)
        scoring, metrics, payload = (np.ascontiguousarray(table, np.float32) for table in tables)
        self._tables = scoring, metrics, payload
        self._n_classes, self.n_rows = classifier.label_vectors.shape[1], len(payload)
        self._floor, self._modes = classifier.floor, (classifier.gradual, bool(blend_colors))
        self._scratch = np.empty((count, LANES), np.float32)

    def blend(self, places: np.ndarray, out: np.ndarray, start: int) -> None:
        """Write the (dimension, pixel) places' results into (row, pixel) `out`, from `start` on."""
        options = self._n_classes, self._floor, *self._modes
        scoring, metrics, payload = self._tables
        _blend(places, scoring, metrics, payload, *options, self._scratch, out, start)


@kernel
def _blend(
    places: np.ndarray,
    scoring: np.ndarray,
    metrics: np.ndarray,
    payload: np.ndarray,
    n_classes: int,
    floor: float,
    gradual: bool,
    blend_colors: bool,
    weights: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    dimensions, size = places.shape
    count, length = len(scoring), out.shape[1]
    for x in range(0, size, LANES):
        n, at = size - x, start + x
        linear_scores(scoring, places, x, weights)
        for m in range(metrics.shape[1]):
            for j in range(count):
                offset = splat(metrics[j, m, dimensions])
                for i in range(dimensions):
                    offset = offset + metrics[j, m, i] * load(places, i * size + x, n)
                store(weights, j * LANES, LANES, load(weights, j * LANES, LANES) - offset * offset)
        share, before = 1 / exponentiate(weights), splat(0)
        for k in range(len(payload)):
            if k == n_classes and not blend_colors:  # Only the winner's weight is exactly 1.
                total = splat(0)
                for j in range(count):
                    weight = exceeds(load(weights, j * LANES, LANES), 0.9999999) * (1 - total)
                    total = total + weight
                    store(weights, j * LANES, LANES, weight)
                share = splat(1)
            mixed = splat(0)
            for j in range(count):
                mixed = mixed + payload[k, j] * load(weights, j * LANES, LANES)
            mixed = smaller(mixed * share, 1)
            store(out, k * length + at, n, mixed)
            if k < n_classes:
                before = before + mixed
        if floor > 0 or gradual:
            after, least = splat(1e-30), splat(0) if gradual else floor * before
            for k in range(n_classes * gradual):
                rooted = root(load(out, k * length + at, n))
                least = least + floor * rooted
                store(out, k * length + at, n, rooted)
            for k in range(n_classes):
                after = after + larger(load(out, k * length + at, n) - least, 0)
            share = before / after
            for k in range(n_classes):
                kept = larger(load(out, k * length + at, n) - least, 0)
                store(out, k * length + at, n, smaller(kept * share, 1))
