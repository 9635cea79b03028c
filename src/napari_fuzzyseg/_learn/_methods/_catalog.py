"""The Segmenter's methods by name. Their code is imported only for training."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._problem import Problem, Solution

# The module here, and its function from a Problem to a Solution.
_LEARNERS = {
    "flsom": ("_labelled", "learn_flsom"),
    "flng": ("_labelled", "learn_flng"),
    "grlvq": ("_lvq", "learn_grlvq"),
    "liram": ("_lvq", "learn_liram"),
    "local-liram": ("_lvq", "learn_local_liram"),
    "som": ("_unlabelled", "learn_som"),
    "visom": ("_unlabelled", "learn_visom"),
    "prsom": ("_unlabelled", "learn_prsom"),
    "gcs": ("_unlabelled", "learn_gcs"),
    "fuzzy-graph": ("_unlabelled", "learn_fuzzy_graph"),
}
METHODS = tuple(_LEARNERS)
UNSUPERVISED = tuple(name for name, (module, _) in _LEARNERS.items() if module == "_unlabelled")


def learn_by(method: str, problem: "Problem") -> "Solution":
    module, function = _LEARNERS[method]
    return getattr(importlib.import_module(f".{module}", __package__), function)(problem)
