"""The buttons that lead from a good result to numbers."""

from qtpy.QtWidgets import QWidget

from .controls import stack
from .viewer import Workbench


class NextSteps(QWidget):
    """A row of the Workbench panel, beside its heading "Numbers"."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        stack(self)
