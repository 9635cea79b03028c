from ._areas import ClassAreas as ClassAreas, Row as Row, measure_classes as measure_classes
from ._finding import ObjectFinder as ObjectFinder, find_objects as find_objects
from ._objects import Objects as Objects
from ._options import ObjectOptions as ObjectOptions
from ._outlines import Outline as Outline
from ._regions import Polygon as Polygon
from ._scan import (
    ClassifiedTile as ClassifiedTile,
    Progress as Progress,
    scan as scan,
    stages as stages,
)
