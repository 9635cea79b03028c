from ._basis import Basis as Basis, Stamp as Stamp
from ._choices import ObjectChoices as ObjectChoices
from ._meanings import meaning_of as meaning_of
from ._measurement import AREAS as AREAS, COUNTS as COUNTS, OBJECTS as OBJECTS, Region as Region
from ._measuring import Measuring as Measuring
from ._pixel_size import frame_with_size as frame_with_size
from ._table import (
    Histogram as Histogram,
    Table as Table,
    clipboard_text as clipboard_text,
    save_csv as save_csv,
)
