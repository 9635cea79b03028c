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
