"""The buttons that lead from a good result to numbers."""

from qtpy.QtWidgets import QWidget

from .controls import button, row, show_dock, stack
from .viewer import Workbench


class NextSteps(QWidget):
    """A row of the Workbench panel, beside its heading "Numbers"."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.measure = button(
            "Measure",
            "Count and measure the objects and class areas of this image.",
            lambda: show_dock(bench.viewer, "Measure"),
        )
        self.folder = button(
            "Run on a folder",
            "Make one table for all images in a folder.",
            lambda: show_dock(bench.viewer, "Folder"),
        )
        stack(self, row(self.measure, self.folder))
