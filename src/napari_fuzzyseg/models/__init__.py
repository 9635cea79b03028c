"""Prototype classifiers as scikit-learn estimators."""

from ._flsom import FLSOM
from ._grlvq import GRLVQ
from ._liram import LiRaMLVQ

__all__ = ["FLSOM", "GRLVQ", "LiRaMLVQ"]
