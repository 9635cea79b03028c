from ._basins import Basins as Basins, basins_in as basins_in
from ._merging import BasinGraph as BasinGraph, Joining as Joining
from ._relief import (
    EVIDENCE as EVIDENCE,
    INSIDE as INSIDE,
    TYPICAL_TONE as TYPICAL_TONE,
    Relief as Relief,
)
