"""Exploring without strokes."""

from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._learn import UNSUPERVISED
from napari_fuzzyseg.segment.exploring import explore


@pytest.fixture(scope="module")
def scene():
    """RGB bands of 60, 40 and 20 columns."""
    truth = np.broadcast_to(np.repeat([1, 2, 3], [60, 40, 20]), (96, 120))
    colors = np.array([[0, 0, 0], [200, 60, 60], [60, 200, 60], [60, 60, 200]])
    image = colors[truth] + np.random.default_rng(0).normal(0, 8, (96, 120, 3))
    return SimpleNamespace(image=image.astype(np.uint8), truth=truth)


@pytest.mark.parametrize("method", UNSUPERVISED)
def test_regions_are_the_bands_with_the_largest_first(method, scene, tmp_path):
    explore(scene.image, "YXC", method=method, n_regions=3).save(tmp_path / "found")
    result = Segmenter.load(tmp_path / "found").predict(scene.image)
    assert np.mean(result.labels.compute() == scene.truth) > 0.95
    colors = result.colors.compute().astype(float)
    within, between = (np.linalg.norm(colors[:, 20] - colors[:, x], axis=1) for x in (30, 80))
    assert between.mean() > 4 * within.mean()


def test_separate_meshes_are_the_proposal(scene):
    found = explore(scene.image, "YXC", method="gcs")
    assert len(found.classes_) == found.summary_["meshes"] > 1
    labels = found.predict(scene.image).labels.compute()
    assert len(set(labels[48, [25, 80, 112]])) == 3


def test_no_proposal_is_a_few_stray_pixels():
    from napari_fuzzyseg.sample_data import immunohistochemistry

    image = immunohistochemistry().image
    labels = explore(image, "YXC").predict(image).labels.compute()
    assert np.bincount(labels.ravel(), minlength=7)[1:].min() > 0.01 * labels.size


def test_the_same_seed_gives_the_same_regions_from_numpy_and_dask(scene):
    plain, lazy = (explore(i, "YXC") for i in (scene.image, da.from_array(scene.image, 50)))
    np.testing.assert_array_equal(
        plain._model.classifier.prototypes, lazy._model.classifier.prototypes
    )


@pytest.mark.parametrize("axes", ["ZYX", "TYX", "CYX"])
def test_stacks_and_many_channels(axes):
    side = np.broadcast_to(np.arange(80) >= 40, (20, 50, 80))
    image = 10 * side + np.random.default_rng(0).normal(size=side.shape)
    labels = explore(image, axes, n_regions=2).predict(image).labels.compute()
    assert adjusted_rand_score(np.resize(side, labels.size), labels.ravel()) > 0.85


def test_gaps_stay_unclassified(scene):
    image = scene.image.astype(np.float32)
    image[:20] = np.nan
    labels = explore(image, "YXC", n_regions=3).predict(image).labels.compute()
    assert not labels[:20].any()
    assert np.mean(labels[20:] == scene.truth[20:]) > 0.95


def test_of_a_huge_image_a_bounded_part_is_read():
    class Huge:
        shape, dtype, ndim, read = (60_000, 60_000), np.dtype("f4"), 2, 0

        def __getitem__(self, index):
            y, x = (np.arange(60_000)[part] for part in index)
            self.read += y.size * x.size
            return (np.sin(y / 7)[:, None] + (x > 30_000) * 5).astype("f4")

    image = Huge()
    assert len(explore(image, "YX", n_regions=2).classes_) == 2
    assert 0 < image.read < 10e6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"method": "liram"}, "fuzzy-graph"),
        ({"n_regions": 1}, "at least 2"),
        ({"n_regions": 25}, "At most 24"),
        ({"image": np.ones((50, 50))}, "same value everywhere"),
        ({"image": np.full((50, 50), np.nan)}, "NaN"),
        ({"image": np.arange(25.0).reshape(5, 5)}, "too few samples"),
        ({"image": np.ones((30, 50, 50))}, "axes"),
    ],
)
def test_bad_input_is_explained(change, words, scene):
    with pytest.raises(ValueError, match=words):
        explore(**{"image": scene.image[..., 0]} | change)
