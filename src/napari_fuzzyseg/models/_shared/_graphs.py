"""Neighbour graphs over prototypes, and what is measured along them."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist


def grid_edges(shape: tuple[int, int]) -> np.ndarray:
    """The (n, 2) pairs of units that lie side by side on a grid."""
    units = np.arange(shape[0] * shape[1]).reshape(shape)
    across = np.c_[units[:, :-1].ravel(), units[:, 1:].ravel()]
    return np.vstack([across, np.c_[units[:-1].ravel(), units[1:].ravel()]])


def best_two(distances: np.ndarray) -> np.ndarray:
    """The nearest and second nearest prototype of each sample."""
    first, others = distances.argmin(axis=1), distances.copy()
    others[np.arange(len(first)), first] = np.inf
    return np.c_[first, others.argmin(axis=1)]


def adjacency(edges: np.ndarray, count: int) -> np.ndarray:
    linked = np.zeros((count, count), bool)
    linked[edges[:, 0], edges[:, 1]] = True
    return linked | linked.T


def topographic_error(distances: np.ndarray, edges: np.ndarray) -> float:
    """The share of samples whose two nearest prototypes are not neighbours, on any graph."""
    first, second = best_two(distances).T
    return float(np.mean(~adjacency(edges, distances.shape[1])[first, second] & (first != second)))


def components(edges: np.ndarray, count: int) -> np.ndarray:
    """The number of each prototype's connected part."""
    links = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(count, count))
    return connected_components(links, directed=False)[1]


def spanning_tree(strengths: np.ndarray, prototypes: np.ndarray) -> np.ndarray:
    """The edges of the minimum spanning tree on max(G) - G. Where G is 0, short links go first."""
    apart = cdist(prototypes, prototypes)
    weakness = (
        2 - strengths / (strengths.max() or 1) + (strengths == 0) * apart / (apart.max() or 1)
    )
    return np.transpose(minimum_spanning_tree(np.triu(weakness, 1)).nonzero()).astype(np.intp)


def tree_ranks(tree: np.ndarray) -> np.ndarray:
    """Each node's place in a breadth-first walk from an end of the longest path."""
    hops = shortest_path(adjacency(tree, len(tree) + 1), unweighted=True)
    return np.argsort(np.argsort(hops[hops.max(axis=1).argmax()], kind="stable"))


def cut_tree(
    tree: np.ndarray, strengths: np.ndarray, n_clusters: int, toll: float = 1e-11
) -> np.ndarray:
    """Cluster numbers, after cutting the tree's weakest links one by one.

    A link is as strong as all that joins its two sides, over the size of each side. Judged by
    its own weight alone, the weakest link would mostly lead to a single outlying prototype.
    Each cut also pays `toll`, a share of the whole graph's weight, which tells against small parts.
    """
    count, sizes = len(strengths), strengths.sum(axis=1) + 1e-12
    hops = shortest_path(adjacency(tree, count), unweighted=True)
    beyond = hops[tree[:, 0]] < hops[tree[:, 1]]  # (link, node): on the link's first side
    clusters, uncut = np.zeros(count, np.intp), np.ones(len(tree), bool)
    for number in range(1, n_clusters):
        inside = clusters[tree[:, :1]] == clusters
        one, other = inside & beyond, inside & ~beyond
        joining = ((one @ strengths) * other).sum(axis=1) + toll * sizes.sum()
        cost = joining * (1 / (one @ sizes).clip(1e-12) + 1 / (other @ sizes).clip(1e-12))
        weakest = np.where(uncut, cost, np.inf).argmin()
        clusters[other[weakest]], uncut[weakest] = number, False
    return clusters
