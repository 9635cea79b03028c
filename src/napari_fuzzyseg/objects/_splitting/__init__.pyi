from ._basins import Basins as Basins, basins_in as basins_in
from ._merging import BasinGraph as BasinGraph
from ._relief import INSIDE as INSIDE, Relief as Relief
