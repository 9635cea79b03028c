"""Every method as a Segmenter: one pixel kernel, one model file."""

import dask
import numpy as np
import pytest
import tifffile
from scipy.special import softmax
from sklearn.metrics import jaccard_score

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Stack
from napari_fuzzyseg._engine._winners import middle_window, winners_in
from napari_fuzzyseg._learn import METHODS, UNSUPERVISED
from napari_fuzzyseg.features import sampled_features


@pytest.fixture(scope="module")
def scene(scenes):
    return scenes(ids=(2, 7, 700))


@pytest.fixture(scope="module", params=METHODS)
def trained(request, scene):
    return Segmenter(request.param).fit(scene.image, scene.strokes, "CYX")


def test_it_segments(trained, scene):
    assert np.mean(trained.predict(scene.image).labels.compute() == scene.truth) > 0.95


def test_it_survives_the_model_file(trained, scene, tmp_path):
    trained.save(tmp_path / "first")
    loaded = Segmenter.load(tmp_path / "first")
    before, after = trained.predict(scene.image), loaded.predict(scene.image, tile_size=40)
    assert loaded.method == trained.method
    np.testing.assert_allclose(*dask.compute(before.memberships, after.memberships), atol=1e-3)
    for name, array in vars(trained._model.survey).items():
        np.testing.assert_array_equal(getattr(loaded._model.survey, name), array)
    loaded.save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_the_same_seed_gives_the_same_model(trained, scene):
    again = Segmenter(trained.method).fit(scene.image, scene.strokes, "CYX")
    np.testing.assert_array_equal(
        again._model.classifier.prototypes, trained._model.classifier.prototypes
    )


def test_the_kernel_and_the_winners_match_the_plain_blend(trained, scene):
    model, y, x = trained._model, np.arange(0, 70, 2), np.arange(10, 80, 2)
    stack = Stack(scene.image, "CYX")
    features = sampled_features(model.extractor, [stack], np.c_[0 * y, 0 * y, 0 * y, y, x])
    places = (features - model.classifier.mean) @ model.classifier.projection.T
    offsets = places[:, None] - model.classifier.prototypes
    assert (model.classifier.metrics is not None) == (trained.method == "local-liram")
    if model.classifier.metrics is not None:
        offsets = np.einsum("jmn,pjn->pjm", model.classifier.metrics, offsets)
    scores = model.classifier.log_weights - (offsets**2).sum(axis=2) / (
        2 * model.classifier.width**2
    )
    found = trained.predict(scene.image).memberships.compute()[:, y, x].T
    kept = np.maximum(
        softmax(scores, axis=1) @ model.classifier.label_vectors - model.classifier.floor, 0
    )
    np.testing.assert_allclose(found, kept / kept.sum(axis=1, keepdims=True), atol=0.01)
    winners = winners_in(model, stack, 0, middle_window(model, stack))
    np.testing.assert_array_equal(winners.prototype[0, y, x], scores.argmax(axis=1))
    lengths, reach = np.linalg.norm(offsets, axis=2), model.survey.reach
    own = lengths[np.arange(len(y)), scores.argmax(axis=1)]
    np.testing.assert_allclose(winners.distance[0, y, x], own, atol=1e-3)
    strangeness = (lengths[:, reach > 0] / reach[reach > 0]).min(axis=1)
    np.testing.assert_allclose(winners.strangeness[0, y, x], strangeness, atol=1e-3)


@pytest.mark.parametrize("method", ["flng", "local-liram", *UNSUPERVISED])
def test_one_painted_pixel_a_class_trains(method, scene):
    strokes = np.zeros_like(scene.strokes)
    strokes[30, [15, 45, 75]] = 2, 7, 700
    model = Segmenter(method).fit(scene.image, strokes, "CYX")
    assert np.mean(model.predict(scene.image).labels.compute() == scene.truth) > 0.85


@pytest.mark.parametrize("method", ["flng", "local-liram", *UNSUPERVISED])
def test_fuzzy_strokes_train_even_where_a_class_never_leads(method, scene):
    shares = np.array([[1, 0, 0], [0, 1, 0], [0, 0.6, 0.4]])
    strokes = np.moveaxis(shares[np.searchsorted([2, 7, 700], scene.truth)], 2, 0)
    model = Segmenter(method).fit(scene.image, strokes * (scene.strokes > 0), "CYX")
    found = model.predict(scene.image).memberships.compute()
    assert found[0, :, :25].mean() > 0.8
    assert found[2, :, 65:].mean() > found[2, :, :55].mean() + 0.1


@pytest.mark.parametrize("method", ["flng", *UNSUPERVISED])
def test_too_few_pixels_are_named(method, random):
    strokes = np.zeros((3, 4), int)
    strokes[0, 0], strokes[2, 3] = 1, 2
    with pytest.raises(ValueError, match=rf"too few samples for {method}.*liram"):
        Segmenter(method).fit(random.random((3, 4)), strokes)


@pytest.mark.parametrize(
    ("method", "folder", "least"),
    # The last has 16 classes, and so far more dimensions than a grid.
    [*((method, "blood_smear", 0.7) for method in METHODS), ("prsom", "indian_pines", 0.5)],
)
def test_it_segments_real_images(method, folder, least, data_folder):
    image, truth, strokes = (
        tifffile.imread(data_folder / "scribbled" / folder / f"01_{name}.tif")
        for name in ("image", "truth", "scribbles_0")
    )
    labels = Segmenter(method).fit(image, strokes, "CYX").predict(image).labels.compute()
    assert jaccard_score(truth[truth > 0], labels[truth > 0], average="macro") > least
