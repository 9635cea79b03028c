"""Where a layer's pixels lie in the viewer, and what that says of their true size and place."""

from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np

from napari_fuzzyseg._core import Calibration

NO_UNIT, MICROMETRE, SECOND = "pixel", "micrometer", "second"
_SECONDS = {"microsecond": 1e-6, "millisecond": 1e-3, SECOND: 1.0, "minute": 60.0, "hour": 3600.0}


class Placement(TypedDict):
    """Arguments of a napari layer."""

    scale: list[float]
    translate: list[float]
    affine: np.ndarray
    units: list[str]


@dataclass(frozen=True)
class Frame:
    """world = affine @ (scale * index + translate)."""

    scale: list[float]
    translate: list[float]
    affine: list[list[float]]
    units: list[str]
    unit_sizes: list[float]  # micrometres per unit; 1 where the unit is no length

    @classmethod
    def calibrated(cls, calibration: Calibration, axes: str) -> Self:
        """An axis of unknown step has no unit."""
        known = calibration.spacing
        return cls(
            [known.get(axis, 1.0) for axis in axes],
            [calibration.position.get(axis, 0.0) * (axis in known) for axis in axes],
            np.eye(len(axes) + 1).tolist(),
            [NO_UNIT if a not in known else SECOND if a == "T" else MICROMETRE for a in axes],
            [1.0] * len(axes),
        )

    def placement(self, kept: list[int]) -> Placement:
        """For an array with the axes at these positions."""
        return {
            "scale": [self.scale[i] for i in kept],
            "translate": [self.translate[i] for i in kept],
            "affine": np.array(self.affine)[np.ix_([*kept, -1], [*kept, -1])],
            "units": [self.units[i] for i in kept],
        }

    def turning(self, kept: list[int]) -> np.ndarray | None:
        """From indices to micrometres, if it rotates, shears or mirrors. Sizes cannot say that."""
        matrix = np.array(self.affine) @ np.vstack(
            [np.c_[np.diag(self.scale), self.translate], self.affine[-1]]
        )
        sizes = [_SECONDS.get(u, size) for u, size in zip(self.units, self.unit_sizes, strict=True)]
        matrix = (np.diag([*sizes, 1]) @ matrix)[np.ix_([*kept, -1], [*kept, -1])]
        linear = matrix[:-1, :-1]
        return None if np.array_equal(linear, np.abs(np.diag(linear.diagonal()))) else matrix

    def calibration(self, axes: str) -> Calibration:
        """A scale with no unit is taken as micrometres, unless it is napari's default of 1."""
        affine = np.array(self.affine)
        steps = np.linalg.norm(affine[:-1, :-1] * self.scale, axis=0).tolist()
        origin = (affine @ [*self.translate, 1])[:-1].tolist()
        space = [i for i, axis in enumerate(axes) if axis in "ZYX"]
        scaled = [i for i in space if not np.isclose(steps[i], 1, rtol=1e-9, atol=0)]
        with_unit = [i for i in space if self.units[i] != NO_UNIT]
        known = {*with_unit, *scaled} if with_unit or not scaled else space
        sizes = {i: self.unit_sizes[i] for i in sorted(known)}
        if "T" in axes and (unit := self.units[axes.index("T")]) in _SECONDS:
            sizes[axes.index("T")] = _SECONDS[unit]
        placed = sizes if any(origin[i] for i in sizes) else {}
        return Calibration(
            {axes[i]: steps[i] * size for i, size in sizes.items()},
            {axes[i]: origin[i] * size for i, size in placed.items() if i in space or origin[i]},
        )
