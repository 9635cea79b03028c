from ._bank import Feature as Feature, FilterBank as FilterBank
from ._channels import (
    VALUE_LIMIT as VALUE_LIMIT,
    Channels as Channels,
    fit_components as fit_components,
    fit_scaling as fit_scaling,
)
from ._pyramid import Pyramid as Pyramid
from ._readout import features_at as features_at, project as project
