from ._images import read_image
from ._measure import measure
from ._strokes import read_strokes
from ._write import write_result

__all__ = ["measure", "read_image", "read_strokes", "write_result"]
