"""How much each feature counts before any learning, chosen on held-out strokes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from napari_fuzzyseg.models import balanced_weights, linear_discriminant

from ._samples import Samples

FOLDS = 3
ROWS_FOR_CHOICE = 900
# How far the channels of one filter are decorrelated: 0 not at all, 1 completely.
WHITENING = 0.4
# The held-out accuracy by which another weighting must beat the first. Few strokes are noisy.
REQUIRED_GAIN = 0.02


class Weighting(NamedTuple):
    """Coarse features can memorise strokes, so a feature counts sigma ** -falloff."""

    falloff: float
    shape_weight: float  # of everything but raw and blurred values


WEIGHTINGS = {
    "balanced": Weighting(0.5, 0.4),
    "fine": Weighting(1.25, 0.3),
    "coarse": Weighting(0.15, 0.4),
}


def feature_spread(samples: Samples) -> np.ndarray:
    """Each feature's deviation over the image; over the strokes, where the image is nearly bare."""
    return np.maximum(
        samples.unpainted.std(0, dtype="f8"), 0.25 * samples.painted.std(0, dtype="f8")
    )


def scaling_matrix(samples: Samples, weighting: Weighting) -> np.ndarray:
    """The (features, features) map from centred features to ones whose variances sum to 1."""
    spread, mixing = feature_spread(samples), samples.channels.mixing
    n_channels = len(samples.channels.offset)
    source_weights = raw_weights = np.ones(n_channels)
    if mixing is not None:
        lengths = np.linalg.norm(mixing, axis=1)
        source_weights = np.where(lengths > 0, lengths, np.inf) ** -0.5
        raw_weights = raw_weights * np.linalg.norm(source_weights) / np.sqrt(n_channels)

    weights, groups = np.zeros(len(spread)), defaultdict(list)
    for index, (source, kind, sigma) in enumerate(samples.features):
        if spread[index] > 1e-4:
            weight = (raw_weights if kind == "raw" else source_weights)[source]
            weight *= 1 if kind in ("raw", "gaussian") else weighting.shape_weight
            weights[index] = weight * sigma**-weighting.falloff
            groups[kind, sigma].append(index)
    if not weights.any():
        raise ValueError(
            "The image has the same value everywhere, so no classes can be told apart. "
            "Check that the right image and channels are chosen."
        )
    matrix = np.diag(weights / np.linalg.norm(weights) / spread.clip(1e-4))
    for group in groups.values():
        if len(group) > 1:
            block = np.ix_(group, group)
            both = np.vstack([samples.unpainted[:, group], samples.painted[::10, group]])
            matrix[block] = matrix[block] @ _partial_whitening(both @ matrix[block])
    return matrix


def _partial_whitening(values: np.ndarray) -> np.ndarray:
    """Lift the faint differences between correlated channels, keeping the total variance."""
    variances, axes = np.linalg.eigh(np.cov(values.T))
    variances = variances.clip(1e-20)
    gains = (variances + 0.003 * variances.max()) ** (-WHITENING / 2)
    gains *= np.sqrt(variances.sum() / (variances * gains**2).sum())
    return (axes * gains) @ axes.T


def thin_out(targets: np.ndarray, total: int) -> np.ndarray:
    """The first rows of each class. Strokes arrive shuffled, so these are a fair draw."""
    dominant = targets.argmax(axis=1)
    each = max(50, total // targets.shape[1])
    rows = [np.flatnonzero(dominant == k)[:each] for k in range(targets.shape[1])]
    return np.unique(np.concatenate([*rows, targets.argmax(axis=0)]))


def held_out_accuracies(samples: Samples, random: np.random.Generator) -> dict[str, float]:
    """Each weighting's class-balanced accuracy on whole strokes it has not seen.

    Empty where fewer than two classes have enough strokes to spare some.
    """
    rows = thin_out(samples.strokes.targets, ROWS_FOR_CHOICE)
    targets = samples.strokes.targets[rows]
    folds = deal_folds(samples.strokes.stroke[rows], targets.argmax(axis=1), random, FOLDS)
    scored = folds >= 0
    if len(np.unique(targets[scored].argmax(axis=1))) < 2:
        return {}
    centred = samples.painted[rows] - samples.unpainted.mean(axis=0)
    weights, accuracies = balanced_weights(targets[scored]), {}
    for name, weighting in WEIGHTINGS.items():
        values = (centred @ scaling_matrix(samples, weighting)).astype(np.float32)
        guesses = np.zeros(len(rows), int)
        for fold in range(FOLDS):
            held = folds == fold
            matrix, bias = linear_discriminant(values[~held], targets[~held])
            guesses[held] = (values[held] @ matrix + bias).argmax(axis=1)
        accuracies[name] = float(weights[np.arange(len(weights)), guesses[scored]].sum())
    return accuracies


def best_weighting(accuracies: dict[str, float]) -> str:
    default = next(iter(WEIGHTINGS))
    best = max(accuracies, key=accuracies.__getitem__, default=default)
    return (
        best if accuracies and accuracies[best] > accuracies[default] + REQUIRED_GAIN else default
    )


def deal_folds(
    stroke: np.ndarray, classes: np.ndarray, random: np.random.Generator, fewest_strokes: int
) -> np.ndarray:
    """Deal each class's strokes into folds; -1 for a class with too few."""
    folds = np.full(len(stroke), -1)
    for k in np.unique(classes):
        names, which = np.unique(stroke[classes == k], return_inverse=True)
        if len(names) >= fewest_strokes:
            folds[classes == k] = (random.permutation(len(names)) + k)[which] % FOLDS
    return folds
