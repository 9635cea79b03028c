from ._canvas import Tiles as Tiles, fill as fill
from ._label_tiles import LabelTiles as LabelTiles
from ._meter import Meter as Meter
from ._pyramid import Pyramid as Pyramid
from ._staging import Staging as Staging
