"""Growing Cell Structures."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.utils import check_random_state

from napari_fuzzyseg._core import training_kernel

from .._shared import (
    Quantiser,
    Seed,
    best_two,
    components,
    require_count,
    require_number,
    squared_distances,
)
from ._map_steps import distances_to
from ._mesh import Mesh

WINNER_RATE, NEIGHBOUR_RATE = 0.06, 0.002
RESOURCE_DECAY = 0.05  # per insertion
REMOVAL_ROUNDS = 10
DENSITY_NEIGHBOURS, DENSITY_SAMPLES = 5, 4000
FINAL_LAYOUT_STEPS = 500


class GrowingCellStructures(Quantiser):
    """A mesh of triangles that grows where it is needed, and splits where there are no samples.

    Parameters
    ----------
    n_units : int
        The size to grow to, at most half the number of distinct samples. The last removal may
        leave fewer.
    resource : "error" or "hits"
        What a winner collects. New units go where most has been collected.
    gap : float or None
        A place is empty if its five nearest samples lie this many times further off than is
        usual close by. Units and edges in empty places are removed. None removes nothing.
    interval : int
        Samples presented between two insertions.
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (n, n_features)
    edges_ : (n_edges, 2) unit numbers
    layout_ : (n, 2), the drawing in the plane
    meshes_ : (n,), the number of each unit's mesh
    n_meshes_ : int
    labels_ : (n_samples,), the mesh of each training sample

    Examples
    --------
    >>> X = np.random.default_rng(0).random((600, 2)) + np.repeat([0, 3], 300)[:, None]
    >>> GrowingCellStructures(n_units=20, random_state=0).fit(X).n_meshes_
    2
    """

    def __init__(
        self,
        n_units: int = 100,
        *,
        resource: str = "error",
        gap: float | None = 2.2,
        interval: int = 300,
        random_state: Seed = None,
    ) -> None:
        self.n_units = n_units
        self.resource = resource
        self.gap = gap
        self.interval = interval
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from samples X (n, n_features); y is ignored."""
        samples, random = self._samples(X, least=3), check_random_state(self.random_state)
        if self.resource not in ("error", "hits"):
            raise ValueError(f'resource must be "error" or "hits", not {self.resource!r}.')
        distinct = random.permutation(np.unique(samples, axis=0))
        size = min(require_count("n_units", self.n_units, least=3), max(3, len(distinct) // 2))
        mesh = Mesh(distinct[np.arange(3) % len(distinct)])
        if self.gap is not None:
            density = _Density(distinct[:DENSITY_SAMPLES], require_number("gap", self.gap))
        for _ in range(1 if self.gap is None else REMOVAL_ROUNDS):
            while len(mesh.prototypes) < size:
                self._adapt(mesh, samples, random, 1)
                mesh.insert()
            self._adapt(mesh, samples, random, 1 + size // 10)
            if self.gap is None or not density.prune(mesh):
                break
        if self.gap is not None:
            density.rejoin(mesh)
        mesh.relax(FINAL_LAYOUT_STEPS)
        self.prototypes_, self.layout_ = mesh.prototypes, mesh.places
        self.edges_ = mesh.edges
        self.meshes_ = components(self.edges_, len(self.prototypes_))
        self.n_meshes_ = int(self.meshes_.max()) + 1
        self.labels_ = self.meshes_[squared_distances(samples, self.prototypes_).argmin(axis=1)]
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The mesh of each sample's nearest unit."""
        winners = self.winners(X)
        return self.meshes_[winners]

    def _adapt(
        self, mesh: Mesh, samples: np.ndarray, random: np.random.RandomState, intervals: int
    ) -> None:
        steps = intervals * require_count("interval", self.interval)
        mesh.resources *= (1 - RESOURCE_DECAY) ** intervals
        chosen = samples[random.randint(len(samples), size=steps)]
        adapt_cells(chosen, mesh.prototypes, mesh.linked, mesh.resources, self.resource == "error")


class _Density:
    """Density by the distance to the nearest samples, which needs no volume of a Voronoi cell."""

    def __init__(self, samples: np.ndarray, gap: float) -> None:
        self.samples, self.gap, self.tree = samples, gap, KDTree(samples)
        self.rank = min(DENSITY_NEIGHBOURS, len(samples) - 1)
        self.spacing = self.tree.query(samples, [self.rank + 1])[0][:, 0]

    def prune(self, mesh: Mesh) -> bool:
        """Remove the triangles that touch an empty place. False if there is nothing to do."""
        if self.rank < DENSITY_NEIGHBOURS:
            return False
        sound = self._is_filled(mesh.prototypes, mesh.sides).min(axis=1)
        if sound.all() or not sound.any():
            return False
        mesh.keep(sound)
        return True

    def rejoin(self, mesh: Mesh) -> None:
        """Join meshes with no gap between them: removal also tears a thin, curved region."""
        if self.rank < DENSITY_NEIGHBOURS:
            return
        rivals = np.sort(best_two(squared_distances(self.samples, mesh.prototypes)), axis=1)
        pairs, counts = np.unique(rivals, axis=0, return_counts=True)
        for one, other in pairs[(counts > 1) & self._is_filled(mesh.prototypes, pairs)]:
            parts = components(mesh.edges, len(mesh.prototypes))
            if parts[one] != parts[other]:
                mesh.join(one, other)

    def _is_filled(self, prototypes: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """For (..., 2) unit numbers: are there samples all along the line between the two?"""
        winners = squared_distances(self.samples, prototypes).argmin(axis=1)
        hits = np.bincount(winners, minlength=len(prototypes))
        usual = np.bincount(winners, self.spacing, len(hits)) / hits.clip(1)
        usual = np.maximum(usual, np.median(self.spacing) * (hits < DENSITY_NEIGHBOURS))
        points = np.linspace(prototypes[edges[..., 0]], prototypes[edges[..., 1]], 7)
        emptiness = self.tree.query(points, [self.rank])[0][..., 0].max(axis=0)
        return emptiness <= self.gap * usual[edges].mean(axis=-1)


@training_kernel
def adapt_cells(
    samples: np.ndarray,
    prototypes: np.ndarray,
    linked: np.ndarray,
    resources: np.ndarray,
    by_error: bool,
) -> None:
    """Move each sample's winner and its direct neighbours, and credit the winner."""
    distances = np.empty(len(prototypes))
    for sample in samples:
        best = distances_to(sample, prototypes, distances)
        resources[best] += distances[best] if by_error else 1.0
        for unit in range(len(prototypes)):
            if unit == best or linked[best, unit]:
                rate = WINNER_RATE if unit == best else NEIGHBOUR_RATE
                for i in range(len(sample)):
                    prototypes[unit, i] += rate * (sample[i] - prototypes[unit, i])
