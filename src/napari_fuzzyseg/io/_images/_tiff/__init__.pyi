from ._ome import is_later_part as is_later_part
from ._reader import Reader as Reader
