from ._archive import (
    DAMAGE as DAMAGE,
    NewerFormatError as NewerFormatError,
    cause_of as cause_of,
    read_array as read_array,
    read_member as read_member,
    require as require,
    require_format as require_format,
)
from ._arrays import Array as Array, is_dask as is_dask
from ._atomic import explaining_disk_errors as explaining_disk_errors, replacing as replacing
from ._axes import (
    AXES_EXAMPLES as AXES_EXAMPLES,
    AxesError as AxesError,
    Stack as Stack,
    as_array as as_array,
    check_axes as check_axes,
    check_spacing as check_spacing,
    index_of as index_of,
    physical_sizes as physical_sizes,
    rearrange as rearrange,
)
from ._boxes import (
    Box as Box,
    Region as Region,
    Triple as Triple,
    bounding_box as bounding_box,
    boxes as boxes,
    cuts as cuts,
    overlap as overlap,
    relative as relative,
    shape_of as shape_of,
    whole as whole,
    within as within,
)
from ._calibration import Calibration as Calibration
from ._gaps import dtype_with_gaps as dtype_with_gaps, stored_dtype as stored_dtype
from ._indexing import (
    Piece as Piece,
    pieces_of as pieces_of,
    sliced as sliced,
    window_of as window_of,
)
from ._jit import kernel as kernel, training_kernel as training_kernel
from ._pixel_kernels import (
    LANES as LANES,
    Bytes as Bytes,
    Floats as Floats,
    Indices as Indices,
    Planes as Planes,
    SoftAssignment as SoftAssignment,
    as_planes as as_planes,
    counting as counting,
    decay as decay,
    evens as evens,
    exceeds as exceeds,
    inverse_root as inverse_root,
    is_padded as is_padded,
    kernel_helper as kernel_helper,
    larger as larger,
    length_of as length_of,
    load as load,
    magnitude as magnitude,
    mix as mix,
    mixing_table as mixing_table,
    new_planes as new_planes,
    new_strip as new_strip,
    odds as odds,
    padded as padded,
    pitch_of as pitch_of,
    pixel_kernel as pixel_kernel,
    prefetch as prefetch,
    root as root,
    smaller as smaller,
    splat as splat,
    step_of as step_of,
    store as store,
    store_bytes as store_bytes,
    store_colors as store_colors,
    zipped as zipped,
)
from ._places import (
    by_tile as by_tile,
    equal_rows as equal_rows,
    pixels_at as pixels_at,
    sample_places as sample_places,
)
from ._sparse_labels import (
    LARGEST_ID as LARGEST_ID,
    Block as Block,
    Key as Key,
    SparseLabels as SparseLabels,
)
