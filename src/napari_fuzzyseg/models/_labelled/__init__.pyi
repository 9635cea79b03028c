from ._flng import FLNG as FLNG
from ._flsom import FLSOM as FLSOM, best_labels as best_labels
