"""The Segmenter's methods by name. Their code is imported only for training."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._methods import Data, Learnt

_LEARNERS = {
    "flsom": ("._methods", "learn_flsom"),
    "grlvq": ("._methods", "learn_grlvq"),
    "liram": ("._methods", "learn_liram"),
}
METHODS = tuple(_LEARNERS)


def learner(method: str) -> Callable[["Data"], "Learnt"]:
    module, function = _LEARNERS[method]
    return getattr(import_module(module, __package__), function)
