"""Weighted sums of planes: the matrix product behind projections, patterns and prototypes."""

import numpy as np

from .._boxes import Box
from ._kernel import Floats, Planes, kernel_helper, pixel_kernel
from ._lanes import LANES, decay, larger, load, smaller, splat, store
from ._planes import length_of, new_planes, pitch_of, step_of

# Pixels that are mixed at one time, and those whose scores exist at one time. The latter is an odd
# number of cache lines, or the rivals' scores would compete for one place in the cache.
RUN, CHUNK = 64 * LANES, 15 * LANES


def mixing_table(weights: np.ndarray, biases: np.ndarray | float = 0) -> np.ndarray:
    """Each row's weights, filled up to fours, and then its bias."""
    count = weights.shape[1]
    table = np.zeros((len(weights), count + -count % 4 + 1), np.float32)
    table[:, :count], table[:, -1] = weights, biases
    return table


def mix(
    table: np.ndarray, planes: np.ndarray, out: np.ndarray, add: bool, box: Box | None = None
) -> None:
    """Set (row, z, y, x) `out` to a table's product with the planes, or add that to it.

    A `box` cuts rows of one z out of the planes. Unlike BLAS, this starts no threads and rounds
    alike wherever a pixel lies in its tile.
    """
    pitch, out_pitch = pitch_of(planes), pitch_of(out)
    start = (box[0].start * planes.shape[2] + box[1].start) * pitch + box[2].start if box else 0
    height, width = (out.shape[2], out_pitch) if box else (1, length_of(out))
    source = planes, len(planes), step_of(planes), start, pitch
    _mix(table, len(table), *source, out, step_of(out), height, width, add)


class SoftAssignment:
    """Shares each pixel among rivals, as exp(bias + direction . place - |metric @ [place, 1]|^2).

    It gives the shares, or their product with a (row, rival) `payload`. `sharpness` multiplies
    the exponents. One thread uses it at a time.
    """

    def __init__(
        self,
        directions: np.ndarray,
        biases: np.ndarray,
        payload: np.ndarray | None = None,
        metrics: np.ndarray | None = None,
        sharpness: float = 1,
    ) -> None:
        count, self._sharpness = len(directions), sharpness
        metrics = np.empty((count, 0, 0)) if metrics is None else metrics
        payload = np.empty((0, count)) if payload is None else payload
        self._scoring = mixing_table(directions, biases)
        self._metrics = np.ascontiguousarray(metrics, np.float32)
        # Denormal numbers are very slow on some processors.
        self._payload = mixing_table(np.where(payload < 1e-12, 0, payload))
        self._scores = new_planes((count + 1, CHUNK), margins=False)

    def __call__(self, places: np.ndarray, out: np.ndarray) -> None:
        """Both have the same rows, which lie together."""
        if (places.shape[1:], pitch_of(places)) != (out.shape[1:], pitch_of(out)):
            raise TypeError("The places and their results must be padded alike.")
        scoring, metrics, payload = self._scoring, self._metrics, self._payload
        _assign(
            *(places, len(places), step_of(places), length_of(places)),
            *(scoring, len(scoring), metrics, metrics.shape[1], payload, len(payload)),
            *(self._sharpness, self._scores, out, step_of(out)),
        )


@kernel_helper
def _mix_run(
    table: Floats,
    n_out: int,
    planes: Planes,
    n_in: int,
    step: int,
    start: int,
    out: Planes,
    out_step: int,
    out_start: int,
    length: int,
    add: int,
) -> None:
    columns = (n_in + 3 & -4) + 1
    for i in range(0, n_in, 4):  # More planes at a time would defeat the processor's prefetching.
        a = start + i * step
        b = a + step * (i + 1 < n_in)
        c = b + step * (i + 2 < n_in)
        d = c + step * (i + 3 < n_in)
        for o in range(n_out):
            w, at, bias = o * columns + i, out_start + o * out_step, table[(o + 1) * columns - 1]
            wa, wb, wc, wd = table[w], table[w + 1], table[w + 2], table[w + 3]
            for x in range(0, length, LANES):
                total = load(out, at + x) if add | i else splat(bias)
                total = total + wa * load(planes, a + x) + wb * load(planes, b + x)
                store(out, at + x, total + wc * load(planes, c + x) + wd * load(planes, d + x))


@pixel_kernel
def _mix(
    table: Floats,
    n_out: int,
    planes: Planes,
    n_in: int,
    step: int,
    start: int,
    pitch: int,
    out: Planes,
    out_step: int,
    height: int,
    width: int,
    add: bool,
) -> None:
    for y in range(height):
        for x in range(0, width, RUN):
            length = width - x if width - x < RUN else RUN
            first, at = start + y * pitch + x, y * width + x
            _mix_run(table, n_out, planes, n_in, step, first, out, out_step, at, length, add)


@pixel_kernel
def _assign(
    places: Planes,
    dimensions: int,
    step: int,
    size: int,
    scoring: Floats,
    count: int,
    metrics: Floats,
    rank: int,
    payload: Floats,
    n_out: int,
    sharpness: float,
    scores: Planes,
    out: Planes,
    out_step: int,
) -> None:
    end, zero = count * CHUNK, 0 * count  # A literal would have the helper compiled once more.
    for start in range(0, size, CHUNK):
        length = size - start if size - start < CHUNK else CHUNK
        _mix_run(scoring, count, places, dimensions, step, start, scores, CHUNK, zero, length, zero)
        for x in range(0, length, LANES):
            for row in range(count * rank):
                w, at = row * (dimensions + 1), row // rank * CHUNK + x
                offset = splat(metrics[w + dimensions])
                for i in range(dimensions):
                    offset = offset + metrics[w + i] * load(places, i * step + start + x)
                store(scores, at, load(scores, at) - offset * offset)
            best, total = load(scores, x), splat(0)
            for at in range(x, end, CHUNK):
                best = larger(best, load(scores, at))
            for at in range(x, end, CHUNK):
                weight = decay((load(scores, at) - best) * sharpness)
                total = total + weight
                store(scores, at, weight)
            store(scores, end + x, 1 / total)
        _mix_run(payload, n_out, scores, count, CHUNK, zero, out, out_step, start, length, zero)
        for row in range(n_out if n_out else count):
            at = row * out_step + start
            for x in range(0, length, LANES):
                value = load(out, at + x) if n_out else load(scores, row * CHUNK + x)
                store(out, at + x, smaller(value * load(scores, end + x), 1))
