"""What was never stored is unclassified, and in no area."""

import pickle

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import stored_dtype
from napari_fuzzyseg.io import read_image, read_strokes


def write_three_tiles(path, tile, **options):
    options |= {"shape": (64, 64, *tile.shape[2:]), "dtype": tile.dtype, "tile": (32, 32)}
    tifffile.imwrite(path, iter([tile, tile, tile, None]), **options)
    return path


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_tile_that_a_scanner_left_out_is_no_tissue(tmp_path, noise, compression):
    tile, strokes = 230 + noise(32, 32, 3, dtype="u1") // 20, np.zeros((64, 64), "u1")
    tile[8:24, 8:24] -= 200
    image = read_image(write_three_tiles(tmp_path / "a.tif", tile, compression=compression))
    sent = pickle.loads(pickle.dumps(image.data[:, :, [0, 1]]))
    assert (image.is_rgb, sent.dtype, stored_dtype(sent.dtype)) == (True, np.float32, np.uint8)
    strokes[2:7] = strokes[25:30] = 1
    strokes[9:23, 9:23] = 2
    labels = (
        Segmenter("liram").fit(image.data, strokes, image.axes).predict(image.data).labels.compute()
    )
    assert (labels == 0).sum() == (labels[32:, 32:] == 0).sum() == 32 * 32
    assert (labels == 2).sum() == pytest.approx(3 * 16 * 16, rel=0.15)


def test_a_tile_that_strokes_leave_out_is_unpainted(tmp_path):
    path = write_three_tiles(tmp_path / "a.tif", np.eye(32, dtype="u1"))
    labels = read_strokes(path, read_image(path)).labels
    assert (labels.dtype, labels.sum()) == (np.uint8, 3 * 32)


@pytest.mark.parametrize(
    ("dtype", "stated"), [("i2", "-9999"), ("f4", "-3.4028234663852886e+38"), ("f4", "0.1")]
)
def test_the_value_that_gdal_states_for_no_data_is_a_gap(tmp_path, dtype, stated):
    pixels = np.where(np.eye(8), float(stated), 7).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", pixels, extratags=[(42113, "s", 0, stated)])
    image = read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(image.data, np.where(np.eye(8), np.nan, 7))
    assert image.stored_dtype == dtype


def test_a_colour_pixel_is_a_gap_only_if_all_its_samples_say_no_data(tmp_path):
    pixels = np.uint8([[[255, 255, 255], [255, 9, 9]]] * 2)
    tifffile.imwrite(tmp_path / "a.tif", pixels, extratags=[(42113, "s", 0, "255")])
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels[0][0, :, 0], [np.nan, 255])


@pytest.mark.parametrize("name", ["a.png", "a.tif", "planar.tif"])
def test_what_is_cut_out_of_a_picture_is_a_gap(tmp_path, noise, name):
    rgba = noise(16, 24, 4, dtype="u1")
    rgba[..., 3] = 255
    rgba[8:, 12:, 3], rgba[7, 12:, 3] = 0, 128
    if name == "planar.tif":
        planes = np.moveaxis(rgba, -1, 0)
        tifffile.imwrite(tmp_path / name, planes, photometric="rgb", planarconfig="separate")
    else:
        Image.fromarray(rgba).save(tmp_path / name)
    with pytest.warns(UserWarning, match="transparent parts"):
        image = read_image(tmp_path / name)
    read = np.moveaxis(pickle.loads(pickle.dumps(image.data)).compute(), image.axes.index("C"), -1)
    np.testing.assert_array_equal(read, np.where(rgba[..., 3:], rgba, np.nan))
    assert image.stored_dtype == np.uint8


@pytest.mark.parametrize("fourth", [0, 255, np.arange(24)])
def test_a_fourth_channel_that_cuts_nothing_out_is_kept(tmp_path, noise, fourth):
    pixels = noise(16, 24, 4, dtype="u1")
    pixels[..., 3] = fourth
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb")
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").data, pixels, strict=True)


def test_slices_of_which_one_is_cut_out(tmp_path):
    stack = np.full((3, 8, 9, 4), 255, "u1")
    stack[1, :4, :, 3] = 0
    for z, plane in enumerate(stack):
        Image.fromarray(plane).save(tmp_path / f"z{z}.png")
    with pytest.warns(UserWarning, match="transparent parts"):
        image = read_image(tmp_path, axes="ZYXC")
    np.testing.assert_array_equal(np.isnan(image.data[..., 0]), stack[..., 3] == 0)
