"""Carrying a model over to another image, and saying when that is needed."""

import numpy as np
import pytest
from scipy import ndimage

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.sample_data import immunohistochemistry
from napari_fuzzyseg.segment import unfamiliarity


def cells(count, seed):
    random, centres = np.random.default_rng(seed), np.zeros((256, 256), bool)
    centres[*random.integers(0, 256, (2, count))] = True
    inside = ndimage.distance_transform_edt(~centres) <= 6
    image = 40 + 60 * ndimage.gaussian_filter(1.0 * inside, 1) + random.normal(0, 7, inside.shape)
    return image, inside


@pytest.fixture(scope="module")
def counter():
    image, inside = cells(50, 0)
    return Segmenter().fit(image, (1 + inside) * (np.arange(256) % 32 == 0))


@pytest.mark.parametrize("count", [10, 50, 250])
def test_a_brighter_image_keeps_its_own_share_of_cells(counter, count):
    image, inside = cells(count, 1)
    image = 1.6 * image + 20
    area = counter.adapted_to(image).predict(image).memberships[1].sum().compute()
    assert area == pytest.approx(inside.sum(), rel=0.15)


def test_an_image_without_cells_gets_none(counter):
    image = np.random.default_rng(0).normal(40, 7, (256, 256))
    assert (counter.adapted_to(image).predict(image).labels == 2).mean().compute() < 0.005


@pytest.mark.parametrize("count", [10, 250])
def test_more_or_fewer_cells_are_familiar(counter, count):
    assert unfamiliarity(counter, cells(count, 2)[0]) is None


def test_a_stain_at_half_exposure_inverted_or_with_swapped_channels_is_named():
    image, strokes = immunohistochemistry().image, immunohistochemistry().strokes
    model = Segmenter().fit(image, strokes)
    assert unfamiliarity(model, image) is None and unfamiliarity(model, image[200:, 100:]) is None
    for changed in image // 2, 255 - image, image[..., ::-1]:
        assert "brightness or colour" in unfamiliarity(model, changed)


def test_another_exposure_or_texture_is_named(counter):
    image = cells(50, 2)[0]
    assert "brightness" in unfamiliarity(counter, 4 * image + 100)
    assert unfamiliarity(counter.adapted_to(4 * image + 100), 4 * image + 100) is None
    stripes = 70 + 30 * np.sign(np.sin(np.indices(image.shape)[0]))
    assert "texture" in unfamiliarity(counter, stripes)
