"""What the window keeps between strokes changes no value."""

import numpy as np
from hypothesis import given, strategies as st

from napari_fuzzyseg._core import Stack, whole
from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._engine._known_rows import KnownRows
from napari_fuzzyseg._learn import with_anchors


def test_each_further_stroke_gives_what_predict_gives(model, scene):
    cache, image, strokes = FeatureCache(), Stack(scene.image, "CYX"), scene.strokes.copy()
    for row, class_id in (50, 3), (10, 2), (50, 0):
        strokes[row, 12:19] = class_id
        anchored = with_anchors(model._model, image, strokes, cache=cache)
        tile = cache.classify(anchored, image, 0, whole(image.volume))
        expected = model.predict(scene.image, strokes=strokes).memberships
        np.testing.assert_allclose(tile.memberships[:, 0], expected, atol=1e-4)


@given(st.lists(st.lists(st.integers(0, 30), max_size=12), max_size=6), st.sampled_from([0, 9, 99]))
def test_known_rows_are_right_and_made_once_while_there_is_room(requests, room):
    known, seen = KnownRows(2, 8 * room), set()
    for request in requests:
        numbers, made = np.array(request, int), []
        expected = np.c_[numbers, -numbers]

        def make(is_new, expected=expected, made=made):
            made += expected[is_new, 0].tolist()
            return expected[is_new]

        np.testing.assert_array_equal(known.of(numbers, make), expected)
        assert room < 99 or set(made) == set(request) - seen
        seen |= set(request)
