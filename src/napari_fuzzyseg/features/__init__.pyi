from ._catalog import EXTRACTORS as EXTRACTORS, extractor_named as extractor_named
from ._channels import (
    VALUE_LIMIT as VALUE_LIMIT,
    Channels as Channels,
    find_gaps as find_gaps,
    fit_components as fit_components,
    fit_scaling as fit_scaling,
)
from ._columns import (
    Column as Column,
    Weighting as Weighting,
    column_weights as column_weights,
    scaling_matrix as scaling_matrix,
    spread_of as spread_of,
)
from ._extractor import (
    Arrays as Arrays,
    Examples as Examples,
    Extractor as Extractor,
    Steps as Steps,
    TileFeatures as TileFeatures,
    sampled_features as sampled_features,
    values_at as values_at,
)
from ._filters import Filters as Filters
