"""The project's images, and the one that is in view."""

from psygnal import Signal

from napari_fuzzyseg.project import Picture, ProjectState


class Images:
    switched = Signal()  # `current` is another
    changed = Signal()  # what is trained on
    closed = Signal()  # a painted image has left the training, but not the project

    def __init__(self, project: ProjectState) -> None:
        self._project = project
        self.current: Picture | None = None

    @property
    def all(self) -> list[Picture]:
        return self._project.pictures

    def require(self) -> Picture:
        if self.current is None:
            raise ValueError("There is no image. Open one, and tick its layers.")
        return self.current

    def put(self, picture: Picture, instead_of: Picture | None = None) -> None:
        """Add an image, or change one's channels or axes, and show it."""
        if instead_of is not None and instead_of in self.all:
            self.all[self.all.index(instead_of)] = picture
        else:
            self.all.append(picture)
        self.show(picture)
        if is_painted(picture):
            self.changed.emit()

    def show(self, picture: Picture | None) -> None:
        """A closed image takes part in training again."""
        resumed = picture is not None and not picture.active
        if picture is not None:
            picture.active = True
        self.current = picture
        self.switched.emit()
        if resumed:
            self.changed.emit()

    def show_any(self) -> None:
        self.show(next((picture for picture in self.all if picture.active), None))

    def close(self, picture: Picture) -> None:
        """Keep its strokes, but train without it. With no strokes, there is nothing to keep."""
        picture.active = False
        if picture in self.all and not is_painted(picture):
            self.all.remove(picture)
        if picture is self.current:
            self.show(None)
        if is_painted(picture):
            self.closed.emit()

    def remove(self, picture: Picture) -> None:
        """Take an image and its strokes out of the project."""
        self.all.remove(picture)
        if picture is self.current:
            self.show_any()
        if picture.active and is_painted(picture):
            self.changed.emit()


def is_painted(picture: Picture) -> bool:
    """Also under another choice of its axes."""
    return any(sheet.blocks for sheet in picture.lineage.sheets.values())
