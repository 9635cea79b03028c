from ._adapt import adapt as adapt
from ._anchors import Anchors as Anchors, NearAnchors as NearAnchors, lift as lift
from ._draft import Drafter as Drafter
from ._evaluation import Evaluation as Evaluation, evaluate as evaluate
from ._exploring import find_regions as find_regions
from ._familiarity import describe_unfamiliarity as describe_unfamiliarity
from ._honouring import (
    honouring as honouring,
    painted_pixels as painted_pixels,
    stroke_stack as stroke_stack,
    with_anchors as with_anchors,
    with_mended_anchors as with_mended_anchors,
)
from ._inputs import (
    FINEST_STEP as FINEST_STEP,
    SPACING_TOLERANCE as SPACING_TOLERANCE,
    MismatchWarning as MismatchWarning,
    describe as describe,
    image_stack as image_stack,
    picked_channels as picked_channels,
    warn_of_differences as warn_of_differences,
)
from ._methods import METHODS as METHODS, UNSUPERVISED as UNSUPERVISED
from ._model import (
    MAX_CHANNELS as MAX_CHANNELS,
    MAX_CLASSES as MAX_CLASSES,
    Model as Model,
    Profile as Profile,
    Source as Source,
    Survey as Survey,
)
from ._palette import Legend as Legend
from ._samples import Samples as Samples
from ._settings import (
    COLOR_SOURCES as COLOR_SOURCES,
    COLOR_SPACES as COLOR_SPACES,
    FEATURE_CHOICES as FEATURE_CHOICES,
    WEIGHTING_CHOICES as WEIGHTING_CHOICES,
    Settings as Settings,
)
from ._strokes import Mixtures as Mixtures, Strokes as Strokes, check_mixtures as check_mixtures
from ._training import TrainingSet as TrainingSet, learn as learn
