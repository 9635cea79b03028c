from ._outlines import (
    SPLINE_STEPS as SPLINE_STEPS,
    ellipse as ellipse,
    spline as spline,
    widened as widened,
)
from ._shapes import Shape as Shape, ShapeKind as ShapeKind, strokes_from as strokes_from
from ._sparse import GRID as GRID, Dots as Dots, Patch as Patch, labels_of as labels_of
