from ._cmeans import fuzzy_memberships as fuzzy_memberships
from ._fuzzy_graph import FuzzyGraph as FuzzyGraph, hubert_gamma as hubert_gamma
from ._gcs import GrowingCellStructures as GrowingCellStructures
from ._map_steps import distances_to as distances_to
from ._maps import PRSOM as PRSOM, SOM as SOM, ViSOM as ViSOM
