from ._exploring import (
    MOST_REGIONS as MOST_REGIONS,
    check_choices as check_choices,
    describe_regions as describe_regions,
    explore as explore,
)
from ._model_file import read_model as read_model, write_model as write_model
from ._result import Result as Result, ResultInputs as ResultInputs, inputs_of as inputs_of
from ._segmenter import (
    Segmenter as Segmenter,
    model_of as model_of,
    segmenter_of as segmenter_of,
    stack_for as stack_for,
    trained_state as trained_state,
    unfamiliarity as unfamiliarity,
)
