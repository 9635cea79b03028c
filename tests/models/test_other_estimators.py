"""The estimators as users meet them: scikit-learn's contract, known shapes, and bad input."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import spearmanr
from sklearn.base import clone
from sklearn.datasets import load_wine, make_circles, make_moons, make_swiss_roll
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import parametrize_with_checks

from napari_fuzzyseg.models import (
    FLNG,
    PRSOM,
    SOM,
    FuzzyGraph,
    GrowingCellStructures,
    LiRaMLVQ,
    LocalLiRaMLVQ,
    ViSOM,
    hubert_gamma,
)
from napari_fuzzyseg.models._unlabelled._maps import flat_grid

QUICK = [
    LocalLiRaMLVQ(epochs=30),
    FLNG(epochs=10),
    SOM((3, 4), epochs=3),
    ViSOM((3, 4), mode="batch", epochs=3),
    PRSOM((3, 4), epochs=3),
    GrowingCellStructures(8, interval=20),
    FuzzyGraph(max_iter=5),
]


@parametrize_with_checks(QUICK)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", QUICK, ids=lambda e: type(e).__name__)
def test_units_and_origin_do_not_matter(estimator, random):
    X, y = random.normal(size=(80, 3)), np.arange(80) % 2
    plain, moved = (
        clone(estimator).set_params(random_state=0).fit(data, y).prototypes_
        for data in (X, 1024 * X + 5000)
    )
    np.testing.assert_allclose((moved - 5000) / 1024, plain, atol=1e-3)


@pytest.mark.parametrize("estimator", QUICK, ids=lambda e: type(e).__name__)
def test_identical_samples_give_finite_prototypes(estimator):
    model = clone(estimator).fit(np.ones((20, 3)), np.arange(20) % 2)
    assert np.isfinite(model.prototypes_).all()
    assert len(set(model.predict(np.ones((4, 3))))) == 1


@pytest.mark.parametrize(
    ("estimator", "count"),
    [
        (FLNG(10), 6),
        (FuzzyGraph(10), 6),
        (FuzzyGraph(n_clusters=5), 6),
        (GrowingCellStructures(), 2),
        (SOM(), 1),
        (ViSOM(), 1),
        (PRSOM(), 1),
        (LocalLiRaMLVQ(), 1),
    ],
)
def test_too_few_samples_are_named(estimator, count, random):
    with pytest.raises(ValueError, match=r"[Gg]ive (more )?samples"):
        estimator.fit(random.normal(size=(count, 2)), np.arange(count) % 2)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (LocalLiRaMLVQ, "local", "unit"),
        (FLNG, "beta", 1),
        (SOM, "shape", 5),
        (SOM, "mode", "online"),
        (ViSOM, "resolution", 0),
        (PRSOM, "regularization", -1),
        (PRSOM, "epochs", 0),
        (GrowingCellStructures, "resource", "time"),
        (GrowingCellStructures, "gap", "wide"),
        (FuzzyGraph, "graph", "full"),
        (FuzzyGraph, "fuzziness", 1),
        (FuzzyGraph, "threshold", 2),
    ],
)
def test_a_bad_setting_is_named(kind, name, value, random):
    with pytest.raises(ValueError, match=name):
        kind(**{name: value}).fit(random.normal(size=(30, 2)), np.arange(30) % 2)


@pytest.mark.parametrize(("local", "n_matrices"), [("class", 2), ("prototype", 3)])
def test_local_matrices_belong_to_classes_or_prototypes(local, n_matrices):
    X, y = make_moons(100, noise=0.1, random_state=0)
    model = LocalLiRaMLVQ(2, [2, 1], local=local, epochs=50, random_state=0).fit(X, y)
    assert len(np.unique(model.psi_.round(9), axis=0)) == n_matrices


def test_local_metrics_curve_the_border():
    X, y = make_circles(300, noise=0.05, factor=0.4, random_state=0)
    X = X * [1, 0.2] @ [[1, 1], [-1, 1]]
    curved, straight = (kind(random_state=0).fit(X, y) for kind in (LocalLiRaMLVQ, LiRaMLVQ))
    assert curved.score(X, y) > straight.score(X, y) + 0.1


def test_flng_learns_fuzzy_labels_beside_unlabelled_samples(random):
    share = random.random(600)
    X, y = np.c_[share, random.normal(0, 0.01, 600)], np.c_[share, 1 - share]
    model = FLNG(20, random_state=0).fit(X, y * (np.arange(600) % 2)[:, None])
    assert np.abs(model.predict_proba(X) - y).mean() < 0.03


def test_prsom_keeps_distances_and_beats_a_flat_grid_on_wine():
    X = scale(load_wine().data)
    model, som = PRSOM((20, 20), 0.3, epochs=200).fit(X), SOM((20, 20), mode="batch").fit(X)
    assert model.rsd_ <= 0.05 < 0.2 < som.rsd_
    assert model.quantization_error(X) < 0.95 * cdist(X, flat_grid(X, (20, 20), 0.3)).min(1).mean()


@pytest.mark.parametrize("mode", ["sequential", "batch"])
@pytest.mark.parametrize("kind", [ViSOM, PRSOM])
def test_a_grid_step_is_one_resolution_long_on_a_bent_sheet(kind, mode, random):
    u, v = random.uniform(-1, 1, (2, 300))
    X = 50 * np.c_[1.5 * u, v, 0.5 * u**2]
    model = kind((8, 12), mode=mode, random_state=0).fit(X)
    steps = np.linalg.norm(np.diff(model.prototypes_[model.edges_], axis=1), axis=2)
    assert np.median(steps) == pytest.approx(model.resolution_, rel=0.15)
    flat = cdist(X, flat_grid(X, (8, 12), model.resolution_)).min(axis=1).mean()
    assert model.quantization_error(X) < flat
    assert model.ap_matrix_.shape == (8, 12)
    assert model.ap_matrix_.sum() == pytest.approx(len(X))


def test_cells_find_separate_regions_and_draw_them_without_overlap(random):
    region = np.arange(1500) % 5
    X = random.random((1500, 2)) + 2 * np.c_[region % 3, region // 3]
    model = GrowingCellStructures(50, random_state=0).fit(X)
    assert model.n_meshes_ == 5
    assert adjusted_rand_score(region, model.predict(X)) == 1
    assert model.topographic_error(X) < 0.15
    assert pdist(model.layout_).min() > 0.5
    assert GrowingCellStructures(50, gap=None, random_state=0).fit(X).n_meshes_ == 1


def test_cells_give_each_of_two_linked_rings_one_mesh(random):
    angle, ring = random.uniform(0, 2 * np.pi, 2000), np.arange(2000) % 2
    X = np.c_[np.cos(angle) + ring, np.sin(angle) * (1 - ring), np.sin(angle) * ring]
    model = GrowingCellStructures(random_state=0).fit(X + random.normal(0, 0.05, X.shape))
    assert model.n_meshes_ == 2
    assert adjusted_rand_score(ring, model.labels_) == 1


@pytest.mark.parametrize("graph", ["threshold", "top-two"])
def test_the_fuzzy_graph_separates_two_moons(graph):
    X, moon = make_moons(800, noise=0.06, random_state=1)
    model = FuzzyGraph(graph=graph, random_state=0).fit(X)
    assert adjusted_rand_score(moon, model.labels_) >= 0.95
    u = model.memberships(X)
    assert model.partition_coefficient_ == pytest.approx((u**2).sum() / len(X))
    kept = u * (u > 0.1 if graph == "threshold" else u >= np.sort(u)[:, -2:-1])
    np.testing.assert_allclose(model.graph_, kept.T @ kept * (1 - np.eye(50)))
    assert len(set(model.cut(5))) == 5


def test_the_fuzzy_graph_orders_a_spiral_in_ten_dimensions(random):
    angle = np.sqrt(random.uniform(np.pi**2, (5 * np.pi) ** 2, 2000))
    flat = np.c_[angle * np.cos(angle), angle * np.sin(angle)]
    X = flat @ random.normal(size=(2, 10)) + random.normal(0, 0.5, (2000, 10))
    model = FuzzyGraph(random_state=0).fit(X)
    winners = model.winners(X)
    brightness = model.colors_ @ [0.3, 0.6, 0.1]
    for order in model.ranks_, brightness, model.laplacian_eigenmap(1)[:, 0]:
        assert abs(spearmanr(order[winners], angle)[0]) > 0.99


def test_the_locality_preserving_projection_follows_the_graph_and_not_the_variance(random):
    along, line = random.uniform(0, 20, 900), np.arange(900) % 2
    X = np.c_[along, 4 * line + random.normal(0, 0.05, 900)]
    model = FuzzyGraph(n_components=1, random_state=0).fit(X[:600])
    assert abs(np.corrcoef(model.transform(X[600:])[:, 0], line[600:])[0, 1]) > 0.99


def test_isomap_unrolls_a_swiss_roll():
    X, turn = make_swiss_roll(2500, random_state=0)
    model = FuzzyGraph(200, max_iter=30, random_state=0).fit(X)
    flat = np.c_[turn**2 / 2, X[:, 1]][cdist(model.prototypes_, X).argmin(axis=1)]
    places, residuals = model.isomap(3)
    assert hubert_gamma(cdist(flat, flat), cdist(places[:, :2], places[:, :2])) > 0.98
    assert residuals[1] < residuals[0] / 3
    by_overlap = model.isomap(2, "graph")[0]
    assert hubert_gamma(cdist(flat, flat), cdist(by_overlap, by_overlap)) > 0.9


def test_huberts_gamma_is_the_correlation_over_pairs(random):
    one, other = random.normal(size=(2, 9, 3))
    expected = np.corrcoef(pdist(one), pdist(other))[0, 1]
    assert hubert_gamma(cdist(one, one), cdist(other, other)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="square"):
        hubert_gamma(one, other)
