from ._adapt import adapt as adapt
from ._appearance import memberships_at as memberships_at, with_appearance as with_appearance
from ._catalog import METHODS as METHODS, UNSUPERVISED as UNSUPERVISED
from ._draft import Drafter as Drafter
from ._evaluation import Evaluation as Evaluation, evaluate as evaluate
from ._inputs import (
    FINEST_STEP as FINEST_STEP,
    SPACING_TOLERANCE as SPACING_TOLERANCE,
    MismatchWarning as MismatchWarning,
    check_fit as check_fit,
    describe as describe,
    filter_bank as filter_bank,
    image_stack as image_stack,
    warn_of_differences as warn_of_differences,
)
from ._methods import Data as Data, Learnt as Learnt
from ._model import (
    MAX_CHANNELS as MAX_CHANNELS,
    MAX_CLASSES as MAX_CLASSES,
    Model as Model,
    Source as Source,
    Survey as Survey,
)
from ._more_methods import (
    FUZZINESS as FUZZINESS,
    label_reach as label_reach,
    quantise as quantise,
    structure_of as structure_of,
)
from ._places import pixels_at as pixels_at, sample_places as sample_places
from ._samples import Samples as Samples, collect_samples as collect_samples
from ._settings import (
    COLOR_SOURCES as COLOR_SOURCES,
    COLOR_SPACES as COLOR_SPACES,
    WEIGHTING_CHOICES as WEIGHTING_CHOICES,
    Settings as Settings,
)
from ._strokes import Strokes as Strokes, check_mixtures as check_mixtures
from ._survey import surveyed as surveyed
from ._tiles import LARGEST_SIDE as LARGEST_SIDE, tile_for as tile_for
from ._training import (
    Legend as Legend,
    TrainingSet as TrainingSet,
    learn as learn,
    learnt_fields as learnt_fields,
    one_thread as one_thread,
    sampled_fields as sampled_fields,
)
from ._weighting import WEIGHTINGS as WEIGHTINGS, scaling_matrix as scaling_matrix
