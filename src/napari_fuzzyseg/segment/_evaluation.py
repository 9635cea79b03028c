"""How good a model is on strokes it has not seen, and where another stroke would help most."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import softmax
from skimage.feature import peak_local_max

from napari_fuzzyseg.models._geometry import squared_distances

from ._axes import Stack, index_of, rearrange
from ._live_strokes import SparseLabels
from ._model import Model
from ._result import classify_box
from ._samples import Samples
from ._settings import Settings
from ._training import Legend, one_thread, train

FOLDS = 3
SEARCH_PIXELS, PATCH_SIDE = 2**21, 256
BRUSH_REACH = 21  # Doubt is averaged over this many pixels, so that thin borders do not count.
SUGGESTIONS = 10


@dataclass(frozen=True)
class Evaluation:
    classes: list[int]
    confusion: np.ndarray  # held-out pixels: painted class by predicted class

    @property
    def accuracy(self) -> float:
        """The mean over the classes that could be tested."""
        totals = self.confusion.sum(axis=1)
        return float(np.mean(self.confusion.diagonal()[totals > 0] / totals[totals > 0]))


def evaluate(
    model: Model, samples: Samples, settings: Settings, report: Callable[[float], None]
) -> Evaluation | None:
    """Cross-validate over whole strokes. None where no class has a stroke to spare."""
    strokes, random = samples.strokes, np.random.default_rng(0)
    truth = strokes.targets.argmax(axis=1)
    folds = np.full(len(truth), -1)
    for k in np.unique(truth):
        names, which = np.unique(strokes.stroke[truth == k], return_inverse=True)
        if len(names) > 1:
            folds[truth == k] = (random.permutation(len(names)) + k)[which] % FOLDS
    if folds.max() < 0:
        return None
    settings = replace(settings, weighting=model.facts["weighting"])
    confusion = np.zeros((len(model.classes),) * 2, int)
    for fold in np.unique(folds[folds >= 0]):
        report(fold / FOLDS)
        held = folds == fold
        rest = replace(samples, strokes=strokes.only(~held), painted=samples.painted[~held])
        with one_thread():
            trial = train(rest, model.bank, model.source, settings, Legend(), random, report)
            guesses = trial.classes[_memberships(trial, samples.painted[held]).argmax(axis=1)]
        np.add.at(confusion, (truth[held], np.searchsorted(model.classes, guesses)), 1)
    return Evaluation(model.classes.tolist(), confusion)


def _memberships(model: Model, features: np.ndarray) -> np.ndarray:
    places = (features - model.feature_mean) @ model.projection.T
    scores = model.log_weights - squared_distances(places, model.prototypes) / (2 * model.width**2)
    return softmax(scores, axis=1) @ model.label_vectors


def doubtful_places(
    model: Model, image: Stack, strokes: SparseLabels, report: Callable[[float], None]
) -> list[tuple[int, int, int, int]]:
    """(t, z, y, x) centres of the broadest doubt away from strokes, the worst first.

    A large image is searched in random patches at full resolution.
    """
    shape = np.array([image.sizes["T"], *image.volume])
    if math.prod(shape.tolist()) <= SEARCH_PIXELS and not model.bank.volumetric:
        patch = np.array([1, 1, *shape[2:]])
        corners = np.array([(t, z, 0, 0) for t, z in np.ndindex(*shape[:2])])
    else:
        patch = np.minimum(shape, (1, 1, PATCH_SIDE, PATCH_SIDE))
        random = np.random.default_rng(strokes.counts().total())
        count = 4 if model.bank.volumetric else 16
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
