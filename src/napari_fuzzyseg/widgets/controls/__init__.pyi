from ._dialogs import ask_where_to_save as ask_where_to_save, confirm as confirm
from ._docked import (
    WORKBENCH as WORKBENCH,
    Docked as Docked,
    keep_only_dock as keep_only_dock,
    show_dock as show_dock,
)
from ._makers import (
    FRAMED_BOXES as FRAMED_BOXES,
    Emitter as Emitter,
    button as button,
    check_box as check_box,
    combo as combo,
    fold as fold,
    heading as heading,
    label as label,
    listen as listen,
    refill as refill,
    row as row,
    single_shot as single_shot,
    stack as stack,
    swatch as swatch,
)
