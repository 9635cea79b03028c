"""Colour models and orientation."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from napari_fuzzyseg.io import read_image, read_strokes

RGB = np.random.default_rng(0).integers(0, 256, (20, 30, 3), "u1")


@pytest.mark.parametrize("mode", ["P", "CMYK", "YCbCr", "RGB"])
def test_a_tiff_is_read_in_the_colours_that_are_seen(tmp_path, quietly, mode):
    picture = Image.fromarray(RGB).convert(mode)
    picture.save(tmp_path / "a.tif")
    image = quietly(tmp_path / "a.tif")
    assert (image.axes, image.is_rgb, image.data.dtype) == ("YXC", True, np.uint8)
    seen = np.array(picture.convert("RGB"), int)
    assert_allclose(image.data, seen, atol=1)
    assert_allclose(image.pixels[0][3:9, 4:7, 1:], seen[3:9, 4:7, 1:], atol=1)


def test_lab_and_planar_cmyk(tmp_path):
    red_and_grey = np.array([[[136, 80, 67], [137, 0, 0]]] * 2, "u1")
    tifffile.imwrite(tmp_path / "lab.tif", red_and_grey, photometric="cielab")
    assert_allclose(read_image(tmp_path / "lab.tif").data[0], [[255, 0, 0], [128] * 3], atol=3)
    inks = np.stack([*(255 - RGB.T), np.zeros((30, 20), "u1")])
    tifffile.imwrite(tmp_path / "cmyk.tif", inks, photometric="separated", planarconfig="separate")
    image = read_image(tmp_path / "cmyk.tif")
    assert (image.axes, image.is_rgb) == ("CYX", True)
    assert_array_equal(image.data, RGB.T)


def test_only_colour_samples_are_rgb(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, RGB.T, photometric="rgb", planarconfig="separate")
    assert read_image(path).is_rgb
    assert not read_image(path, axes="ZYX").is_rgb
    tifffile.imwrite(path, RGB.T, imagej=True, metadata={"axes": "CYX"})
    assert not read_image(path).is_rgb


def test_white_as_zero_is_inverted_but_for_imagej(tmp_path, quietly):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, RGB[..., 0], photometric="miniswhite")
    with pytest.warns(UserWarning, match="inverted"):
        assert_array_equal(read_image(path).data, 255 - RGB[..., 0])
    tifffile.imwrite(
        path, RGB[..., 0], photometric="miniswhite", description="ImageJ=1.54f\n", metadata=None
    )
    assert_array_equal(quietly(path).data, RGB[..., 0])


def test_a_tint_or_a_label_palette_leaves_the_numbers(tmp_path, quietly):
    path, ids = tmp_path / "a.tif", RGB[..., 0] % 3
    green = np.outer([0, 257, 0], np.arange(256)).astype("u2")
    tifffile.imwrite(path, ids, colormap=green, metadata=None)
    grey = quietly(path)
    assert_array_equal(grey.data, ids)
    annotated = np.tile(green[1], (3, 1))
    annotated[:, 9] = 65535, 0, 0
    tifffile.imwrite(tmp_path / "sem.tif", ids, colormap=annotated, metadata=None)
    assert_array_equal(quietly(tmp_path / "sem.tif").data, ids)
    arbitrary = np.resize(RGB, (3, 256)).astype("u2") * 257
    tifffile.imwrite(tmp_path / "b.tif", ids, colormap=arbitrary, imagej=True)
    with pytest.warns(UserWarning, match="palette"):
        assert_array_equal(read_image(tmp_path / "b.tif").data, ids)
    tifffile.imwrite(tmp_path / "c.tif", ids, colormap=arbitrary, metadata=None)
    assert_array_equal(read_strokes(tmp_path / "c.tif", grey).labels, ids)


def test_a_sensor_mosaic_is_refused_by_name(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RGB[..., 0], photometric="cfa")
    with pytest.raises(ValueError, match="CFA"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_an_orientation_tag_is_mentioned(tmp_path, quietly, name):
    tags = Image.Exif()
    tags[274] = 1
    Image.fromarray(RGB).save(tmp_path / name, exif=tags)
    upright = quietly(tmp_path / name).data.compute()
    tags[274] = 6
    Image.fromarray(RGB).save(tmp_path / name, exif=tags)
    with pytest.warns(UserWarning, match="orientation.*quarter to the right"):
        assert_array_equal(read_image(tmp_path / name).data, upright)


def test_an_animated_png_is_refused(tmp_path):
    Image.fromarray(RGB).save(
        tmp_path / "a.png", save_all=True, append_images=[Image.fromarray(~RGB)]
    )
    with pytest.raises(ValueError, match="animated"):
        read_image(tmp_path / "a.png")
