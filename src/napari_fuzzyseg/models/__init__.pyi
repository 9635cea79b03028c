from ._blend import Blender as Blender
from ._classifier import Classifier as Classifier
from ._labelled import FLNG as FLNG, FLSOM as FLSOM, best_labels as best_labels
from ._linear import (
    balanced_weights as balanced_weights,
    linear_discriminant as linear_discriminant,
    main_directions as main_directions,
    starting_omega as starting_omega,
)
from ._lvq import (
    GRLVQ as GRLVQ,
    LiRaMLVQ as LiRaMLVQ,
    LocalLiRaMLVQ as LocalLiRaMLVQ,
    liram_epoch as liram_epoch,
    local_liram_epoch as local_liram_epoch,
)
from ._shared import (
    Quantiser as Quantiser,
    best_two as best_two,
    cut_tree as cut_tree,
    descend as descend,
    grid_edges as grid_edges,
    grid_positions as grid_positions,
    interruptible as interruptible,
    local_distances as local_distances,
    nearest_by_class as nearest_by_class,
    random_order as random_order,
    require_count as require_count,
    spanning_tree as spanning_tree,
    squared_distances as squared_distances,
    topographic_error as topographic_error,
    typical_spread as typical_spread,
)
from ._tuning import fine_tune as fine_tune, sharpness as sharpness
from ._unlabelled import (
    PRSOM as PRSOM,
    SOM as SOM,
    FuzzyGraph as FuzzyGraph,
    GrowingCellStructures as GrowingCellStructures,
    ViSOM as ViSOM,
    fuzzy_memberships as fuzzy_memberships,
    hubert_gamma as hubert_gamma,
)
