from ._images import read_image
from ._measure import measure
from ._results._write import write_result
from ._strokes import read_strokes

__all__ = ["measure", "read_image", "read_strokes", "write_result"]
