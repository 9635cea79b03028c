"""The Segmenter's methods by name. Their code is imported only for training."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._methods import Data, Learnt

_LEARNERS = {
    "flsom": ("._methods", "learn_flsom"),
    "flng": ("._more_methods", "learn_flng"),
    "grlvq": ("._methods", "learn_grlvq"),
    "liram": ("._methods", "learn_liram"),
    "local-liram": ("._more_methods", "learn_local_liram"),
}
UNSUPERVISED = ("som", "visom", "prsom", "gcs", "fuzzy-graph")
METHODS = (*_LEARNERS, *UNSUPERVISED)


def learner(method: str) -> Callable[["Data"], "Learnt"]:
    """A method's training, followed by the survey that plots read."""
    from ._more_methods import learn_unsupervised
    from ._survey import surveyed

    if method in UNSUPERVISED:
        return lambda data: surveyed(learn_unsupervised(method, data), data)
    module, function = _LEARNERS[method]
    learn = getattr(import_module(module, __package__), function)
    return lambda data: surveyed(learn(data), data)
