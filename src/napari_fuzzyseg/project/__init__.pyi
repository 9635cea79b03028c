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
from ._export import export as export
from ._format import SUFFIX as SUFFIX
from ._history import History as History
from ._picture import (
    Frame as Frame,
    Part as Part,
    Picture as Picture,
    require_same_shape as require_same_shape,
    sparse_strokes as sparse_strokes,
)
from ._project import Brush as Brush, Project as Project, frozen as frozen
from ._reading import read_project as read_project
from ._script import script_for as script_for
from ._sources import channel_of as channel_of, open_source as open_source
from ._writing import write_project as write_project
