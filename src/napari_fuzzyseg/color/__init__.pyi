from ._hex import to_hex as to_hex, to_rgb as to_rgb
from ._hit_mds import hit_mds as hit_mds
from ._palette import (
    class_palette as class_palette,
    default_color as default_color,
    similarity_colors as similarity_colors,
    steady_colors as steady_colors,
)
from ._spaces import into_space as into_space
