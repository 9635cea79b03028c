"""What the unsupervised methods share: prototypes with a neighbour graph and a planar layout."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._checks import require_count
from ._geometry import squared_distances
from ._graphs import topographic_error


class Quantiser(TransformerMixin, BaseEstimator):
    """Subclasses learn `prototypes_`, their `edges_` (n_edges, 2) and their `layout_` (n, 2)."""

    prototypes_: np.ndarray
    edges_: np.ndarray
    layout_: np.ndarray

    def winners(self, X: ArrayLike) -> np.ndarray:
        """The number of each sample's nearest prototype."""
        return self._distances(X).argmin(axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The number of each sample's nearest prototype."""
        return self.winners(X)

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The place (n, 2) of each sample's nearest prototype in the layout."""
        winners = self.winners(X)
        return self.layout_[winners]

    def quantization_error(self, X: ArrayLike) -> float:
        """The mean distance from a sample to its nearest prototype."""
        return float(np.sqrt(self._distances(X).min(axis=1)).mean())

    def topographic_error(self, X: ArrayLike) -> float:
        """The share of samples whose two nearest prototypes are not neighbours; 0 is best."""
        return topographic_error(self._distances(X), self.edges_)

    def _distances(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        return squared_distances(samples, self.prototypes_)

    def _samples(self, X: ArrayLike, least: int) -> np.ndarray:
        samples = validate_data(self, X, dtype=np.float64, order="C")
        if len(samples) < least:
            raise ValueError(
                f"{type(self).__name__} needs at least {least} samples, but n_samples="
                f"{len(samples)}. Give more samples."
            )
        return samples


def prototype_count(asked: int | None, default: int, n_samples: int) -> int:
    count = min(default, max(2, n_samples // 2))
    if asked is not None:
        count = require_count("n_prototypes", asked, least=2)
    if count > n_samples:
        raise ValueError(
            f"{count} prototypes need at least as many samples, but n_samples={n_samples}. "
            "Give more samples, or lower n_prototypes."
        )
    return count


def random_order(n_samples: int, steps: int, random: np.random.RandomState) -> np.ndarray:
    """Shuffled sweeps through the samples, cut to this many steps."""
    sweeps = random.random_sample((-(-steps // n_samples), n_samples))
    return sweeps.argsort(axis=1).ravel()[:steps]
