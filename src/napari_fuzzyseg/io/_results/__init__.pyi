from ._calibration import calibration_of as calibration_of
from ._formats import read_record as read_record
from ._names import (
    OUTPUTS as OUTPUTS,
    SUFFIXES as SUFFIXES,
    Inputs as Inputs,
    check_folder as check_folder,
    check_outputs as check_outputs,
    check_replaceable as check_replaceable,
    is_result as is_result,
    result_paths as result_paths,
)
from ._write import (
    write_label_image as write_label_image,
    write_result as write_result,
    write_watched as write_watched,
)
