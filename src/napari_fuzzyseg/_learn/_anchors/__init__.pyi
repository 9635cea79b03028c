from ._field import Anchors as Anchors
from ._fit import Painted as Painted, fit_anchors as fit_anchors
