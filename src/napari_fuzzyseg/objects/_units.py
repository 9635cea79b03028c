"""The units of a table, and the names of its channels."""

import math
from dataclasses import dataclass, replace

from napari_fuzzyseg._core import Calibration, physical_sizes
from napari_fuzzyseg.segment import Result, inputs_of


def calibration_of(result: Result, calibration: Calibration | None) -> Calibration:
    """Checked against the result. By default, what `predict` was told. All channels get a name."""
    inputs = inputs_of(result)
    given = Calibration(inputs.spacing) if calibration is None else calibration
    count = inputs.whole_image.sizes["C"]
    trained = inputs.model.source.channel_names if count == inputs.model.n_channels else None
    numbered = [f"channel_{number + 1}" for number in range(count)]
    told = inputs.channel_names
    if trained and told and set(trained) != set(told):  # Then the model takes them in order.
        told = None
    names = list(given.channel_names or told or trained or numbered)
    if len(names) != count:
        raise ValueError(f"There are {len(names)} channel names for {count} channels.")
    if len(set(names)) < count:
        names = numbered_names(names)
    return replace(given, spacing=physical_sizes(given.spacing, result.axes), channel_names=names)


def numbered_names(names: list[str]) -> list[str]:
    return [f"{name}_{number}" for number, name in enumerate(names, 1)]


@dataclass(frozen=True)
class Units:
    """Micrometres if every axis of the image's space has a known size, and else pixels."""

    axes: str  # "YX", or "ZYX" where there are several planes
    spacing: dict[str, float]

    @classmethod
    def of(cls, result: Result, calibration: Calibration) -> "Units":
        return cls("ZYX" if inputs_of(result).image.sizes["Z"] > 1 else "YX", calibration.spacing)

    @property
    def are_known(self) -> bool:
        return set(self.axes) <= set(self.spacing)

    @property
    def steps(self) -> list[float]:
        return [self.spacing[axis] if self.are_known else 1.0 for axis in self.axes]

    @property
    def pixel(self) -> float:
        """The area or volume of one pixel."""
        return math.prod(self.steps)

    @property
    def extent(self) -> str:
        """The name of the column for an area or volume."""
        return self.column("volume" if "Z" in self.axes else "area", len(self.axes))

    def column(self, name: str, power: int = 1) -> str:
        return f"{name}_um{power if power > 1 else ''}" if self.are_known else f"{name}_px"

    @property
    def proportions(self) -> tuple[float, ...]:
        """Pixel sizes along z, y and x, the finest being 1. An unknown one is like the finest."""
        finest = min((self.spacing[axis] for axis in self.axes if axis in self.spacing), default=1)
        sizes = (self.spacing.get(axis, finest) if axis in self.axes else finest for axis in "ZYX")
        return tuple(size / finest for size in sizes)
