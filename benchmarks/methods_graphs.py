"""Growing Cell Structures and the fuzzy graph, on point sets whose shape is known."""

import numpy as np
from common import print_table
from methods_shapes import eleven_regions, linked_rings, spiral
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.datasets import make_moons, make_swiss_roll
from sklearn.metrics import adjusted_rand_score

from napari_fuzzyseg.models import FuzzyGraph, GrowingCellStructures, hubert_gamma

SEEDS = range(10)


def at_prototypes(model, X, values):
    """For each prototype, the value of its nearest sample."""
    return values[cdist(model.prototypes_, X).argmin(axis=1)]


def cells_on(shape, seed):
    """The number of meshes, and whether each keeps to one part of the shape."""
    X, part = shape(seed)
    model = GrowingCellStructures(100, random_state=seed).fit(X)
    pairs = set(zip(model.meshes_, at_prototypes(model, X, part), strict=True))
    return model.n_meshes_, len(pairs) == model.n_meshes_, model.topographic_error(X)


def cells():
    regions = np.array([cells_on(eleven_regions, seed) for seed in SEEDS])
    rings = np.array([cells_on(linked_rings, seed) for seed in SEEDS])
    print(f"Growing Cell Structures with 100 units, in {len(SEEDS)} seeds")
    print_table(
        ["Shape", "Meshes, by seed", "Seeds in which no mesh joins two parts", "Topographic error"],
        [
            [
                name,
                " ".join(f"{n:g}" for n in found[:, 0]),
                int(found[:, 1].sum()),
                found[:, 2].mean(),
            ]
            for name, found in {"11 regions": regions, "Two linked rings": rings}.items()
        ],
    )


def graph_scores(graph, seed):
    X, moon = make_moons(1000, noise=0.06, random_state=seed)
    moons = FuzzyGraph(50, graph=graph, random_state=seed).fit(X)
    scores = {"Two moons: adjusted Rand index": adjusted_rand_score(moon, moons.labels_)}

    X, angle = spiral(seed)
    model = FuzzyGraph(50, graph=graph, random_state=seed).fit(X)
    along = at_prototypes(model, X, angle)
    orders = {"tree ordering": model.ranks_, "Laplacian eigenmap": model.laplacian_eigenmap(1)}
    for name, order in orders.items():
        scores[f"Spiral: rank correlation of the {name}"] = abs(spearmanr(order, along)[0])

    X, turn = make_swiss_roll(5000, random_state=seed)
    model = FuzzyGraph(300, graph=graph, random_state=seed).fit(X)
    arc = (turn * np.hypot(1, turn) + np.arcsinh(turn)) / 2
    flat, (places, residuals) = at_prototypes(model, X, np.c_[arc, X[:, 1]]), model.isomap(3)
    for name, drawn in {
        "ISOMAP": places[:, :2],
        "the rolled prototypes": model.prototypes_,
    }.items():
        fit = hubert_gamma(cdist(flat, flat), cdist(drawn, drawn))
        scores[f"Swiss roll: Hubert's Gamma of {name} with the flat sheet"] = fit
    for dimensions, residual in enumerate(residuals, 1):
        scores[f"Swiss roll: residual variance in {dimensions}-D"] = residual
    return scores


def graphs():
    found = [[graph_scores(graph, seed) for seed in SEEDS] for graph in ("threshold", "top-two")]
    rows = []
    for name in found[0][0]:
        values = [[scores[name] for scores in by_seed] for by_seed in found]
        rows.append([name, *(f"{np.median(v):.3f} ({min(v):.3f} to {max(v):.3f})" for v in values)])
    print(f"The fuzzy graph: the median and range of {len(SEEDS)} seeds")
    print_table(["Measure", "Threshold graph", "Top-two graph"], rows)
