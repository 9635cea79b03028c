"""Placing anchors on painted pixels, and fitting their heights to what the strokes still lack."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from napari_fuzzyseg._core import equal_rows
from napari_fuzzyseg.models import descend

from ._field import DOUBT, Anchors

STEPS, RIDGE = 30, 0.035
PIN_MARGIN = 0.2  # in log odds
BLOCK = 128  # Pixels this close share one list of anchors.


class Tier(NamedTuple):
    """One size of anchor. Lengths are in the finer side of a pixel."""

    cell: float  # Each class has one anchor in each painted cell.
    reach: float
    gain: float


# The small ones make a stroke hold; the wide ones carry it to what looks alike nearby.
TIERS = Tier(8, 14, gain=1.0), Tier(8, 32, gain=0.5), Tier(24, 96, gain=0.5)


class Painted(NamedTuple):
    places: np.ndarray  # (n, 4): t, z, y, x
    looks: np.ndarray  # (n, dimensions)
    memberships: np.ndarray  # (n, classes), by the model alone
    targets: np.ndarray  # (n, classes)
    is_mixed: bool  # Then a crisp stroke names only a pixel's largest share.


def fit_anchors(painted: Painted, likeness: np.ndarray, steps: np.ndarray) -> Anchors:
    """`steps` is a voxel's Z, Y, X size. Where it is infinite, anchors stay in their plane."""
    parts, cells = [], [_cells(painted, steps, tier.cell) for tier in TIERS]
    for tier, members in zip(TIERS, cells, strict=True):
        means = members @ np.c_[painted.places, painted.looks] / members.sum(axis=1)[:, None]
        reaches = np.tile(np.maximum(tier.reach / steps, 0.5), (len(means), 1))
        parts.append((means, reaches, np.full(len(means), tier.gain)))
    means, reaches, gains = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(means[:, 0].round(), kind="stable")
    means, reaches, gains = means[order], reaches[order], gains[order]
    times, places, looks = means[:, 0].round().astype(np.int64), means[:, 1:4], means[:, 4:]
    bumps = _bumps(painted, times, places, reaches, looks, gains)
    # A cell counts the same however thickly it is painted.
    heights = _heights(bumps, painted, cells[0].T @ (1 / cells[0].sum(axis=1)))
    fitted = times, places, reaches, looks, heights * gains[:, None]
    joined = [
        np.concatenate(pair) for pair in zip(fitted, _pins(painted, bumps @ heights), strict=True)
    ]
    order = np.argsort(joined[0], kind="stable")
    times, places, reaches, looks, heights = (table[order] for table in joined)
    return Anchors(likeness, times, places, reaches, looks, heights)


def _pins(painted: Painted, lifts: np.ndarray) -> tuple[np.ndarray, ...]:
    """An anchor of one pixel wherever a crisp stroke is still not met, as at an object's rim."""
    scores, own = np.log(painted.memberships + DOUBT) + lifts, painted.targets == 1
    lacking = np.where(own, -np.inf, scores).max(axis=1) - (scores * own).sum(axis=1) + PIN_MARGIN
    rows = (lacking > 0) & own.any(axis=1) & (painted.targets.sum(axis=1) == 1)
    places, heights = painted.places[rows], own[rows] * lacking[rows, None]
    return places[:, 0], places[:, 1:], np.ones((len(places), 3)), painted.looks[rows], heights


def _cells(painted: Painted, steps: np.ndarray, side: float) -> sparse.csr_array:
    """(cell, pixel): 1 where the pixel lies in the cell and has its class."""
    sides = np.r_[1, np.maximum(side / steps, 1)]
    keys = np.c_[painted.places // sides, painted.targets.argmax(axis=1)]
    order = np.lexsort(keys.T[::-1])
    starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
    return sparse.csr_array((np.ones(len(order)), order, np.r_[0, starts, len(order)]))


def _bumps(
    painted: Painted,
    times: np.ndarray,
    places: np.ndarray,
    reaches: np.ndarray,
    looks: np.ndarray,
    gains: np.ndarray,
) -> sparse.csr_array:
    """(pixel, anchor): what an anchor of height 1 adds."""
    found = []
    by_row = np.lexsort((places[:, 1], times))
    keys = times[by_row] * 2.0**32 + places[by_row, 1]
    farthest = reaches[:, 1].max()
    for rows in equal_rows(painted.places // (1, 8, BLOCK, BLOCK)):
        time, points = painted.places[rows[0], 0], painted.places[rows, 1:]
        low, high = points.min(axis=0), points.max(axis=0)
        band = time * 2.0**32 + np.array([low[1] - farthest, high[1] + farthest])
        near = by_row[slice(*np.searchsorted(keys, band))]
        near = near[
            ((places[near] + reaches[near] > low) & (places[near] - reaches[near] < high)).all(1)
        ]
        # 1 - q as one product, with places taken from the block's corner to keep their digits.
        points, centres, inverse = points - low, places[near] - low, reaches[near] ** -2.0
        own, theirs = painted.looks[rows], looks[near]
        left = np.c_[points**2, points, own, (own**2).sum(axis=1), np.ones(len(rows))]
        rest = 1 - (theirs**2).sum(axis=1) - (centres**2 * inverse).sum(axis=1)
        right = np.c_[-inverse, 2 * centres * inverse, 2 * theirs, -np.ones(len(near)), rest]
        block = left @ right.T
        pixel, anchor = np.nonzero(block > 0.1)  # Below, a bump is under a ten-thousandth.
        found.append((np.square(np.square(block[pixel, anchor])), rows[pixel], near[anchor]))
    values, pixels, anchors = map(np.concatenate, zip(*found, strict=True))
    entries = (values * gains[anchors]).astype(np.float32), (pixels, anchors)
    return sparse.csr_array(entries, shape=(len(painted.places), len(times)))


def _heights(bumps: sparse.csr_array, painted: Painted, weights: np.ndarray) -> np.ndarray:
    """Ridge-penalised cross-entropy of the strokes' labels: little where they are already met."""
    n_classes = painted.targets.shape[1]
    base = np.log(painted.memberships.T + DOUBT).astype(np.float32, order="C")
    shares = painted.targets / painted.targets.sum(axis=1, keepdims=True)
    if painted.is_mixed:
        is_met = shares[np.arange(len(shares)), painted.memberships.argmax(axis=1)] == 1
        shares = np.where(is_met[:, None], painted.memberships, shares)
    is_fuzzy = shares.max(axis=1, keepdims=True) < 1
    shares = np.where(is_fuzzy, (shares + DOUBT) / (1 + n_classes * DOUBT), shares)
    wanted = np.ascontiguousarray(shares.T * weights, np.float32)
    per_pixel, back = wanted.sum(axis=0), bumps.T

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        scores = base + (bumps @ flat.reshape(-1, n_classes).astype(np.float32)).T
        scores -= scores.max(axis=0)
        odds = np.exp(scores)
        total = odds.sum(axis=0)
        loss = per_pixel @ np.log(total) - np.vdot(wanted, scores)
        slope = back @ (odds * (per_pixel / total) - wanted).T
        return float(loss) + RIDGE / 2 * flat @ flat, slope.ravel() + RIDGE * flat

    return descend(cost, np.zeros(bumps.shape[1] * n_classes), STEPS).reshape(-1, n_classes)
