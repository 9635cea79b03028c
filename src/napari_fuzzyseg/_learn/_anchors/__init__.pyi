from ._field import Anchors as Anchors
from ._fit import TIERS as TIERS, Painted as Painted, fit_anchors as fit_anchors
