"""What the Segmenter learns and returns."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.special import softmax
from scipy.stats import spearmanr
from sklearn.base import clone

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Stack, whole
from napari_fuzzyseg._engine import classify_box
from napari_fuzzyseg.features import sampled_features
from napari_fuzzyseg.sample_data import immunohistochemistry, synthetic_grain


@pytest.mark.parametrize("method", ["flsom", "grlvq", "liram"])
def test_each_method_gives_all_four_outputs(method, scene):
    result = Segmenter(method).fit(scene.image, scene.strokes, "CYX").predict(scene.image)
    assert (result.labels == scene.truth).mean().compute() > 0.95
    for array, shape, dtype in [
        (result.labels, (70, 90), "u1"),
        (result.memberships, (3, 70, 90), "f4"),
        (result.colors, (70, 90, 3), "u1"),
        (result.uncertainty, (70, 90), "f4"),
    ]:
        values = array.compute()
        assert array.shape == values.shape == shape and array.dtype == values.dtype == dtype


def test_the_pixel_kernel_equals_the_plain_formula(model, scene):
    inner, result = model._model, model.predict(scene.image)
    features = sampled_features(
        inner.extractor, [Stack(scene.image, "CYX")], np.argwhere(np.ones((1, 1, 1, 70, 90)))
    )
    plain = inner.classifier
    distances = cdist((features - plain.mean) @ plain.projection.T, plain.prototypes, "sqeuclidean")
    weights = softmax(plain.log_weights - distances / (2 * plain.width**2), axis=1)
    expected = np.maximum(weights @ plain.label_vectors - plain.floor, 0)
    memberships = result.memberships.compute().reshape(3, -1).T
    np.testing.assert_allclose(memberships, expected / expected.sum(1, keepdims=True), atol=3e-3)
    colors = result.colors.compute().reshape(-1, 3)
    np.testing.assert_allclose(colors, 255 * memberships @ inner.palette, atol=0.51)
    np.testing.assert_array_equal(result.labels.compute().ravel(), memberships.argmax(axis=1) + 1)
    ranked = np.sort(memberships, axis=1)
    margin = ranked[:, -1] - ranked[:, -2]
    np.testing.assert_allclose(result.uncertainty.compute().ravel(), 1 - margin, atol=1e-6)


@given(st.permutations("TCZYX"))
def test_the_order_of_axes_does_not_matter(model, scenes, order):
    planes = [[scenes(shape=(9, 30), seed=2 * t + z).image for z in range(2)] for t in range(2)]
    axes, grid = "".join(order), [axis for axis in order if axis != "C"]
    result = model.predict(np.transpose(planes, ["TZCYX".index(axis) for axis in axes]), axes)
    found = result.memberships.compute().transpose(0, *(1 + grid.index(a) for a in "TZYX"))
    assert result.axes == "".join(grid) and result.colors.shape == (*result.labels.shape, 3)
    np.testing.assert_array_equal(found[:, 1, 0], model.predict(planes[1][0]).memberships)


def test_a_time_series_trains_from_strokes_in_different_frames(scenes):
    scene = scenes(1, (4, 40, 60))
    for frame in range(4):
        scene.strokes[frame][scene.strokes[frame] != frame] = 0
    model = Segmenter().fit(scene.image[0], scene.strokes, "TYX")
    assert (model.predict(scene.image[0]).labels == scene.truth).mean().compute() > 0.95


def test_several_images_train_one_model(scenes):
    first, second = scenes(), scenes(shape=(50, 120))
    strokes = [first.strokes * (first.strokes == 1), second.strokes * (second.strokes > 1)]
    images = [first.image, np.moveaxis(second.image, 0, -1)]
    model = Segmenter().fit(images, strokes, ["CYX", "YXC"])
    assert (model.predict(first.image).labels == first.truth).mean().compute() > 0.9


@pytest.mark.parametrize(
    "vectors",
    [
        [[1, 0], [0.7, 0.3], [0, 1]],
        [[0.8, 0.2], [0.55, 0.45], [0.9, 0.1]],
        [[0.9, 0.8], [0.2, 0.1], [0, 1]],
    ],
)
def test_fuzzy_strokes_come_back_as_painted(scene, vectors):
    fuzzy = np.moveaxis(np.array([[0, 0], *vectors], float)[scene.strokes], -1, 0)
    memberships = Segmenter().fit(scene.image, fuzzy, "CYX").predict(scene.image).memberships
    np.testing.assert_allclose(memberships[..., 15::30].mean(axis=1).T, vectors, atol=0.06)


def test_a_class_may_lie_on_both_sides_of_another():
    random = np.random.default_rng(0)
    level = np.kron(random.integers(0, 3, (16, 16)), np.ones((8, 8), int))
    image, truth = level + random.normal(0, 0.08, level.shape), 1 + level % 2
    model = Segmenter().fit(image, truth * (random.random(level.shape) < 0.05))
    assert (model.predict(image).labels == truth).mean().compute() > 0.93


def checkerboard(side, noise, seed=0):
    """Two channels of squares whose class is their XOR, with ten straight strokes a class."""
    random, (y, x) = np.random.default_rng(seed), np.indices((256, 256)) // side % 2
    truth, strokes = 1 + (y ^ x), np.zeros((256, 256), int)
    for k in 1, 2:
        for row, column in random.permutation(np.argwhere(truth == k))[:10]:
            strokes[row, column : column + 20][truth[row, column : column + 20] == k] = k
    return np.stack([y, x]) + random.normal(0, noise, (2, 256, 256)), strokes, truth


@pytest.mark.parametrize("method", ["flsom", "liram", "grlvq"])
@pytest.mark.parametrize(("side", "noise"), [(16, 0.05), (32, 0.1), (64, 0.2)])
def test_the_prototypes_learn_what_no_straight_border_can(method, side, noise):
    image, strokes, truth = checkerboard(side, noise)
    labels = Segmenter(method).fit(image, strokes, "CYX").predict(image).labels.compute()
    assert (labels == truth).mean() >= 0.98


def test_scikit_learn_can_clone_it(model):
    assert clone(Segmenter("liram", soften=True)).get_params()["soften"] is True
    assert not hasattr(clone(model), "classes_")


@pytest.mark.parametrize(
    ("dtype", "scale", "shift"), [(">f8", 1e-9, 0), ("<u4", 1000, 2**31), (">i2", 3, -900)]
)
def test_the_units_of_intensity_do_not_matter(scene, dtype, scale, shift):
    plain = scene.image.round().astype(float)
    first, second = (
        Segmenter().fit(image, scene.strokes, "CYX").predict(image).memberships.compute()
        for image in (plain, (plain * scale + shift).astype(dtype))
    )
    assert abs(first - second).mean() < 0.01


def test_a_few_wild_pixels_spoil_only_their_surroundings(scenes):
    scene = scenes(shape=(400, 90))
    scene.strokes[200:] = 0
    scene.image[0, 390, 5], scene.image[1, 395, 80] = 3e38, -9999
    result = Segmenter().fit(scene.image, scene.strokes, "CYX").predict(scene.image)
    assert np.isfinite(result.memberships.compute()).all()
    assert (result.labels == scene.truth)[:290].mean().compute() > 0.97


def test_another_bit_depth_warns_and_can_be_adapted_to(scene):
    model = Segmenter().fit(scene.image.astype("u1"), scene.strokes, "CYX")
    deeper = (scene.image * 200 + 500).astype("u2")
    with pytest.warns(UserWarning, match="uint8.*uint16.*adapted_to"):
        assert (model.predict(deeper).labels == scene.truth).mean().compute() < 0.7
    assert (model.adapted_to(deeper).predict(deeper).labels == scene.truth).mean().compute() > 0.95


def test_adapting_is_not_misled_by_another_mix_of_tissues(scenes):
    scene = scenes(1, (40, 600))
    model = Segmenter().fit(scene.image, scene.strokes, "CYX")
    columns = np.r_[np.tile(np.arange(200), 8), 200:600]
    dimmer = scene.image[..., columns] / 3 + 7
    labels = model.adapted_to(dimmer).predict(dimmer).labels.compute()
    assert (labels == scene.truth[:, columns]).mean() > 0.97


def test_another_pixel_size_warns_and_can_be_adapted_to():
    def stripes(zoom):
        y, x = np.indices((64 * zoom, 192 * zoom)) / zoom
        return np.sin(2 * np.pi * y / np.where(x < 96, 8, 16)), 1 + (x >= 96)

    (image, truth), (finer, finer_truth) = stripes(1), stripes(2)
    model = Segmenter().fit(image, truth * (np.arange(192) % 16 == 8), spacing={"X": 1})
    with pytest.warns(UserWarning, match="pixel size of 1 in Y.*0.5"):
        unadapted = model.predict(finer, spacing={"X": 0.5})
    adapted = model.adapted_to(finer, spacing={"X": 0.5}).predict(finer, spacing={"X": 0.5})
    assert (unadapted.labels == finer_truth).mean().compute() < 0.7
    assert (adapted.labels == finer_truth).mean().compute() > 0.9


def test_progress_rises_and_can_cancel_without_losing_the_model(scene):
    seen, model = [], Segmenter()
    model.fit(scene.image, scene.strokes, "CYX", progress=seen.append)
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)

    def cancel(done):
        if done > 0.5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        model.fit(scene.image, scene.strokes * 2, "CYX", progress=cancel)
    assert model.classes_.tolist() == [1, 2, 3]


def test_the_synthetic_grain_is_seeded_and_its_memberships_are_recovered():
    grain = synthetic_grain()
    assert grain.image.shape[0] == 22 and np.unique(grain.strokes).tolist() == list(range(12))
    np.testing.assert_array_equal(grain.image, synthetic_grain().image)
    np.testing.assert_allclose(grain.memberships.sum(axis=0), 1, atol=1e-5)
    result = Segmenter().fit(grain.image, grain.strokes, grain.axes).predict(grain.image)
    assert np.sqrt(((result.memberships.compute() - grain.memberships) ** 2).mean()) < 0.06


def test_the_real_sample_finds_its_brown_stain():
    sample = immunohistochemistry()
    labels = Segmenter().fit(sample.image, sample.strokes).predict(sample.image).labels.compute()
    brown = sample.image[..., 0].astype(int) - sample.image[..., 2] > 40
    assert (labels[brown] == 1).mean() > 0.97 and np.unique(labels).tolist() == [1, 2, 3, 4]


def test_real_scribbles_segment_a_blood_smear(data_folder):
    folder = data_folder / "scribbled" / "blood_smear"
    image, strokes, truth = (
        tifffile.imread(folder / f"01_{name}.tif") for name in ("image", "scribbles_0", "truth")
    )
    labels = Segmenter().fit(image, strokes, "CYX").predict(image).labels.compute()
    assert all((labels[truth == k] == k).mean() > 0.85 for k in (1, 2, 3))


def test_mixed_spectra_get_wider_transitions_and_the_same_labels(random):
    share = np.broadcast_to(np.linspace(0, 1, 120), (60, 120))
    first, second = random.random((2, 20, 1, 1))
    image = first + share * (second - first) + random.normal(0, 0.01, (20, 60, 120))
    strokes = (1 + (share > 0.5)) * (np.arange(120) % 12 == 6)
    model = Segmenter().fit(image, strokes, "CYX")
    steep = replace(model._model, classifier=replace(model._model.classifier, gradual=False))
    found = model.predict(image).memberships[1].compute()
    plain = classify_box(steep, Stack(image, "CYX"), 0, whole((1, 60, 120))).memberships[1, 0]
    assert abs(found - share).mean() < 0.9 * abs(plain - share).mean()
    np.testing.assert_array_equal(found > 0.5, plain > 0.5)


def test_the_classes_colours_follow_their_spectra_and_hold_still():
    grain = synthetic_grain()
    spectra = [grain.image[:, inside].mean(axis=1) for inside in grain.memberships > 0.9]
    fewer = grain.strokes * (np.arange(grain.strokes.shape[1]) % 3 > 0)
    first, second = (
        Segmenter().fit(grain.image, strokes, grain.axes)._model.shown_colors
        for strokes in (grain.strokes, fewer)
    )
    assert spearmanr(pdist(first), pdist(spectra))[0] >= 0.7 and pdist(first).min() > 0.15
    assert abs(first - second).max() < 0.08
