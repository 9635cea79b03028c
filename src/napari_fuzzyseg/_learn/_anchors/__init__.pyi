from ._field import Anchors as Anchors
from ._fit import Painted as Painted, Tier as Tier, fit_anchors as fit_anchors
