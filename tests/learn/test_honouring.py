"""Strokes are honoured on their own image, and change nothing far away."""

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client

from napari_fuzzyseg import Segmenter

PATCH = np.s_[30:33, 12:19]  # in the band of class 1


def corrected(scene):
    strokes = scene.strokes.copy()
    strokes[..., *PATCH] = 3
    return strokes


def test_a_stroke_against_the_model_holds_and_leaves_the_distance_alone(model, scenes):
    image = scenes(shape=(300, 90)).image
    strokes = np.zeros((300, 90), np.uint8)
    strokes[PATCH] = 3
    alone, honoured = (model.predict(image, strokes=s) for s in (None, strokes))
    assert (alone.labels[PATCH] == 1).all().compute()
    assert (honoured.labels[PATCH] == 3).all().compute()
    memberships = honoured.memberships.compute()
    np.testing.assert_allclose(memberships.sum(axis=0), 1, atol=1e-4)
    np.testing.assert_allclose(memberships[:, 140:], alone.memberships[:, 140:], atol=1e-5)
    # Close by, what looks different keeps its class.
    assert (honoured.labels[25:40, 35:55] == 2).mean().compute() > 0.98


def test_every_painted_pixel_holds_even_against_its_neighbours(model, scene, random):
    strokes = np.zeros((70, 90), int)
    strokes[20:40, 20:40] = random.integers(1, 4, (20, 20))
    labels = model.predict(scene.image, strokes=strokes).labels.compute()
    np.testing.assert_array_equal(labels[strokes > 0], strokes[strokes > 0])


def test_no_paint_is_the_model_alone(model, scene):
    blank = model.predict(scene.image, strokes=0 * scene.strokes).memberships
    np.testing.assert_array_equal(blank, model.predict(scene.image).memberships)


@pytest.mark.parametrize("axes", ["CYX", "CZYX", "CTYX"])
def test_tiles_equal_the_whole_also_after_loading(axes, scenes, tmp_path):
    scene = scenes(shape=(70, 90) if axes == "CYX" else (6, 70, 90))
    model, strokes = Segmenter().fit(scene.image, scene.strokes, axes), corrected(scene)
    whole = model.predict(scene.image, strokes=strokes).memberships.compute()
    assert (whole.argmax(axis=0)[..., *PATCH] == 2).all()
    model.save(tmp_path / "model")
    tiled = Segmenter.load(tmp_path / "model").predict(
        da.from_array(scene.image, 23), strokes=zarr.array(strokes), tile_size=31
    )
    np.testing.assert_allclose(tiled.memberships, whole, atol=1e-3)


def test_a_stroke_stays_in_its_own_time_point(model, scene):
    movie, strokes = np.stack([scene.image] * 2), np.zeros((2, 70, 90), int)
    strokes[1, *PATCH] = 3
    labels = model.predict(movie, "TCYX", strokes=strokes).labels[:, *PATCH].compute()
    assert (labels[0] == 1).all() and (labels[1] == 3).all()


def test_lazy_strokes_are_not_read_until_the_result_is(model, scene):
    reads = []
    strokes = da.from_array(corrected(scene), 40).map_blocks(
        lambda block: reads.append(1) or block, meta=np.empty((0, 0), int)
    )
    labels = model.predict(scene.image, strokes=strokes).labels
    assert not reads
    assert (labels[PATCH] == 3).all().compute() and reads


def test_fuzzy_strokes_and_mixed_brushes_come_back_as_painted(model, scene):
    shares, brush = np.zeros((3, 70, 90)), np.zeros((70, 90), int)
    shares[0, *PATCH], shares[2, *PATCH], brush[PATCH] = 0.6, 0.4, 9
    for given in {"strokes": shares}, {"strokes": brush, "mixtures": {9: {1: 0.6, 3: 0.4}}}:
        found = model.predict(scene.image, **given).memberships[:, *PATCH].compute()
        np.testing.assert_allclose(found.mean(axis=(1, 2)), [0.6, 0, 0.4], atol=0.07)


def test_a_cluster_honours_them_alike(model, scene):
    result = model.predict(scene.image, strokes=corrected(scene), tile_size=50)
    expected = model.predict(scene.image, strokes=corrected(scene)).memberships.compute()
    with Client(n_workers=1, processes=True, dashboard_address=None):
        np.testing.assert_allclose(result.memberships.compute(), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("strokes", "message"),
    [
        (np.ones((70, 91), int), r"shape \(70, 91\).*paint on this image's grid"),
        (np.eye(70, 90, dtype=int) * 4, "hold class 4.*knows only 1"),
        (np.zeros((2, 70, 90)), "have 2 classes, but the model has 3"),
        (-np.eye(70, 90), "the value -1"),
    ],
)
def test_strokes_that_do_not_fit_are_refused(model, scene, strokes, message):
    with pytest.raises(ValueError, match=message):
        model.predict(scene.image, strokes=strokes)
