from ._colors import label_colors as label_colors
from ._from_files import image_layers as image_layers, layer_of as layer_of
from ._geometry import (
    fit_view as fit_view,
    frame_of as frame_of,
    grid_point as grid_point,
    move as move,
    set_visible as set_visible,
    shape_points as shape_points,
    view_centre as view_centre,
    world_point as world_point,
)
from ._notes import (
    KEY as KEY,
    LayerData as LayerData,
    Notes as Notes,
    axes_choices as axes_choices,
    is_source as is_source,
    known_axes as known_axes,
    notes as notes,
    own_metadata as own_metadata,
    part_of as part_of,
)
