from ._filters import (
    VALUE_LIMIT as VALUE_LIMIT,
    Channels as Channels,
    Feature as Feature,
    FilterBank as FilterBank,
    Pyramid as Pyramid,
    features_at as features_at,
    fit_components as fit_components,
    fit_scaling as fit_scaling,
    project as project,
)
