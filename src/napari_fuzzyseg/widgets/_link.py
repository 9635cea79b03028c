"""What other dock widgets may know of the workbench, and do to it. Call from the main thread."""

from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

if TYPE_CHECKING:
    from napari_fuzzyseg.segment import Segmenter

    from ._workbench import Workbench


class Link:
    """One per viewer. It works whether or not the workbench's panel is open."""

    changed = Signal()  # another image is chosen, or there is another model

    def __init__(self, workbench: "Workbench") -> None:
        self._workbench = workbench

    @property
    def segmenter(self) -> "Segmenter | None":
        """The latest fully trained or loaded model; never one of live mode's drafts."""
        return self._workbench.session.segmenter

    def image(self) -> tuple[Any, str, dict[str, float], list[str] | None] | None:
        """The chosen image at full resolution: (array, axes, spacing, channel names)."""
        picture = self._workbench.session.picture
        if picture is None:
            return None
        return picture.data, picture.axes, picture.spacing, picture.channel_names

    def placement(self) -> dict[str, Any]:
        """Layer arguments that put an array of the image's shape without C onto the image."""
        picture = self._workbench.session.picture
        return {} if picture is None else picture.placement(picture.grid_axes)

    def add_strokes(self, where: Any, class_id: int | None = None, name: str | None = None) -> int:
        """Paint a boolean mask, or (n, axes) coordinates, of the image's grid; returns the class.

        Without `class_id`, it takes a class that is neither named nor painted, or a new one.
        """
        where = np.asarray(where)
        return self._workbench.session.add_strokes(where, class_id, name)
