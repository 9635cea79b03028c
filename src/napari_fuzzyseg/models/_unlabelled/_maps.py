"""Maps on a grid: SOM, and ViSOM and PRSOM, which keep distances."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.utils import check_random_state

from .._shared import (
    Quantiser,
    Seed,
    canonical,
    grid_edges,
    grid_positions,
    neighbourhood,
    random_order,
    require_count,
    require_grid,
    require_number,
    typical_spread,
)
from ._map_steps import MOST_STRAIN, lateral_forces, map_steps, soft_assignments, winner_sums

STAGES, DEFAULT_STEPS, BATCH_EPOCHS = 40, 30_000, 100
ASSIGNMENT_WIDTH = 0.5
RSD_NEIGHBOURS = 4
BATCH_ROWS = 2000


class SOM(Quantiser):
    """Kohonen's self-organising map.

    Parameters
    ----------
    shape : (rows, columns) of the grid
    mode : "sequential" or "batch"
    epochs : int, optional
        Sweeps through the data. By default, about 30,000 steps, or 100 batches.
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (rows * columns, n_features), row-major
    layout_, edges_ : each unit's (row, column), and the pairs of adjacent units
    ap_matrix_ : (rows, columns), the soft assignments of the samples, summed
    rsd_ : float, how unevenly the grid is stretched; 0 where it keeps distances

    Examples
    --------
    >>> X = np.linspace(0, 1, 50)[:, None]
    >>> SOM(shape=(1, 3), random_state=0).fit(X).predict([[0], [0.5], [1]]).tolist()
    [0, 1, 2]
    """

    _final_width, _rates = 0.5, (0.45, 0.01)

    def __init__(
        self,
        shape: tuple[int, int] = (10, 10),
        *,
        mode: str = "sequential",
        epochs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.shape = shape
        self.mode = mode
        self.epochs = epochs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from samples X (n, n_features); y is ignored."""
        samples = self._samples(X, least=2)
        if self.mode not in ("sequential", "batch"):
            raise ValueError(f'mode must be "sequential" or "batch", not {self.mode!r}.')
        rows, columns = require_grid(self.shape)
        self.layout_, self.edges_ = grid_positions((rows, columns)), grid_edges((rows, columns))
        self._sides = tuple(_assignment_neighbourhood(side) for side in (rows, columns))
        centre, spread = samples.mean(axis=0), typical_spread(samples)
        samples = (samples - centre) / spread
        resolution = self._resolution(automatic_resolution(samples, (rows, columns)), spread)
        prototypes = flat_grid(samples, (rows, columns), resolution)
        self._train(samples, prototypes, resolution * cdist(self.layout_, self.layout_))
        self.prototypes_ = prototypes * spread + centre
        parts = np.array_split(samples, -(-len(samples) // BATCH_ROWS))
        totals = [soft_assignments(part, prototypes, *self._sides).sum(axis=0) for part in parts]
        self.ap_matrix_ = np.sum(totals, axis=0).reshape(rows, columns)
        self.rsd_ = relative_deviation(prototypes, self.layout_)
        return self

    def _resolution(self, automatic: float, spread: float) -> float:
        return automatic

    def _epochs(self, default: int) -> int:
        return default if self.epochs is None else require_count("epochs", self.epochs)

    def _train(self, samples: np.ndarray, prototypes: np.ndarray, wanted: np.ndarray) -> None:
        self._organise(samples, prototypes, np.zeros_like(wanted))

    def _organise(self, samples: np.ndarray, prototypes: np.ndarray, wanted: np.ndarray) -> None:
        stages = self._epochs(BATCH_EPOCHS) if self.mode == "batch" else STAGES
        widths = np.geomspace(max(*self.shape, 4) / 4, self._final_width, stages)
        exponents = -cdist(self.layout_, self.layout_, "sqeuclidean") / 2
        nearness = (np.exp(np.maximum(exponents / width**2, -200)) for width in widths)
        if self.mode == "batch":
            for near in nearness:
                prototypes += _batch_move(samples, prototypes, near, wanted)
            return
        steps = self._epochs(-(-DEFAULT_STEPS // len(samples))) * len(samples)
        order = random_order(len(samples), steps, check_random_state(self.random_state))
        rates = np.geomspace(*self._rates, stages)
        for part, rate, near in zip(np.array_split(order, stages), rates, nearness, strict=True):
            map_steps(samples, part, prototypes, rate * near, wanted)


class ViSOM(SOM):
    """A map whose neighbouring units stay one resolution apart, so that it shows distances.

    Parameters
    ----------
    resolution : float, optional
        The length of one grid step in the units of X. By default, the grid's longer side spans
        four standard deviations of the first principal component. See `resolution_`.
    shape, mode, epochs, random_state : as in `SOM`, whose attributes it has too
    """

    # The lateral force needs several neighbours to hold a unit, and large steps fold the map.
    _final_width, _rates = 2.0, (0.01, 0.001)

    def __init__(
        self,
        shape: tuple[int, int] = (10, 10),
        resolution: float | None = None,
        *,
        mode: str = "sequential",
        epochs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        super().__init__(shape, mode=mode, epochs=epochs, random_state=random_state)
        self.resolution = resolution

    def _resolution(self, automatic: float, spread: float) -> float:
        asked = automatic * spread if self.resolution is None else self.resolution
        self.resolution_ = require_number("resolution", asked)
        return self.resolution_ / spread

    def _train(self, samples: np.ndarray, prototypes: np.ndarray, wanted: np.ndarray) -> None:
        self._organise(samples, prototypes, wanted)


class PRSOM(ViSOM):
    """The probabilistic regularised map: soft assignments, and a cost for stretching the grid.

    Parameters
    ----------
    regularization : float
        The weight of keeping distances against the quantisation error.
    epochs : int, optional
        By default 1,000 batches, or about 10,000 sequential steps.
    shape, resolution, mode, random_state : as in `ViSOM`, whose attributes it has too

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> PRSOM(shape=(6, 8), epochs=50).fit(X).ap_matrix_.sum().round().item()
    200.0
    """

    _rates = 0.9, 0.01

    def __init__(
        self,
        shape: tuple[int, int] = (10, 10),
        resolution: float | None = None,
        regularization: float = 10.0,
        *,
        mode: str = "batch",
        epochs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        super().__init__(shape, resolution, mode=mode, epochs=epochs, random_state=random_state)
        self.regularization = regularization

    def _train(self, samples: np.ndarray, prototypes: np.ndarray, wanted: np.ndarray) -> None:
        gamma = require_number("regularization", self.regularization, zero=True)
        random, count = check_random_state(self.random_state), len(samples)
        if self.mode == "batch":
            # Beyond BATCH_ROWS samples, each batch is a random draw.
            rows = min(count, BATCH_ROWS)
            batches = random_order(count, self._epochs(1000) * rows, random).reshape(-1, rows)
        else:
            steps = self._epochs(-(-10_000 // count)) * count
            batches = random_order(count, steps, random)[:, None]
        for batch, rate in zip(batches, np.linspace(*self._rates, len(batches)), strict=True):
            shares = soft_assignments(samples[batch], prototypes, *self._sides)
            weights = shares / shares.max(axis=1, keepdims=True)
            move = prsom_move(samples[batch], prototypes, (shares, weights), wanted, gamma)
            if self.mode == "batch":
                move /= weights.sum(axis=0)[:, None] + 1e-300
            prototypes += rate / (1 + gamma) * move


def prsom_move(
    samples: np.ndarray,
    prototypes: np.ndarray,
    assignments: tuple[np.ndarray, np.ndarray],
    wanted: np.ndarray,
    gamma: float,
) -> np.ndarray:
    """Minus the cost's gradient at fixed shares, where each sample's weights equal its shares."""
    shares, weights = assignments
    lateral = lateral_forces(prototypes, weights.T @ shares, wanted)
    return weights.T @ (samples - shares @ prototypes) + gamma * lateral


def _batch_move(
    samples: np.ndarray, prototypes: np.ndarray, near: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The mean of the sequential steps that each unit would take."""
    hits, offsets = winner_sums(samples, prototypes)
    pulls, rate = near * hits, 1.0
    if wanted.any():
        strains = cdist(prototypes, prototypes) / wanted.clip(1e-30) - 1
        pulls, rate = pulls * strains.clip(max=MOST_STRAIN), 0.5
    lateral = pulls @ prototypes - pulls.sum(axis=1)[:, None] * prototypes
    return rate * (near @ offsets + lateral) / (near @ hits)[:, None]


def _assignment_neighbourhood(side: int) -> np.ndarray:
    near = np.triu(np.tril(neighbourhood(side, ASSIGNMENT_WIDTH), 2), -2)
    return near / near.sum(axis=1, keepdims=True)


def automatic_resolution(samples: np.ndarray, shape: tuple[int, int]) -> float:
    largest = np.linalg.norm(samples - samples.mean(axis=0), 2) / np.sqrt(len(samples))
    return float(4 * largest or 1.0) / max(shape)


def flat_grid(samples: np.ndarray, shape: tuple[int, int], resolution: float) -> np.ndarray:
    """An even grid in the principal plane, its longer side along the first axis."""
    centre = samples.mean(axis=0)
    axes = canonical(samples - centre)[:2]
    axes /= np.linalg.norm(axes, axis=1, keepdims=True).clip(1e-300)
    places = resolution * (grid_positions(shape) - (np.array(shape) - 1) / 2)
    return centre + (places if shape[0] >= shape[1] else places[:, ::-1])[:, : len(axes)] @ axes


def relative_deviation(prototypes: np.ndarray, positions: np.ndarray) -> float:
    """RSD: the spread of distance over grid distance, among each prototype's four nearest."""
    apart = cdist(prototypes, prototypes)
    np.fill_diagonal(apart, np.inf)
    nearest = apart.argsort(axis=1)[:, : min(RSD_NEIGHBOURS, len(apart) - 1)]
    ratios = np.take_along_axis(apart / cdist(positions, positions).clip(1), nearest, axis=1)
    return float(ratios.std() / ratios.mean()) if ratios.any() else 0.0
