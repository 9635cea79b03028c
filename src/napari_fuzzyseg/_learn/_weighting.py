"""Which scales count most, chosen on held-out strokes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from napari_fuzzyseg._core import equal_rows
from napari_fuzzyseg.features import Weighting
from napari_fuzzyseg.models import balanced_weights, linear_discriminant

from ._samples import Samples
from ._strokes import Strokes

FOLDS, FEWEST_STROKES, ROWS_FOR_CHOICE, CHOICE_STEPS = 6, 3, 900, 20
PIECE_SIDE = 48  # Where a class has too few strokes to spare one, they are cut this small.
# Errors on few strokes are noisy, so a weighting that is worse than the best by this amount, plus
# this share, still counts 1/e as much.
TOLERANCE, RELATIVE_TOLERANCE = 0.003, 0.06
# Added to the error for each unit of a network's weight. Strokes seldom lie at the edges of small
# objects, so they do not show how its coarse tokens blur them.
NETWORK_COST = 0.02
# Where most strokes are corrections, held-out ones are hardly better than a guess, and say little.
# Between these skills (0 a guess, 1 no error), the choice fades to the steady weighting, and
# the linear fit is held back more, or each new correction would tilt the border everywhere.
SKILLS, RIDGES = (0.35, 0.65), (2.8e-3, 3e-4)
# Corrections lie where a model errs, so held out they would reward whichever model is least sure.
# Each is therefore scored at its best confidence.
CONFIDENCES = (0.25, 0.5, 1.0, 2.0)

WEIGHTINGS = {
    "balanced": Weighting(0.5, 0.4, near_context=0.3, far_context=0.25, network=0.4),
    "fine": Weighting(1.1, 0.35, near_context=0.1, far_context=0.05),
    "coarse": Weighting(0.25, 0.4, near_context=0.5, far_context=0.7, network=1.0),
}
STEADY = Weighting(0.85, 0.35, near_context=0.3, far_context=0.3, network=0.5)
# For classes that single pixels tell apart, though by no straight border.
SINGLE_PIXELS = Weighting(2.0, 0.02, near_context=0, far_context=0)
JITTER = 0.1


class Choice(NamedTuple):
    name: str  # of the nearest named weighting
    weighting: Weighting
    accuracies: dict[str, float]  # on held-out strokes; empty where there are too few
    curved: bool = False
    ridge: float = 6e-4


def choose_weighting(samples: Samples, name: str, random: np.random.Generator) -> Choice:
    """For "auto", a mean of the named weightings, by how well each does on unseen strokes."""
    if name != "auto":
        return Choice(name, WEIGHTINGS[name], {})
    rows = thin_out(samples.strokes.targets, ROWS_FOR_CHOICE)
    targets, folds = samples.strokes.targets[rows], _folds(samples.strokes, rows, random)
    scored = folds >= 0
    if len(np.unique(targets[scored].argmax(axis=1))) < 2:
        return Choice("balanced", STEADY, {})
    weights = balanced_weights(targets[scored])

    def held_out(weighting: Weighting, guess: Callable[..., np.ndarray]) -> tuple[float, float]:
        """The class-balanced Brier error and accuracy."""
        values = samples.scaled(samples.painted[rows], samples.scaling(weighting))
        scores = np.zeros(targets.shape)
        for fold in np.unique(folds[scored]):
            held = folds == fold
            scores[held] = guess(values[~held], targets[~held], values[held])
        chances = softmax(np.multiply.outer(CONFIDENCES, scores[scored]), axis=2)
        errors = ((chances - targets[scored]) ** 2).sum(axis=2) @ weights.sum(axis=1) / 2
        right = weights[np.arange(len(weights)), scores[scored].argmax(axis=1)]
        return float(errors.min()), float(right.sum())

    errors, accuracies = zip(*(held_out(w, _by_line) for w in WEIGHTINGS.values()), strict=True)
    measured = dict(zip(WEIGHTINGS, accuracies, strict=True))
    near = held_out(SINGLE_PIXELS, _by_neighbour)[1]
    is_as_good = near >= max(0.9, max(accuracies) - 0.03)
    if is_as_good and held_out(SINGLE_PIXELS, _by_line)[1] < near - 0.1:
        return Choice("fine", SINGLE_PIXELS, measured | {"fine": near}, True, RIDGES[1])
    has_network = any(column.family == "network" for column in samples.extractor.columns)
    costs = np.add(errors, [has_network * NETWORK_COST * w.network for w in WEIGHTINGS.values()])
    shares = softmax(-costs / (TOLERANCE + RELATIVE_TOLERANCE * min(errors)))
    guess = 1 / len(np.unique(targets[scored].argmax(axis=1)))
    trust = np.interp((max(accuracies) - guess) / (1 - guess), SKILLS, (0, 1))
    mixed = Weighting(*(np.r_[trust * shares, 1 - trust] @ [*WEIGHTINGS.values(), STEADY]).tolist())
    nearest = min(WEIGHTINGS, key=lambda k: abs(WEIGHTINGS[k].falloff - mixed.falloff))
    return Choice(
        nearest, mixed, measured, ridge=float(RIDGES[0] ** (1 - trust) * RIDGES[1] ** trust)
    )


def _by_line(known: np.ndarray, targets: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    matrix = linear_discriminant(known, targets, CHOICE_STEPS)
    return unseen @ matrix[:-1] + matrix[-1]


def _by_neighbour(known: np.ndarray, targets: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """Jittered, or in an image without noise the faintest difference would seem to be enough."""
    unseen = unseen + np.random.default_rng(0).normal(0, JITTER, unseen.shape).astype("f4")
    return targets[((known**2).sum(axis=1) - 2 * unseen @ known.T).argmin(axis=1)]


def thin_out(targets: np.ndarray, total: int) -> np.ndarray:
    """The first rows of each class. Strokes arrive shuffled, so these are a fair draw."""
    dominant = targets.argmax(axis=1)
    each = max(50, total // targets.shape[1])
    rows = [np.flatnonzero(dominant == k)[:each] for k in range(targets.shape[1])]
    return np.unique(np.concatenate([*rows, targets.argmax(axis=0)]))


def _folds(strokes: Strokes, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    classes = strokes.targets[rows].argmax(axis=1)
    folds = deal_folds(strokes.stroke[rows], classes, random, FEWEST_STROKES, FOLDS)
    if len(np.unique(classes[folds >= 0])) >= 0.7 * strokes.targets.shape[1]:
        return folds
    pieces = np.zeros(len(rows), int)
    keys = np.c_[strokes.stroke[rows], strokes.places[rows, 2:] // PIECE_SIDE]
    for number, members in enumerate(equal_rows(keys)):
        pieces[members] = number
    return deal_folds(pieces, classes, random, FEWEST_STROKES, FOLDS)


def deal_folds(
    stroke: np.ndarray,
    classes: np.ndarray,
    random: np.random.Generator,
    fewest_strokes: int,
    count: int,
) -> np.ndarray:
    """Deal each class's strokes into folds; -1 for a class with too few."""
    folds = np.full(len(stroke), -1)
    for k in np.unique(classes):
        names, which = np.unique(stroke[classes == k], return_inverse=True)
        if len(names) >= fewest_strokes:
            folds[classes == k] = (random.permutation(len(names)) + k)[which] % count
    return folds
