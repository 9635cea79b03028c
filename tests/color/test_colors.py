import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.color import hit_mds
from napari_fuzzyseg.color._hit_mds import fisher_z


def correlation(first, second):
    return np.corrcoef(pdist(first), pdist(second))[0, 1]


def test_fisher_z_and_its_gradient(numeric_slope):
    source, points = np.split(np.random.default_rng(0).normal(size=(8, 8)), [5], axis=1)

    def z(points):
        r = correlation(source, points)
        return np.log((1.001 + r) / (1.001 - r)) / 2

    slope, centred = np.zeros((8, 3)), squareform(pdist(source) - pdist(source).mean())
    assert fisher_z(points.copy(), centred, slope) == pytest.approx(z(points))
    np.testing.assert_allclose(slope, numeric_slope(z, points), atol=1e-6)


@given(st.integers(1, 12), st.integers(1, 3), st.sampled_from([1e-8, 1, 1e8]))
def test_points_that_fit_keep_their_distances(count, dimensions, scale):
    distances = pdist(np.random.default_rng(count).random((count, dimensions))) * scale
    points = hit_mds(squareform(distances))
    assert points.shape == (count, 3)
    np.testing.assert_allclose(pdist(points), distances, atol=1e-5 * scale)


def test_it_clearly_beats_principal_components_on_eleven_classes():
    vectors = np.random.default_rng(0).dirichlet(np.full(11, 0.1), 49)
    found = correlation(hit_mds(squareform(pdist(vectors))), vectors)
    assert found > correlation(PCA(3).fit_transform(vectors), vectors) + 0.08


@pytest.mark.parametrize("copies", [1, 5])
def test_crisp_classes_spread_out_and_their_prototypes_coincide(copies):
    points = hit_mds(squareform(pdist(np.tile(np.eye(11), (copies, 1)))))
    np.testing.assert_allclose(points, np.tile(points[:11], (copies, 1)))
    assert pdist(points[:11]).min() > 0.4 * pdist(points[:11]).max()


def test_identical_points_stay_at_the_origin():
    np.testing.assert_array_equal(hit_mds(np.zeros((4, 4))), np.zeros((4, 3)))


@pytest.mark.parametrize(
    ("distances", "message"),
    [(np.ones((3, 2)), "square"), ([[0, 1], [2, 0]], "symmetric"), ([[np.nan]], "finite")],
)
def test_bad_distances_are_refused(distances, message):
    with pytest.raises(ValueError, match=message):
        hit_mds(distances)


def test_colour_distances_follow_membership_distances(model, scene):
    result = model.predict(scene.image)
    memberships = result.memberships.compute().reshape(3, -1).T[::7]
    assert correlation(result.colors.compute().reshape(-1, 3)[::7], memberships) >= 0.95


@pytest.mark.parametrize("color_by", ["labels", "prototypes"])
def test_a_ramp_blends_smoothly_unless_the_winner_gives_the_colour(color_by):
    ramp = np.tile(np.linspace(-0.5, 1.5, 400).clip(0, 1), (30, 1))
    strokes = np.zeros(ramp.shape, int)
    strokes[:, 10:60:10], strokes[:, 350::10] = 1, 2

    def colors(blend):
        model = Segmenter(color_by=color_by, blend_colors=blend).fit(ramp, strokes)
        return model.predict(ramp).colors[15].compute().astype(int), model._model.colors

    (blended, _), (winners, palette) = colors(True), colors(False)
    assert len(np.unique(blended, axis=0)) > 80
    assert (np.diff(blended, axis=0) ** 2).sum() < 0.5 * (np.diff(winners, axis=0) ** 2).sum()
    assert abs(winners[:, None] - 255 * palette).max(axis=2).min(axis=1).max() <= 0.51


def test_colours_lean_toward_the_class_colours(scene):
    wishes = {1: "#0000ff", 2: "#ff0000", 3: "#00ff00"}
    model = Segmenter().fit(scene.image, scene.strokes, "CYX", class_colors=wishes)
    colors = model.predict(scene.image).colors[35, [15, 45, 75]].compute()
    assert colors.argmax(axis=1).tolist() == [2, 0, 1]
