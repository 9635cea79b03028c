"""The columns of the table of objects, from their sums."""

import numpy as np

from napari_fuzzyseg._core import Calibration

from ._evidence import FULL_MEMBERSHIP
from ._sums import PRODUCTS, Sums, directions
from ._units import Units, numbered_names

Columns = dict[str, np.ndarray]


def position_columns(centres: np.ndarray, units: Units, calibration: Calibration) -> Columns:
    """`centres` is (object, zyx), in pixels."""
    by_axis = {axis: centres[:, "ZYX".index(axis)] for axis in reversed(units.axes)}
    real = {
        f"{axis.lower()}_um": calibration.position.get(axis, 0) + values * units.spacing[axis]
        for axis, values in by_axis.items()
        if axis in units.spacing
    }
    return real | {f"{axis.lower()}_px": values for axis, values in by_axis.items()}


def shape_columns(sums: Sums, units: Units) -> Columns:
    size = sums.pixels * units.pixel
    spreads = _spreads(sums, units)
    variances = np.linalg.eigvalsh(spreads).clip(0)[:, ::-1].T
    border = _border(sums, units)
    columns = {units.extent: size, "pixels": sums.pixels}
    if "Z" in units.axes:
        lengths = np.sqrt(20 * variances)  # the axes of the ellipsoid with the same moments
        diameter = np.cbrt(6 * size / np.pi)
        return columns | {
            units.column("diameter"): diameter,
            units.column("major_axis"): lengths[0],
            units.column("middle_axis"): lengths[1],
            units.column("minor_axis"): lengths[2],
            units.column("surface", 2): border,
            "sphericity": np.minimum(np.pi * diameter**2 / border, 1),
        }
    flatness = np.divide(variances[1], variances[0], out=np.ones(len(size)), where=variances[0] > 0)
    angle = np.arctan2(-2 * spreads[:, 0, 1], spreads[:, 1, 1] - spreads[:, 0, 0]) / 2
    return columns | {
        units.column("diameter"): np.sqrt(4 * size / np.pi),
        units.column("major_axis"): 4 * np.sqrt(variances[0]),
        units.column("minor_axis"): 4 * np.sqrt(variances[1]),
        units.column("perimeter"): border,
        "circularity": np.minimum(4 * np.pi * size / border**2, 1),
        "eccentricity": np.sqrt(1 - flatness),
        "orientation_deg": np.degrees(angle) % 180,
    }


def intensity_columns(sums: Sums, names: list[str]) -> Columns:
    columns = {"mean_membership": sums.membership / sums.pixels / FULL_MEMBERSHIP}
    for channel, name in enumerate(numbered_names(names) if "membership" in names else names):
        columns |= {
            f"mean_{name}": sums.totals[:, channel] / sums.pixels,
            f"std_{name}": np.sqrt(sums.scatter[:, channel] / sums.pixels),
            f"min_{name}": sums.least[:, channel],
            f"max_{name}": sums.most[:, channel],
            f"sum_{name}": sums.totals[:, channel],
        }
    return columns


def _spreads(sums: Sums, units: Units) -> np.ndarray:
    """The covariance of each object's pixel positions."""
    means, skipped = sums.offsets / sums.pixels[:, None], 3 - len(units.axes)
    spreads = np.empty((len(means), len(units.axes), len(units.axes)))
    for products, (a, b) in zip(sums.products.T, PRODUCTS, strict=True):
        if a >= skipped:
            spread = products / sums.pixels - means[:, a] * means[:, b]
            spreads[:, a - skipped, b - skipped] = spreads[:, b - skipped, a - skipped] = spread
    return spreads * np.outer(units.steps, units.steps)


def _border(sums: Sums, units: Units) -> np.ndarray:
    """Perimeter or surface by Crofton's formula: from how often lines cross the border."""
    n_axes = len(units.axes)
    moves = directions(n_axes)[:, 3 - n_axes :] * units.steps
    lengths = np.linalg.norm(moves, axis=1)
    # Each direction stands for all those that are nearer to it than to another.
    even = (np.arange(8000) + 0.5) / 8000
    if n_axes == 2:
        probes = np.c_[np.sin(np.pi * even), np.cos(np.pi * even)]
    else:
        turns, radii = np.arange(len(even)) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - even**2)
        probes = np.c_[even, radii * np.sin(turns), radii * np.cos(turns)]
    nearest = np.abs(probes @ (moves.T / lengths)).argmax(axis=1)
    shares = np.bincount(nearest, minlength=len(moves)) / len(probes)
    weights = (np.pi / 2 if n_axes == 2 else 2) * shares * units.pixel / lengths
    return (sums.crossings * weights).sum(axis=1)
