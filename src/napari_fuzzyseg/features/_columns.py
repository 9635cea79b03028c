"""What each feature is, and how much it counts before any learning."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

# How far the channels of one filter are decorrelated: 0 not at all, 1 completely.
WHITENING = 0.4
LEAST_SPREAD = 1e-4


class Column(NamedTuple):
    """One feature. Those of context or of a network count as one block for each sigma."""

    kind: str
    sigma: float
    family: Literal["value", "shape", "context", "network"]
    source: int | None = None  # a channel for "raw", else a filtered component; None for all
    weight: float = 1.0


class Weighting(NamedTuple):
    """Coarse features can memorise strokes, so a filter counts sigma ** -falloff."""

    falloff: float
    shape: float  # of all filters but raw and blurred values
    near_context: float  # These three are beside the filters, which together count 1.
    far_context: float
    network: float = 0.0


def spread_of(typical: np.ndarray, painted: np.ndarray) -> np.ndarray:
    """Each feature's deviation over the image; over the strokes, where the image is nearly bare."""
    return np.maximum(typical.std(0, dtype="f8"), 0.25 * painted.std(0, dtype="f8"))


def column_weights(columns: list[Column], spread: np.ndarray, weighting: Weighting) -> np.ndarray:
    """The factor for each centred feature. The filters' variances then sum to 1."""
    weights, blocks = np.zeros(len(columns)), defaultdict(list)
    for index, (_, sigma, family, _, weight) in enumerate(columns):
        if family in ("context", "network"):
            blocks[family, sigma].append(index)
        elif spread[index] > LEAST_SPREAD:
            share = 1 if family == "value" else weighting.shape
            weights[index] = weight * share * sigma**-weighting.falloff
    if not weights.any():
        raise ValueError(
            "The image has the same value everywhere, so no classes can be told apart. "
            "Check that the right image and channels are chosen."
        )
    weights /= np.linalg.norm(weights) * spread.clip(LEAST_SPREAD)
    for (family, sigma), block in blocks.items():
        context = weighting.near_context if sigma <= 4 else weighting.far_context
        share = weighting.network if family == "network" else context
        weights[block] = share / max(float(np.linalg.norm(spread[block])), 0.05)
    return weights


def scaling_matrix(
    columns: list[Column], spread: np.ndarray, rows: np.ndarray, weighting: Weighting
) -> np.ndarray:
    """The (features, features) map that weights, and partly whitens each filter's channels."""
    weights, groups = column_weights(columns, spread, weighting), defaultdict(list)
    for index, column in enumerate(columns):
        if column.source is not None and weights[index] > 0:
            groups[column.kind, column.sigma].append(index)
    matrix = np.diag(weights)
    for size in {len(group) for group in groups.values()} - {1}:
        members = np.array([group for group in groups.values() if len(group) == size])
        whitening = _partial_whitening(rows.T[members] * weights[members, None])
        matrix[members[:, :, None], members[:, None]] = weights[members, None] * whitening
    return matrix


def _partial_whitening(values: np.ndarray) -> np.ndarray:
    """Lift the faint differences within each (channel, sample) group, keeping its variance."""
    values -= values.mean(axis=2, keepdims=True)
    variances, axes = np.linalg.eigh(values @ values.mT / values.shape[2])
    variances = variances.clip(1e-20)
    gains = (variances + 0.003 * variances[:, -1:]) ** (-WHITENING / 2)
    gains *= np.sqrt(variances.sum(axis=1) / (variances * gains**2).sum(axis=1))[:, None]
    return (axes * gains[:, None]) @ axes.mT
