from ._likeness import (
    plot_class_likeness as plot_class_likeness,
    plot_color_embedding as plot_color_embedding,
)
from ._map import (
    MAP_GID as MAP_GID,
    plot_component_planes as plot_component_planes,
    plot_map as plot_map,
)
from ._overview import write_overview as write_overview
from ._patches import patches_figure as patches_figure, plot_patches as plot_patches
from ._pixels import (
    lit_overlay as lit_overlay,
    plot_pixels as plot_pixels,
    unlike_overlay as unlike_overlay,
)
from ._projection import plot_projection as plot_projection
from ._relevance import (
    plot_relevance_matrix as plot_relevance_matrix,
    plot_relevances as plot_relevances,
)
from ._report import is_report as is_report, write_report as write_report
from ._views import VIEWS as VIEWS
