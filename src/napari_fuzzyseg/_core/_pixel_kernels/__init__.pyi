from ._kernel import (
    Bytes as Bytes,
    Floats as Floats,
    Indices as Indices,
    Planes as Planes,
    kernel_helper as kernel_helper,
    pixel_kernel as pixel_kernel,
)
from ._lanes import (
    LANES as LANES,
    counting as counting,
    decay as decay,
    evens as evens,
    exceeds as exceeds,
    inverse_root as inverse_root,
    larger as larger,
    load as load,
    magnitude as magnitude,
    odds as odds,
    prefetch as prefetch,
    root as root,
    smaller as smaller,
    splat as splat,
    store as store,
    store_bytes as store_bytes,
    store_colors as store_colors,
    zipped as zipped,
)
from ._mix import SoftAssignment as SoftAssignment, mix as mix, mixing_table as mixing_table
from ._planes import (
    as_planes as as_planes,
    is_padded as is_padded,
    length_of as length_of,
    new_planes as new_planes,
    new_strip as new_strip,
    padded as padded,
    pitch_of as pitch_of,
    step_of as step_of,
)
