"""Prototype methods as scikit-learn estimators."""

from ._flng import FLNG
from ._flsom import FLSOM
from ._fuzzy_graph import FuzzyGraph, hubert_gamma
from ._gcs import GrowingCellStructures
from ._grlvq import GRLVQ
from ._liram import LiRaMLVQ
from ._local_liram import LocalLiRaMLVQ
from ._maps import PRSOM, SOM, ViSOM

__all__ = [
    "FLNG",
    "FLSOM",
    "GRLVQ",
    "PRSOM",
    "SOM",
    "FuzzyGraph",
    "GrowingCellStructures",
    "LiRaMLVQ",
    "LocalLiRaMLVQ",
    "ViSOM",
    "hubert_gamma",
]
