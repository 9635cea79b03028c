from ._explorer import Explorer as Explorer, Window as Window
from ._exports import TABLE as TABLE
from ._jobs import (
    Call as Call,
    CancelledError as CancelledError,
    Host as Host,
    Job as Job,
    Lane as Lane,
    Report as Report,
    in_words as in_words,
)
from ._results import ImageResult as ImageResult, Output as Output
from ._session import Session as Session
from .folder_run import OUTPUT_NAMES as OUTPUT_NAMES, FolderRun as FolderRun
from .measuring import (
    AREAS as AREAS,
    COUNTS as COUNTS,
    OBJECTS as OBJECTS,
    Measuring as Measuring,
    ObjectChoices as ObjectChoices,
    Region as Region,
    Table as Table,
    frame_with_size as frame_with_size,
    meaning_of as meaning_of,
)
