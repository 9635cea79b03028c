"""Sparse strokes, joined channels and cached tiles, each against a plain array."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import SparseLabels, Stack
from napari_fuzzyseg._engine import FeatureCache, LiveView
from napari_fuzzyseg.color._spaces import into_space, out_of_space
from napari_fuzzyseg.project._joined import Joined
from napari_fuzzyseg.widgets.viewer._arrays import StrokeWindow

SHAPE = 2, 300, 530
boxes = st.tuples(*(st.builds(slice, st.integers(0, n), st.integers(0, n)) for n in SHAPE))


@given(st.lists(st.tuples(boxes, st.sampled_from([0, 1, 700, 2**32 - 1])), max_size=8), boxes)
def test_sparse_strokes_equal_a_dense_array(writes, window):
    sparse, dense = SparseLabels(SHAPE), np.zeros(SHAPE, np.uint32)
    blank = sparse.snapshot()
    for region, value in writes:
        sparse[region] = dense[region] = value
    np.testing.assert_array_equal(sparse[window], dense[window])
    ids, counts = np.unique(dense[dense > 0], return_counts=True)
    assert sparse.counts() == dict(zip(ids.tolist(), counts.tolist(), strict=True))
    assert not blank.blocks


@given(st.lists(st.tuples(boxes, st.sampled_from([0, 1, 700])), min_size=2, max_size=6))
def test_the_changes_are_the_pixels_that_differ(writes):
    sparse = SparseLabels(SHAPE)
    for number, (region, value) in enumerate(writes):
        if number == len(writes) // 2:
            earlier = sparse.snapshot()
        sparse[region] = value
    points, values = sparse.changes_since(earlier)
    now, replayed = sparse[:, :, :], earlier[:, :, :]
    assert len(points) == np.count_nonzero(now != replayed)
    replayed[tuple(points.T)] = values
    np.testing.assert_array_equal(replayed, now)


@pytest.mark.parametrize(
    "index",
    [np.s_[3], np.s_[..., -1], np.s_[::-3, 5:40:7], np.s_[[1, 9], [4, 2]], np.s_[7, 8], np.s_[5:5]],
)
def test_the_stroke_window_indexes_like_numpy(picture_of, ramp, index):
    window = StrokeWindow(picture_of(ramp), None, np.uint16, lambda: None)
    window[:] = dense = ramp[..., 0].astype(np.uint16)
    np.testing.assert_array_equal(window[index], dense[index])
    window[index] = dense[index] = 999
    np.testing.assert_array_equal(window, dense)


@pytest.mark.parametrize("step", [1, 4])
def test_joined_layers_equal_a_stack(ramp, step):
    planes = ramp.transpose(2, 0, 1)
    joined = Joined(list(planes), "YX", step)
    np.testing.assert_array_equal(joined[1:, 3:11, :], planes[:, ::step, ::step][1:, 3:11])


@pytest.mark.parametrize("method", ["flsom", "local-liram", "som"])
def test_the_live_view_equals_predict_across_tiles_and_gaps(method):
    image = np.random.default_rng(0).normal(size=(40, 600)) + np.arange(600) / 100
    image[30, 510] = np.nan
    strokes = np.zeros(image.shape, int)
    strokes[:, 20:23], strokes[:, 570:573] = 2, 700
    model = Segmenter(method, weighting="balanced").fit(image, strokes)
    view = LiveView([Stack(image, "YX")], FeatureCache(), lambda _: None)
    view.show(model._model)
    for output in "labels", "uncertainty":
        out = np.zeros((1, 1, 40, 600))
        view.read(0, np.s_[0:1, 0:1, 0:40, 0:600], lambda t, _, o=output: getattr(t, o), out, True)
        np.testing.assert_allclose(out[0, 0], getattr(model.predict(image), output), atol=1e-3)


def test_oklab_has_white_at_one_and_turns_back():
    np.testing.assert_allclose(into_space(np.ones((1, 3)), "oklab"), [[1, 0, 0]], atol=1e-4)
    colors = np.random.default_rng(0).random((50, 3))
    np.testing.assert_allclose(out_of_space(into_space(colors, "oklab"), "oklab"), colors, 1e-6)
