"""The estimators: scikit-learn's contract, gradients against their costs, published results."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.datasets import make_blobs
from sklearn.utils.estimator_checks import parametrize_with_checks

from napari_fuzzyseg.models import FLSOM, GRLVQ, Classifier, LiRaMLVQ
from napari_fuzzyseg.models._labelled._flsom_steps import flsom_steps
from napari_fuzzyseg.models._linear import balanced_weights, linear_cost
from napari_fuzzyseg.models._lvq._grlvq import grlvq_epoch
from napari_fuzzyseg.models._lvq._liram import liram_epoch
from napari_fuzzyseg.models._shared import neighbourhood
from napari_fuzzyseg.models._shared._geometry import grid_positions, topographic_product
from napari_fuzzyseg.models._tuning import blend_cost

FIRST = np.zeros(1, np.int64)


@parametrize_with_checks([GRLVQ(), LiRaMLVQ(), FLSOM()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("full_matrix", [False, True])
def test_an_lvq_step_follows_the_gradient(full_matrix, random, numeric_slope):
    sample, prototypes = random.normal(size=(1, 4)), random.normal(size=(4, 4))
    owners, rate = np.array([0, 0, 1, 1]), 1e-7
    norm = np.linalg.norm if full_matrix else np.sum
    metric = random.random((2, 4) if full_matrix else 4)
    metric /= norm(metric)

    def mu(prototypes, metric):
        offsets = sample - prototypes
        distances = ((offsets @ metric.T) ** 2).sum(1) if full_matrix else offsets**2 @ metric
        right, wrong = distances[:2].min(), distances[2:].min()
        return (right - wrong) / (right + wrong)

    moved, turned = prototypes.copy(), metric.copy()
    epoch = liram_epoch if full_matrix else grlvq_epoch
    epoch(sample, FIRST, FIRST, moved, owners, turned, (rate, rate))
    by_prototype = numeric_slope(lambda w: mu(w, metric), prototypes)
    expected = metric - rate * numeric_slope(lambda m: mu(prototypes, m), metric)
    np.testing.assert_allclose((prototypes - moved) / rate, by_prototype, atol=1e-5)
    np.testing.assert_allclose(turned, expected / norm(expected), atol=rate * 1e-4, rtol=0)


@pytest.mark.parametrize("label", [(1, 0), (0.9, 0.6), (0, 0)])
def test_an_flsom_step_follows_the_gradient_at_heskes_winner(label, random, numeric_slope):
    shape, beta, gamma, rate, label = (3, 4), 0.4, 0.8, 1e-6, np.array([label], float)
    h = np.exp(-cdist(*[grid_positions(shape)] * 2, "sqeuclidean") / 2)
    h /= h.sum(axis=1, keepdims=True)
    not_the_nearest = 0
    for _ in range(10):
        sample, prototypes = random.normal(size=(1, 2)), random.normal(size=(12, 2))
        vectors = random.random((12, 2))

        def cost(prototypes, vectors, sample=sample):
            xi = ((sample - prototypes) ** 2).sum(axis=1) / gamma**2
            labels = np.exp(-xi / 2) @ ((label - vectors) ** 2).sum(axis=1) * label.any()
            return (1 - beta) * (h @ xi).min() / 2 + beta * labels / 2

        distances = cdist(sample, prototypes, "sqeuclidean")[0]
        not_the_nearest += (h @ distances).argmin() != distances.argmin()
        moved, relabelled = prototypes.T.copy(), vectors.T.copy()
        grid = neighbourhood(3, 1.0), neighbourhood(4, 1.0)
        flsom_steps(sample, label, FIRST, moved, relabelled, grid, (rate, beta, gamma))
        by_prototype = gamma**2 * numeric_slope(lambda w, y=vectors: cost(w, y), prototypes)
        by_vector = numeric_slope(lambda y, w=prototypes: cost(w, y), vectors)
        np.testing.assert_allclose((prototypes - moved.T) / rate, by_prototype, atol=1e-4)
        np.testing.assert_allclose((vectors - relabelled.T) / rate, by_vector, atol=1e-4)
    assert not_the_nearest >= 3


@pytest.mark.parametrize("name", ["linear", "probabilistic", "possibilistic"])
def test_batch_gradients_match_their_costs(name, random, numeric_slope):
    samples, targets = random.normal(size=(30, 4)), softmax(random.normal(size=(30, 3)), axis=1)
    if name == "linear":
        cost, size = linear_cost(samples, balanced_weights(targets)), 15
    else:
        start = Classifier(
            np.zeros(4), np.eye(4), random.normal(size=(5, 4)), np.zeros(5), 1.3, targets[:5]
        )
        cost, size = blend_cost(start, samples, targets * (0.7 if "poss" in name else 1))[0], 40
    point = random.normal(0, 0.1, size)
    np.testing.assert_allclose(
        cost(point)[1], numeric_slope(lambda p: cost(p)[0], point), atol=1e-6
    )


def test_metrics_find_the_one_informative_feature(random):
    y = np.arange(200) % 2
    X = random.normal(size=(200, 6))
    X[:, 3] += 5 * y
    grlvq, liram = (m.fit(X, y) for m in (GRLVQ(random_state=0), LiRaMLVQ(2, random_state=0)))
    for model in grlvq, liram:
        assert model.relevances_[3] > 0.8 and model.relevances_.min() >= 0
        assert model.relevances_.sum() == pytest.approx(1)
    gram = liram.omega_ @ liram.omega_.T
    assert gram[0, 0] >= gram[1, 1] and abs(gram[0, 1]) < 1e-9
    assert (liram.omega_.max(axis=1) == abs(liram.omega_).max(axis=1)).all()


def test_flsom_labels_move_prototypes_only_through_beta():
    X, y = make_blobs(300, centers=2, cluster_std=3, random_state=0)

    def shift(beta):
        first, second = (FLSOM(beta=beta, random_state=0).fit(X, t) for t in (y, np.roll(y, 1)))
        return abs(first.prototypes_ - second.prototypes_).max()

    assert shift(0) == 0 and shift(0.5) > 0.1


def test_flsom_keeps_possibilistic_labels_and_maps_unlabelled_samples():
    X, y = make_blobs(300, centers=[[0, 0], [10, 0], [0, 30]], random_state=0)
    model = FLSOM(random_state=0).fit(X, np.array([[0.9, 0.8], [0.1, 0.3], [0, 0]])[y])
    np.testing.assert_allclose(
        model.predict_proba([[0, 0], [10, 0]]), [[0.9, 0.8], [0.1, 0.3]], atol=0.02
    )
    assert cdist([[0, 30]], model.prototypes_).min() < 1


def test_topographic_product_notices_a_grid_of_too_few_dimensions(random):
    square, y = random.random((1500, 2)), np.arange(1500) % 2
    sheet, chain = (FLSOM(s, beta=0, random_state=0).fit(square, y) for s in [(6, 6), (1, 36)])
    assert abs(sheet.topographic_product_) < 0.01 and chain.topographic_product_ < -0.02
    assert topographic_product(2 * grid_positions((4, 5)), grid_positions((4, 5))) == 0


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (LiRaMLVQ(5), "n_components=5 exceeds"),
        (GRLVQ([1, 2]), "one per class"),
        (GRLVQ(0), "prototypes_per_class"),
        (FLSOM(beta=1.5), "beta"),
        (FLSOM(7), "rows, columns"),
    ],
)
def test_bad_settings_are_named(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(*make_blobs(30, random_state=0))


@pytest.mark.parametrize(("counts", "published"), [(1, 0.880), ([2] * 6 + [3], 0.903)])
def test_liram_reaches_the_published_accuracy(data_folder, counts, published):
    def table(name):
        rows = np.loadtxt(data_folder / "tables" / name, str, delimiter=",", skiprows=5)
        return np.delete(rows[:, 1:].astype(float), [2, 3, 4], axis=1), rows[:, 0]

    (X, y), (test_X, test_y) = table("segmentation.data"), table("segmentation.test")
    X, test_X = ((part - X.mean(axis=0)) / X.std(axis=0) for part in (X, test_X))
    runs = [LiRaMLVQ(2, counts, random_state=seed).fit(X, y) for seed in range(10)]
    assert max(runs, key=lambda run: run.score(X, y)).score(test_X, test_y) >= published - 0.01
