"""The Segmenter's methods by name. Their code is imported only for training."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._methods import Data, Learnt

UNSUPERVISED = ("som", "visom", "prsom", "gcs", "fuzzy-graph")
METHODS = ("flsom", "flng", "grlvq", "liram", "local-liram", *UNSUPERVISED)


def learn_by(method: str, data: "Data") -> "Learnt":
    """A method's training, followed by the survey that plots read."""
    from ._methods import learn_flsom, learn_grlvq, learn_liram
    from ._more_methods import learn_flng, learn_local_liram, learn_unsupervised
    from ._survey import surveyed

    learners: dict[str, Callable[[Data], Learnt]] = {
        "flsom": learn_flsom,
        "flng": learn_flng,
        "grlvq": learn_grlvq,
        "liram": learn_liram,
        "local-liram": learn_local_liram,
        **{name: partial(learn_unsupervised, name) for name in UNSUPERVISED},
    }
    return surveyed(learners[method](data), data)
