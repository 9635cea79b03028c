"""A model picks its channels by name."""

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter


@pytest.fixture(scope="module")
def named(scenes):
    scene = scenes()
    return Segmenter().fit(scene.image, scene.strokes, "CYX", channel_names=["a", "b", "c"])


def test_channels_are_ordered_and_others_ignored(named, scene):
    shuffled = np.stack([scene.image[2], np.nan * scene.image[0], *scene.image[:2]])
    result = named.predict(shuffled, channel_names=["c", "spare", "a", "b"])
    np.testing.assert_array_equal(result.memberships, named.predict(scene.image).memberships)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a", "b", "x"], "'c' is missing"),
        (["a", "b", "c", "b"], "'b' stands for more than one"),
        (["a", "c"], "'b' is missing"),
    ],
)
def test_a_missing_or_doubled_name_is_refused(named, names, message):
    with pytest.raises(ValueError, match=message):
        named.predict(np.zeros((len(names), 9, 9), "f4"), channel_names=names)


def test_wholly_other_names_go_by_order_with_a_warning(named, scene):
    with pytest.warns(UserWarning, match="used in this order"):
        result = named.predict(scene.image, channel_names=["x", "y", "z"])
    np.testing.assert_array_equal(result.labels, named.predict(scene.image).labels)
