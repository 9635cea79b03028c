"""Each kernel against the plain equation, or against the slope of its cost."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.distance import cdist
from scipy.special import softmax

from napari_fuzzyseg.models._labelled._flng import flng_steps
from napari_fuzzyseg.models._lvq._local_liram import local_liram_epoch
from napari_fuzzyseg.models._shared._geometry import grid_positions
from napari_fuzzyseg.models._shared._graphs import (
    adjacency,
    components,
    cut_tree,
    grid_edges,
    spanning_tree,
    topographic_error,
)
from napari_fuzzyseg.models._unlabelled._cmeans import fuzzy_cmeans, fuzzy_memberships
from napari_fuzzyseg.models._unlabelled._gcs import adapt_cells
from napari_fuzzyseg.models._unlabelled._map_steps import map_steps, soft_assignments
from napari_fuzzyseg.models._unlabelled._maps import (
    _assignment_neighbourhood,
    _batch_move,
    prsom_move,
    relative_deviation,
)
from napari_fuzzyseg.models._unlabelled._mesh import Mesh, relax_layout

FIRST = np.zeros(1, np.int64)
SHAPE = (3, 4)
PLACES = grid_positions(SHAPE)
ON_GRID = cdist(PLACES, PLACES)


@pytest.fixture
def sheet(random):
    """A wrinkled grid in 3-D, with no link strained so far that the cap applies."""
    return np.c_[PLACES, np.zeros(12)] + random.normal(0, 0.08, (12, 3))


@pytest.mark.parametrize("matrix_of", [(0, 0, 1, 1), (0, 1, 2, 3)])
def test_a_local_liram_step_follows_the_gradient(matrix_of, random, numeric_slope):
    def normalised(matrices, size):
        return matrices * np.sqrt(size) / np.linalg.norm(matrices, axis=(-2, -1), keepdims=True)

    sample, matrix_of, rate = random.normal(size=(1, 5)), np.array(matrix_of), 1e-7
    start = (
        random.normal(size=(4, 5)),
        normalised(random.normal(size=(2, 5)), 1),
        normalised(random.normal(size=(matrix_of[-1] + 1, 2, 2)), 2),
    )

    def mu(w, omega, psi):
        d = [np.sum((psi[m] @ omega @ (sample[0] - w[j])) ** 2) for j, m in enumerate(matrix_of)]
        return (min(d[:2]) - min(d[2:])) / (min(d[:2]) + min(d[2:]))

    w, omega, psi = (part.copy() for part in start)
    owners = np.array([0, 0, 1, 1])
    local_liram_epoch(sample, FIRST, FIRST, w, owners, (omega, psi, matrix_of), (rate,) * 3)
    expected = [
        part - rate * numeric_slope(lambda p, n=n: mu(*start[:n], p, *start[n + 1 :]), part)
        for n, part in enumerate(start)
    ]
    close = {"atol": rate * 1e-4, "rtol": 0}
    np.testing.assert_allclose(w, expected[0], **close)
    np.testing.assert_allclose(omega, normalised(expected[1], 1), **close)
    np.testing.assert_allclose(psi, normalised(expected[2], 2), **close)


@pytest.mark.parametrize("label", [(1, 0), (0.9, 0.6), (0, 0)])
def test_an_flng_step_follows_the_gradient(label, random, numeric_slope):
    beta, gamma, rate, label = 0.4, 0.8, 1e-6, np.array([label], float)
    sample, w, y = random.normal(size=(1, 2)), random.normal(size=(6, 2)), random.random((6, 2))
    by_rank = softmax(-np.arange(6) / 1.5)

    def cost(w, y):
        xi = ((sample - w) ** 2).sum(axis=1) / gamma**2
        labels = np.exp(-xi / 2) @ ((label - y) ** 2).sum(axis=1) * label.any()
        return (1 - beta) * by_rank @ np.sort(xi) / 2 + beta * labels / 2

    moved, relabelled = w.copy(), y.copy()
    flng_steps(sample, label, FIRST, moved, relabelled, by_rank, (rate, beta, gamma))
    by_prototype = gamma**2 * numeric_slope(lambda p: cost(p, y), w)
    np.testing.assert_allclose((w - moved) / rate, by_prototype, atol=1e-5)
    by_label = numeric_slope(lambda p: cost(w, p), y)
    np.testing.assert_allclose((y - relabelled) / rate, by_label, atol=1e-5)


@pytest.mark.parametrize("resolution", [0.0, 0.9])
def test_som_and_visom_steps_match_their_equations(resolution, sheet, random):
    samples, near = random.uniform(0, 3, (40, 3)), np.exp(-(ON_GRID**2) / 4)
    wanted, moves, pulls = resolution * ON_GRID, [], []
    for x in samples:
        c = cdist([x], sheet).argmin()
        move = x - sheet
        if resolution:
            strain = (cdist(sheet, sheet)[c] - wanted[c]) / wanted[c].clip(1e-9)
            move = x - sheet[c] + (sheet[c] - sheet) * strain[:, None]
        moves.append(near[c, :, None] * move)
        pulls.append(near[c, :, None])
        moved = sheet.copy()
        map_steps(x[None], FIRST, moved, 0.1 * near, wanted)
        np.testing.assert_allclose(moved - sheet, 0.1 * moves[-1], atol=1e-12)
    mean_move = np.sum(moves, axis=0) / np.sum(pulls, axis=0) * (0.5 if resolution else 1)
    np.testing.assert_allclose(_batch_move(samples, sheet, near, wanted), mean_move, atol=1e-12)


def test_soft_assignments_match_their_equation(sheet, random):
    samples, h = random.uniform(0, 3, (7, 3)), softmax(-(ON_GRID**2) / (2 * 0.5**2), axis=1)
    plain = 1 / (cdist(samples, sheet, "sqeuclidean") @ h.T) ** 2
    expected = plain / plain.sum(axis=1, keepdims=True) @ h
    found = soft_assignments(samples, sheet, *map(_assignment_neighbourhood, SHAPE))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_prsom_move_follows_the_gradient(sheet, random, numeric_slope):
    samples, p = random.uniform(0, 3, (7, 3)), random.dirichlet(np.ones(12), 7)
    wanted, gamma = 1.1 * ON_GRID, 3.0

    def cost(w):
        stress = (cdist(w, w, "sqeuclidean") - wanted**2) ** 2 / (wanted**2 + np.eye(12))
        return ((samples - p @ w) ** 2).sum() / 2 + gamma / 8 * (p.T @ p * stress).sum()

    move = prsom_move(samples, sheet, (p, p), wanted, gamma)
    np.testing.assert_allclose(-move, numeric_slope(cost, sheet), atol=1e-6)


def test_rsd_matches_its_definition_and_is_zero_on_an_even_grid(sheet):
    apart = cdist(sheet, sheet)
    ratios = [apart[j, k] / ON_GRID[j, k] for j in range(12) for k in apart[j].argsort()[1:5]]
    assert relative_deviation(sheet, PLACES) == pytest.approx(np.std(ratios) / np.mean(ratios))
    assert relative_deviation(7 * PLACES, PLACES) == pytest.approx(0, abs=1e-12)


def test_topographic_error_sees_a_twisted_grid(random):
    samples, edges = random.uniform(0, [2, 3], (500, 2)), grid_edges(SHAPE)
    assert topographic_error(cdist(samples, PLACES), edges) == 0
    assert topographic_error(cdist(samples, random.permutation(PLACES)), edges) > 0.4


@pytest.mark.parametrize("fuzziness", [1.5, 2.0, 2.7])
def test_fuzzy_cmeans_matches_its_equations(fuzziness, random):
    samples, start = random.normal(size=(30, 3)), random.normal(size=(4, 3))
    apart = cdist(samples, start)
    u = 1 / ((apart[:, :, None] / apart[:, None]) ** (2 / (fuzziness - 1))).sum(axis=2)
    np.testing.assert_allclose(fuzzy_memberships(samples, start, fuzziness), u)
    means = [np.average(samples, axis=0, weights=column**fuzziness) for column in u.T]
    np.testing.assert_allclose(fuzzy_cmeans(samples, start, fuzziness, 1)[0], means)
    np.testing.assert_allclose(fuzzy_memberships(start, start, fuzziness), np.eye(4), atol=1e-12)


@pytest.mark.parametrize("by_error", [False, True])
def test_cells_move_the_winner_and_its_neighbours(by_error, sheet, random):
    samples, linked = random.uniform(0, 3, (20, 3)), adjacency(grid_edges(SHAPE), 12)
    expected, credit = sheet.copy(), np.zeros(12)
    for x in samples:
        errors = ((x - expected) ** 2).sum(axis=1)
        c = errors.argmin()
        credit[c] += errors[c] if by_error else 1
        expected += (0.002 * linked[c] + 0.06 * (np.arange(12) == c))[:, None] * (x - expected)
    resources = np.zeros(12)
    adapt_cells(samples, sheet, linked, resources, by_error)
    np.testing.assert_allclose(sheet, expected)
    np.testing.assert_allclose(resources, credit)


@pytest.mark.parametrize(
    ("apart", "linked", "move"),
    [(0.5, 0, -0.05), (1.5, 0, -0.025), (2.5, 0, -0.01), (4, 0, 0), (4, 1, 0.15), (0.5, 1, -0.05)],
)
def test_the_layout_follows_the_disc_model(apart, linked, move):
    places = np.array([[0, 0], [0, apart]], float)
    relax_layout(places, np.array([[0, linked], [linked, 0]], bool), 1)
    np.testing.assert_allclose(places[0], [0, move], atol=1e-8)


@given(st.integers(0, 999), st.integers(1, 25))
def test_a_mesh_stays_made_of_triangles(seed, insertions):
    random = np.random.default_rng(seed)
    mesh = Mesh(random.normal(size=(3, 4)))
    for _ in range(insertions):
        mesh.resources += random.random(len(mesh.resources))
        total, busiest = mesh.resources.sum(), mesh.resources.argmax()
        mesh.insert()
        assert mesh.linked[busiest, -1]
        assert mesh.resources.sum() == pytest.approx(total)
    assert len(mesh.prototypes) - len(mesh.edges) + len(mesh.triangles) == 1  # Euler: a disc
    mesh.keep(np.arange(len(mesh.triangles)) % 3 == 0)
    assert set(mesh.triangles.ravel()) == set(range(len(mesh.prototypes)))
    assert len(mesh.places) == len(mesh.resources) == len(mesh.prototypes)


@given(st.integers(0, 999), st.integers(1, 9), st.floats(0, 1))
def test_cuts_give_connected_clusters_even_in_a_graph_with_gaps(seed, n_clusters, density):
    random = np.random.default_rng(seed)
    strengths = np.triu(random.random((9, 9)) * (random.random((9, 9)) < density), 1)
    tree = spanning_tree(strengths + strengths.T, random.normal(size=(9, 2)))
    clusters = cut_tree(tree, strengths + strengths.T, n_clusters)
    assert len(tree) == 8
    assert set(clusters) == set(range(n_clusters))
    uncut = tree[clusters[tree[:, 0]] == clusters[tree[:, 1]]]
    assert components(uncut, 9).max() + 1 == n_clusters
