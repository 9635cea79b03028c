from ._images import (
    SourceImage as SourceImage,
    has_slices as has_slices,
    image_patterns as image_patterns,
    image_stem as image_stem,
    is_image as is_image,
    own_scene as own_scene,
    read_image as read_image,
)
from ._measure import measure as measure
from ._objects import write_objects as write_objects
from ._refusals import ChoiceError as ChoiceError
from ._results import (
    OUTPUTS as OUTPUTS,
    SUFFIXES as SUFFIXES,
    Inputs as Inputs,
    calibration_of as calibration_of,
    check_folder as check_folder,
    check_outputs as check_outputs,
    check_replaceable as check_replaceable,
    is_result as is_result,
    read_record as read_record,
    result_paths as result_paths,
    write_label_image as write_label_image,
    write_result as write_result,
    write_watched as write_watched,
)
from ._strokes import ilastik_project as ilastik_project, read_strokes as read_strokes
from ._table import (
    merged_columns as merged_columns,
    write_frames as write_frames,
    write_table as write_table,
)
