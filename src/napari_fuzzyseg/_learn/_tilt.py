"""The quickest draft: a trained map whose projection follows the linear fit that it started from.

The prototypes and their labels stay. A stroke that the model already met thus changes little.
"""

from dataclasses import replace

import numpy as np

from napari_fuzzyseg.models import Classifier, linear_discriminant

FIRST_STEPS, FURTHER_STEPS = 60, 10


class Tilt:
    """Rows are (features - classifier.mean) @ scaling. Each stands for `counts` painted pixels."""

    def __init__(
        self,
        classifier: Classifier,
        scaling: np.ndarray,
        ridge: float,
        rows: np.ndarray,
        targets: np.ndarray,
        counts: np.ndarray,
        places: np.ndarray,
    ) -> None:
        self._classifier, self._scaling, self._ridge = classifier, scaling, ridge
        self._first = self._latest = linear_discriminant(rows, targets, FIRST_STEPS, ridge, counts)
        scores = rows @ self._first[:-1]
        scores, places = scores - scores.mean(axis=0), places - places.mean(axis=0)
        self._to_places = np.linalg.lstsq(scores, places, rcond=1e-3)[0]

    def toward(self, rows: np.ndarray, targets: np.ndarray, counts: np.ndarray) -> Classifier:
        """The classifier for these strokes, of the same classes."""
        self._latest = linear_discriminant(
            rows, targets, FURTHER_STEPS, self._ridge, counts, self._latest
        )
        move, before = (self._latest - self._first) @ self._to_places, self._classifier
        projection = before.projection + (self._scaling @ move[:-1]).T
        return replace(before, projection=projection, prototypes=before.prototypes - move[-1])
