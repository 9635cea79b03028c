from ._autosave import Autosave as Autosave
from ._brushes import (
    add_class as add_class,
    add_mixture as add_mixture,
    adopt as adopt,
    class_for as class_for,
    is_blank as is_blank,
    merge as merge,
    painted_counts as painted_counts,
    restyle as restyle,
    take_strokes as take_strokes,
)
from ._format import SUFFIX as SUFFIX
from ._frame import Frame as Frame, Placement as Placement
from ._history import History as History
from ._picture import (
    Lineage as Lineage,
    Part as Part,
    Picture as Picture,
    require_same_shape as require_same_shape,
    sparse_strokes as sparse_strokes,
)
from ._project import Project as Project, read_project as read_project
from ._reading import read_state as read_state
from ._script import script_for as script_for
from ._sources import (
    calibration_of as calibration_of,
    channel_of as channel_of,
    channels_last as channels_last,
    open_source as open_source,
    picture_of as picture_of,
)
from ._state import Brush as Brush, FitArguments as FitArguments, ProjectState as ProjectState
from ._writing import write_project as write_project
