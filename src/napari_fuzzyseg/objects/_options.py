"""What a user can choose about objects."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from napari_fuzzyseg._learn import Model


@dataclass(frozen=True)
class ObjectOptions:
    """The arguments of `find_objects`, which describes them."""

    class_id: int | str
    boundary_class: int | str | None = None
    splitting: float = 0.5
    threshold: float | None = None
    min_size: float | None = None
    max_size: float | None = None
    exclude_edge: bool = False

    def __post_init__(self) -> None:
        if not _is_within(self.splitting, 0, 1):
            raise ValueError(f"The splitting must be from 0 to 1, not {self.splitting!r}.")
        if self.threshold is not None and not _is_within(self.threshold, 0.01, 0.99):
            raise ValueError(
                f"The threshold must be a membership from 0.01 to 0.99, not {self.threshold!r}."
            )
        for size in self.min_size, self.max_size:
            if size is not None and not _is_within(size, 0, math.inf):
                raise ValueError(f"A size limit must be a number from 0 up, not {size!r}.")
        if self.max_size is not None and (self.min_size or 0) > self.max_size:
            raise ValueError(
                f"The smallest size, {self.min_size}, is above the largest, {self.max_size}, so "
                "no object could be found. Swap them."
            )

    def positions_in(self, model: Model) -> tuple[int, int | None]:
        """Where the class and the boundary class stand among the model's classes."""
        own = _position(model, self.class_id)
        boundary = None if self.boundary_class is None else _position(model, self.boundary_class)
        if own == boundary:
            raise ValueError(
                f"{model.class_names[own]!r} cannot be its own boundary. Choose the class that is "
                "painted between the objects, or none."
            )
        return own, boundary


def _is_within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high


def _position(model: Model, wanted: int | str) -> int:
    """A name goes before an id that is written as text, and its exact spelling before any other."""
    ids, names = model.classes.tolist(), list(model.class_names)
    found: list[int] = []
    if isinstance(wanted, str):
        plain = wanted.strip().casefold()
        found = (
            [at for at, name in enumerate(names) if name == wanted]
            or [at for at, name in enumerate(names) if name.strip().casefold() == plain]
            or [at for at, number in enumerate(ids) if str(number) == plain]
        )
    elif isinstance(wanted, Integral):
        found = [at for at, number in enumerate(ids) if number == wanted]
    if len(found) != 1:
        listed = ", ".join(f"{number} ({name})" for number, name in zip(ids, names, strict=True))
        raise ValueError(
            f"The model has {'more than one' if found else 'no'} class {wanted!r}. Choose by "
            f"{'id' if found else 'name or id'} out of: {listed}."
        )
    return found[0]
