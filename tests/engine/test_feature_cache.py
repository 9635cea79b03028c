"""What the window keeps between strokes changes no value."""

import numpy as np

from napari_fuzzyseg._core import Stack, whole
from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._learn import with_anchors


def test_each_further_stroke_gives_what_predict_gives(model, scene):
    cache, image, strokes = FeatureCache(), Stack(scene.image, "CYX"), scene.strokes.copy()
    for row, class_id in (50, 3), (10, 2), (50, 0):
        strokes[row, 12:19] = class_id
        anchored = with_anchors(model._model, image, strokes, cache=cache)
        tile = cache.classify(anchored, image, 0, whole(image.volume))
        expected = model.predict(scene.image, strokes=strokes).memberships
        np.testing.assert_allclose(tile.memberships[:, 0], expected, atol=1e-4)
