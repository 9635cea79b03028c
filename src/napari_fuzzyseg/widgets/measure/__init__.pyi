from ._frame import NumbersPanel as NumbersPanel
from ._options import OptionsForm as OptionsForm
from ._panel import MeasurePanel as MeasurePanel
from ._pixel_size import set_pixel_size as set_pixel_size
from ._table_view import TableView as TableView
