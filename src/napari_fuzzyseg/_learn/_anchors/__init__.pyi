from ._field import Anchors as Anchors, NearAnchors as NearAnchors, lift as lift
from ._fit import TIERS as TIERS, Painted as Painted, fit_anchors as fit_anchors
