import pickle
import struct

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import read_image
from napari_fuzzyseg.io._images._readers._czi_directory import covers

czi = pytest.importorskip("pylibCZIrw.czi")


def write(path, tiles):
    with czi.create_czi(str(path)) as writer:
        for pixels, corner, plane in tiles:
            writer.write(pixels.copy(), corner, plane)
        writer.write_metadata(scale_x=5e-7, scale_y=5e-7)
    return path


def test_a_colour_mosaic_with_scenes(tmp_path, noise):
    rgb, path = noise(40, 60, 3, dtype="u1"), tmp_path / "Schnitt ä.CZI"
    with czi.create_czi(str(path)) as writer:
        writer.write(np.zeros((8, 8, 3), "u1"), (500, 500), scene=0)
        for left in 0, 30:
            writer.write(rgb[:, left : left + 30, ::-1].copy(), (left - 100, 7), scene=1)
        writer.write_metadata(scale_x=2e-7, scale_y=2e-7)
    image = read_image(path, scene=1)
    assert (image.axes, image.spacing, image.is_rgb) == ("YXC", {"Y": 0.2, "X": 0.2}, True)
    assert (image.position, image.data.dtype) == ({"Y": 1.4, "X": -20}, np.uint8)
    assert_array_equal(image.pixels[0][5:30, 20:50, :2], rgb[5:30, 20:50, :2])


def test_what_was_not_scanned_is_nan_and_black_is_not(tmp_path, noise, quietly):
    tile, expected = noise(16, 16, 1), np.full((32, 35), np.nan)
    tile[:4] = 0
    corners = (0, 0), (19, 0), (2, 16)
    for x, y in corners:
        expected[y : y + 16, x : x + 16] = tile[..., 0]
    image = quietly(write(tmp_path / "a.czi", [(tile, (x - 9, y + 5), {}) for x, y in corners]))
    assert (image.data.dtype, image.stored_dtype) == (np.float32, np.uint16)
    assert_array_equal(pickle.loads(pickle.dumps(image.data)), expected)
    assert_array_equal(image.pixels[0][10:20, 15:22], expected[10:20, 15:22])


def test_a_missing_plane_is_nan(tmp_path, noise):
    planes = noise(3, 8, 9, 1)
    path = write(tmp_path / "a.czi", [(planes[z], (0, 0), {"Z": z}) for z in (0, 2)])
    with pytest.warns(UserWarning, match="lacks 1 of its 3 planes"):
        found = read_image(path).data.compute()
    assert np.isnan(found[1]).all()
    assert_array_equal(found[::2], planes[::2, ..., 0])


def test_planes_whose_numbers_do_not_start_at_zero(tmp_path, noise, quietly):
    planes = noise(2, 2, 8, 9, 1)
    tiles = [(planes[t, c], (0, 0), {"T": t + 5, "C": c + 1, "Z": 3}) for t, c in np.ndindex(2, 2)]
    assert_array_equal(
        quietly(write(tmp_path / "a.czi", tiles)).data.compute(), planes[..., 0], strict=True
    )


@pytest.mark.parametrize(("at", "value", "cause"), [(14, 1, "several files"), (18, 2, "LZW")])
def test_what_is_not_supported_is_named(tmp_path, noise, at, value, cause):
    path = write(tmp_path / "a.czi", [(noise(8, 9, 1), (0, 0), {})])
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, data.rindex(b"ZISRAWDIRECTORY") + 160 + at, value)
    path.write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        read_image(path)


@settings(max_examples=300)
@given(st.lists(st.tuples(*[st.integers(-2, 3), st.integers(1, 6)] * 2), min_size=1, max_size=8))
def test_coverage_equals_painting_the_tiles(tiles):
    boxes = np.array([(y, y + height, x, x + width) for y, height, x, width in tiles])
    painted = np.zeros((3, 4), bool)
    for top, bottom, left, right in boxes.clip(0):
        painted[top:bottom, left:right] = True
    assert covers(boxes, 3, 4) == painted.all()
