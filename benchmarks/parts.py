"""What each part adds: the linear fit alone, then the prototypes, context and anchors.

python benchmarks/parts.py score|correct scribbled|human
"""

import contextlib
import io
import sys
from unittest.mock import patch

import numpy as np
from common import print_table
from scribbles import Product, compare

from napari_fuzzyseg._learn import _training, _weighting
from napari_fuzzyseg._learn._methods import Solution


def linear_fit(_method, problem):
    """The starting projection's logistic regression, written as one prototype a class."""
    weights, biases = problem.discriminant[:-1].T, problem.discriminant[-1]
    corners = np.eye(len(biases))
    even = problem.classifier(weights, corners, corners, 1.0).with_priors(np.exp(biases))
    return Solution(even.with_priors(problem.odds(even)))


class Part(Product):
    adapted_labels = None

    def __init__(self, prototypes, context, anchors):
        super().__init__()
        self._prototypes, self._context, self._anchors = prototypes, context, anchors

    def fit(self, image, strokes):
        without_context = {
            name: weighting._replace(near_context=0, far_context=0)
            for name, weighting in _weighting.WEIGHTINGS.items()
        }
        steady = _weighting.STEADY
        steady = steady if self._context else steady._replace(near_context=0, far_context=0)
        with (
            patch.object(_weighting, "STEADY", steady),
            patch.dict(_weighting.WEIGHTINGS, {} if self._context else without_context),
            patch.object(
                _training, "learn_by", _training.learn_by if self._prototypes else linear_fit
            ),
        ):
            return super().fit(image, strokes)

    def result(self, image):
        return super().result(image) if self._anchors else self.model.predict(image)


PARTS = {
    "The linear fit on filters": Part(False, False, False),
    "The FLSOM on filters": Part(True, False, False),
    "The linear fit with context": Part(False, True, False),
    "The FLSOM with context": Part(True, True, False),
    "The FLSOM with context and anchors": Part(True, True, True),
}


def main(protocol, collection):
    rows = []
    for name, part in PARTS.items():
        with contextlib.redirect_stdout(io.StringIO()):
            means = compare(protocol, collection, part)
        rows.append([name, *(ours for ours, _ in means.values())])
    print_table(["", *means], [*rows, ["The forest", *(theirs for _, theirs in means.values())]])


if __name__ == "__main__":
    main(*sys.argv[1:])
