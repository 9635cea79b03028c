from ._finding import find_images as find_images, stem_of as stem_of
from ._job import (
    AREAS as AREAS,
    GEOJSON as GEOJSON,
    OBJECT_LABELS as OBJECT_LABELS,
    OBJECT_TABLE as OBJECT_TABLE,
    ROIS as ROIS,
    SHEET as SHEET,
    BatchImage as BatchImage,
    Job as Job,
)
from ._opening import open_for as open_for, pixels_of as pixels_of
from ._outcome import (
    Outcome as Outcome,
    Report as Report,
    Step as Step,
    Thumbnail as Thumbnail,
)
from ._runner import Batch as Batch
from ._stems import choose_stems as choose_stems
