"""Which objects the user wants. Measuring one image and running a folder share it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict, Unpack

from psygnal import Signal

from ._basis import Basis

if TYPE_CHECKING:
    from napari_fuzzyseg.objects import ObjectOptions

NO_CLASS = 0


class Changes(TypedDict, total=False):
    class_id: int
    boundary_class: int
    splitting: float
    threshold: float | None
    min_size: float | None
    max_size: float | None
    exclude_edge: bool


@dataclass(frozen=True)
class Chosen:
    """Unlike `ObjectOptions`, it may contradict itself while it is being typed."""

    class_id: int | None = None  # None until the user has chosen
    boundary_class: int = NO_CLASS
    splitting: float = 0.5
    threshold: float | None = None
    min_size: float | None = None
    max_size: float | None = None
    exclude_edge: bool = False


class ObjectChoices:
    NO_CLASS = NO_CLASS
    changed = Signal()

    def __init__(self, basis: Basis) -> None:
        self._basis, self._chosen = basis, Chosen()
        self.classes = basis.classes
        basis.watch(self._follow_classes)

    @property
    def now(self) -> Chosen:
        """With classes that exist. The first guess is the first that is not called background."""
        own, boundary = self._chosen.class_id, self._chosen.boundary_class
        if own != NO_CLASS and own not in self.classes:
            likely = (k for k, name in self.classes.items() if "background" not in name.casefold())
            own = next(likely, next(iter(self.classes), NO_CLASS))
        if own == NO_CLASS:
            return Chosen(NO_CLASS)
        known = boundary in self.classes and boundary != own
        return replace(self._chosen, class_id=own, boundary_class=boundary if known else NO_CLASS)

    def choose(self, **changes: Unpack[Changes]) -> None:
        self._chosen = replace(self._chosen, **changes)
        self.changed.emit()

    def options(self) -> "ObjectOptions | None":
        """None if only the classes' areas are wanted."""
        from napari_fuzzyseg.objects import ObjectOptions

        now = self.now
        if not now.class_id:
            return None
        return ObjectOptions(
            now.class_id,
            now.boundary_class or None,
            now.splitting,
            threshold=now.threshold,
            min_size=now.min_size,
            max_size=now.max_size,
            exclude_edge=now.exclude_edge,
        )

    def _follow_classes(self) -> None:
        if (classes := self._basis.classes) != self.classes:
            self.classes = classes
            self.changed.emit()
