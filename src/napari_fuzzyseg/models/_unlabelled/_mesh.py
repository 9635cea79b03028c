"""A mesh of triangles that grows and splits, with its drawing in the plane."""

import numpy as np

from napari_fuzzyseg._core import training_kernel

from .._shared import adjacency

LAYOUT_STEPS = 10


class Mesh:
    """Every unit belongs to a triangle. `places` are in disc diameters."""

    def __init__(self, corners: np.ndarray) -> None:
        self.prototypes, self.resources = corners.copy(), np.zeros(3)
        self.places = np.array([[0, 0], [0, 1], [0.75**0.5, 0.5]])
        self.triangles = np.array([[0, 1, 2]])

    @property
    def sides(self) -> np.ndarray:
        """The ends of each triangle's sides: (triangle, 3, 2)."""
        return self.triangles[:, [[0, 1], [1, 2], [0, 2]]]

    @property
    def linked(self) -> np.ndarray:
        return adjacency(self.sides.reshape(-1, 2), len(self.prototypes))

    @property
    def edges(self) -> np.ndarray:
        return np.argwhere(np.triu(self.linked))

    def insert(self) -> None:
        """Split the longest edge of the unit with the highest resource."""
        busiest, new = self.resources.argmax(), len(self.prototypes)
        neighbours = np.flatnonzero(self.linked[busiest])
        lengths = ((self.prototypes[neighbours] - self.prototypes[busiest]) ** 2).sum(axis=1)
        ends = [busiest, neighbours[lengths.argmax()]]
        self.prototypes = np.vstack([self.prototypes, self.prototypes[ends].mean(axis=0)])
        self.places = np.vstack([self.places, self.places[ends].mean(axis=0)])
        self.resources = np.append(self.resources, self.resources[ends].sum() / 3)
        self.resources[ends] *= 2 / 3
        split = ((self.triangles == ends[0]) | (self.triangles == ends[1])).sum(axis=1) == 2
        halves = [
            np.where(self.triangles[split] == end, new, self.triangles[split]) for end in ends
        ]
        self.triangles = np.vstack([self.triangles[~split], *halves])
        self.relax(LAYOUT_STEPS)

    def join(self, one: int, other: int) -> None:
        """Link two units by a triangle, with the closest neighbour of either."""
        near = np.flatnonzero(self.linked[[one, other]].any(axis=0))
        middle = self.prototypes[[one, other]].mean(axis=0)
        third = near[((self.prototypes[near] - middle) ** 2).sum(axis=1).argmin()]
        self.triangles = np.vstack([self.triangles, [one, other, third]])

    def keep(self, triangles: np.ndarray) -> None:
        """Keep these triangles, and only the units that belong to one of them."""
        units, renumbered = np.unique(self.triangles[triangles], return_inverse=True)
        self.triangles = renumbered.reshape(-1, 3)
        self.prototypes, self.places = self.prototypes[units], self.places[units]
        self.resources = self.resources[units]

    def relax(self, steps: int) -> None:
        relax_layout(self.places, self.linked, steps)


@training_kernel
def relax_layout(places: np.ndarray, linked: np.ndarray, steps: int) -> None:
    """Fritzke's disc model: neighbours attract, and other units repel at close range."""
    for _ in range(steps):
        for unit in range(len(places)):
            move_y, move_x = 0.0, 0.0
            for other in range(len(places)):
                dy, dx = places[other, 0] - places[unit, 0], places[other, 1] - places[unit, 1]
                apart = np.sqrt(dy * dy + dx * dx)
                if apart <= 1:  # Discs never overlap, linked or not.
                    force = -0.05
                elif linked[unit, other]:
                    force = 0.1 * (apart - 1) / 2
                else:
                    force = -0.05 * (0.5 if apart <= 2 else 0.2 if apart <= 3 else 0.0)
                move_y += force * dy / (apart + 1e-9)
                move_x += force * dx / (apart + 1e-9)
            places[unit, 0] += move_y
            places[unit, 1] += move_x
