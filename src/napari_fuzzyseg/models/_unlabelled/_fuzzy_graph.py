"""The fuzzy connectivity graph: fuzzy c-means, and what its overlaps say of the data's shape."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.cluster import kmeans_plusplus
from sklearn.utils.validation import check_is_fitted, validate_data

from .._shared import (
    Quantiser,
    Seed,
    adjacency,
    best_two,
    cut_tree,
    prototype_count,
    require_count,
    require_number,
    spanning_tree,
    tree_ranks,
)
from ._cmeans import fuzzy_cmeans, fuzzy_memberships

DEFAULT_PROTOTYPES = 50
# Against the strongest link: what the tree adds so that a graph in pieces can be embedded.
BRIDGE = 1e-3


class FuzzyGraph(Quantiser):
    """Many fuzzy prototypes, linked by the samples that they share.

    Parameters
    ----------
    n_prototypes : int, optional
        At most the number of samples. By default 50, or half the samples if that is fewer.
    n_clusters : int
        The parts into which the spanning tree is cut.
    graph : "threshold" or "top-two"
        Which memberships link prototypes: those above `threshold`, or each sample's largest two.
    threshold : float in [0, 1], optional
        By default 0.1, and 10 / n_prototypes above 100 prototypes, whose memberships are smaller.
    fuzziness : float above 1
        The exponent m. In many dimensions, lower it or the prototypes fall together.
    n_components : int
        The dimensions of `transform`, at most the number of features.
    max_iter : int
    random_state : int, RandomState or None

    Attributes
    ----------
    prototypes_ : (n, n_features)
    partition_coefficient_ : float, from 1 / n (all alike) to 1 (crisp)
    graph_ : (n, n), the overlaps G, with zeros on the diagonal
    edges_, tree_ : pairs of prototypes: all links, and those of the minimum spanning tree
    ranks_ : (n,), each prototype's place in the breadth-first ordering
    colors_ : (n, 3), RGB in [0, 1] that follows `ranks_`
    clusters_ : (n,), each prototype's cluster
    labels_ : (n_samples,), the cluster of each training sample
    layout_ : (n, 2), from ISOMAP

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, moon = make_moons(600, noise=0.05, random_state=0)
    >>> found = FuzzyGraph(random_state=0).fit(X).predict(X)
    >>> len(set(zip(found, moon)))
    2
    """

    def __init__(
        self,
        n_prototypes: int | None = None,
        n_clusters: int = 2,
        *,
        graph: str = "threshold",
        threshold: float | None = None,
        fuzziness: float = 2.0,
        n_components: int = 2,
        max_iter: int = 100,
        random_state: Seed = None,
    ) -> None:
        self.n_prototypes = n_prototypes
        self.n_clusters = n_clusters
        self.graph = graph
        self.threshold = threshold
        self.fuzziness = fuzziness
        self.n_components = n_components
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from samples X (n, n_features); y is ignored."""
        samples = self._samples(X, least=2)
        count = prototype_count(self.n_prototypes, DEFAULT_PROTOTYPES, len(samples))
        if require_number("fuzziness", self.fuzziness) <= 1:
            raise ValueError(f"fuzziness must be above 1, not {self.fuzziness!r}.")
        start = kmeans_plusplus(samples, count, random_state=self.random_state)[0]
        steps = require_count("max_iter", self.max_iter)
        self.prototypes_, self.n_iter_ = fuzzy_cmeans(samples, start, self.fuzziness, steps)
        shares = fuzzy_memberships(samples, self.prototypes_, float(self.fuzziness))
        self.partition_coefficient_ = float((shares**2).sum(axis=1).mean())
        self._overlaps = self._link(shares)
        self.graph_ = self._overlaps * (1 - np.eye(count))
        self.edges_ = np.argwhere(np.triu(self.graph_))
        self.tree_ = spanning_tree(self.graph_, self.prototypes_)
        self.ranks_ = tree_ranks(self.tree_)
        self.clusters_ = self.cut(self.n_clusters)
        self.labels_ = self.clusters_[shares.argmax(axis=1)]
        self._projection = self._preserve_locality(require_count("n_components", self.n_components))
        self.layout_ = self.isomap(2)[0]
        return self

    @property
    def colors_(self) -> np.ndarray:
        from matplotlib import colormaps

        return colormaps["viridis"](self.ranks_ / self.ranks_.max())[:, :3]

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The cluster of each sample's nearest prototype."""
        winners = self.winners(X)
        return self.clusters_[winners]

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The locality-preserving projection (n, n_components) of any samples."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        return (samples - self.prototypes_.mean(axis=0)) @ self._projection.T

    def memberships(self, X: ArrayLike) -> np.ndarray:
        """Each sample's share in each prototype, (n, n_prototypes); rows sum to 1."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, order="C", reset=False)
        return fuzzy_memberships(samples, self.prototypes_, float(self.fuzziness))

    def cut(self, n_clusters: int) -> np.ndarray:
        """Each prototype's cluster, after cutting the tree at its weakest links."""
        if require_count("n_clusters", n_clusters) > len(self.prototypes_):
            raise ValueError(
                f"n_clusters={n_clusters} exceeds the {len(self.prototypes_)} prototypes. "
                "Lower it, or give more samples and prototypes."
            )
        return cut_tree(self.tree_, self._overlaps, n_clusters)

    def laplacian_eigenmap(self, n_components: int = 2) -> np.ndarray:
        """Places (n_prototypes, n_components) in which strongly linked prototypes lie close."""
        laplacian, degrees = self._laplacian()
        return eigh(laplacian, degrees)[1][:, 1 : 1 + require_count("n_components", n_components)]

    def isomap(
        self, n_components: int = 2, lengths: str = "euclidean"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places that keep path lengths, and the residual variance in 1 to n_components dimensions.

        A link's length is "euclidean", or "graph" for max(G) - G.
        """
        if lengths not in ("euclidean", "graph"):
            raise ValueError(f'lengths must be "euclidean" or "graph", not {lengths!r}.')
        links, wanted = self._connected(), require_count("n_components", n_components)
        steps = cdist(self.prototypes_, self.prototypes_)
        steps = steps if lengths == "euclidean" else links.max() - links
        unit = steps.max() or 1.0
        paths = unit * shortest_path((steps / unit + 1e-6) * (links > 0))
        centring = np.eye(len(paths)) - 1 / len(paths)
        strength, axes = np.linalg.eigh(-centring @ paths**2 @ centring / 2)
        places = (axes * np.sqrt(strength.clip(0)))[:, ::-1][:, :wanted]
        places = np.pad(places, ((0, 0), (0, wanted - places.shape[1])))
        fits = [hubert_gamma(paths, squareform(pdist(places[:, : n + 1]))) for n in range(wanted)]
        return places, 1 - np.square(fits)

    def _link(self, shares: np.ndarray) -> np.ndarray:
        if self.graph == "threshold":
            least = min(0.1, 10 / shares.shape[1]) if self.threshold is None else self.threshold
            kept = shares > require_number("threshold", least, most=1, zero=True)
        elif self.graph == "top-two":
            kept = np.zeros(shares.shape, bool)
            np.put_along_axis(kept, best_two(-shares), True, axis=1)
        else:
            raise ValueError(f'graph must be "threshold" or "top-two", not {self.graph!r}.')
        return (shares * kept).T @ (shares * kept)

    def _connected(self) -> np.ndarray:
        bridge = BRIDGE * (self.graph_.max() or 1)
        return np.maximum(self.graph_, bridge * adjacency(self.tree_, len(self.graph_)))

    def _laplacian(self) -> tuple[np.ndarray, np.ndarray]:
        links = self._connected()
        degrees = np.diag(links.sum(axis=1))
        return degrees - links, degrees

    def _preserve_locality(self, n_components: int) -> np.ndarray:
        laplacian, degrees = self._laplacian()
        centred = self.prototypes_ - self.prototypes_.mean(axis=0)
        # Solved within the prototypes' span, where the problem is not singular.
        basis, strength, directions = np.linalg.svd(centred, full_matrices=False)
        used = strength >= 1e-6 * strength[0]
        basis, back = basis[:, used], directions[used] / strength[used, None].clip(1e-150)
        vectors = eigh(basis.T @ laplacian @ basis, basis.T @ degrees @ basis)[1]
        return vectors[:, :n_components].T @ back


def hubert_gamma(first: ArrayLike, second: ArrayLike) -> float:
    """Hubert's normalised Gamma: the correlation of two square matrices over all pairs.

    >>> round(hubert_gamma([[0, 1, 2], [1, 0, 3], [2, 3, 0]], [[0, 2, 4], [2, 0, 6], [4, 6, 0]]), 6)
    1.0
    """
    one, other = np.asarray(first, np.float64), np.asarray(second, np.float64)
    if one.ndim != 2 or one.shape != other.shape or one.shape != one.T.shape:
        raise ValueError(
            f"Give two square matrices of one size, not {one.shape} and {other.shape}."
        )
    pairs = np.triu_indices(len(one), 1)
    one, other = one[pairs] - one[pairs].mean(), other[pairs] - other[pairs].mean()
    return float(one @ other / (np.sqrt((one @ one) * (other @ other)) or 1.0))
