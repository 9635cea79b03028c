from ._checks import (
    Seed as Seed,
    require_count as require_count,
    require_grid as require_grid,
    require_number as require_number,
)
from ._descent import Cost as Cost, descend as descend, interruptible as interruptible
from ._geometry import (
    canonical as canonical,
    grid_positions as grid_positions,
    local_distances as local_distances,
    nearest_by_class as nearest_by_class,
    neighbourhood as neighbourhood,
    squared_distances as squared_distances,
    topographic_product as topographic_product,
    typical_spread as typical_spread,
)
from ._graphs import (
    adjacency as adjacency,
    best_two as best_two,
    components as components,
    cut_tree as cut_tree,
    grid_edges as grid_edges,
    spanning_tree as spanning_tree,
    topographic_error as topographic_error,
    tree_ranks as tree_ranks,
)
from ._quantiser import (
    Quantiser as Quantiser,
    prototype_count as prototype_count,
    random_order as random_order,
)
