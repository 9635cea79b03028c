import pickle

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_fuzzyseg.io import ChoiceError, has_slices, is_image, read_image


def write(folder, names, planes):
    for name, plane in zip(names, planes, strict=False):
        Image.fromarray(plane).save(folder / name)


@pytest.mark.parametrize("pattern", ["Slice {}.png", "2024_run7_{}.TIF", "z{0}_at_17{0}5s.tif"])
def test_slices_are_in_natural_order(tmp_path, noise, quietly, pattern):
    pixels = noise(12, 8, 9)
    write(tmp_path, [pattern.format(z) for z in range(1, 13)], pixels)
    for stray in "Thumbs.db", "._" + pattern.format(1), "notes.txt", "zarr.json":
        (tmp_path / stray).write_text("{}")
    with pytest.raises(ChoiceError, match=r"\(12, 8, 9\).*--axes"):
        read_image(tmp_path)
    image = quietly(f"{tmp_path}/", axes="ZYX")
    assert_array_equal(pickle.loads(pickle.dumps(image.data)), pixels)
    assert (is_image(tmp_path), has_slices(tmp_path)) == (False, True)


def test_the_choices_keep_the_axes_that_the_slices_state(tmp_path, noise):
    write(tmp_path, ["1.png", "2.png"], noise(2, 8, 9, 3, dtype="u1"))
    with pytest.raises(ChoiceError, match='"ZYXC" or "TYXC"') as asked:
        read_image(tmp_path)
    assert read_image(tmp_path, axes=asked.value.choices[0]).is_rgb


def test_slices_keep_their_channels_and_pixel_size(tmp_path, noise, quietly):
    pixels, metadata = noise(3, 2, 8, 9), {"axes": "CYX", "unit": "um", "spacing": 1}
    options = {"imagej": True, "metadata": metadata | {"Labels": ["a", "b"]}}
    for z in range(3):
        tifffile.imwrite(tmp_path / f"{z}.tif", pixels[z], resolution=(2, 2), **options)
    image = quietly(tmp_path, axes="ZCYX")
    assert (image.spacing, image.channel_names) == ({"Y": 0.5, "X": 0.5}, ["a", "b"])
    assert_array_equal(image.data, pixels)
    tifffile.imwrite(tmp_path / "1.tif", pixels[1], resolution=(4, 4), **options)
    with pytest.warns(UserWarning, match="different pixel sizes"):
        assert read_image(tmp_path, axes="ZCYX").spacing == {}


def test_two_numbers_are_two_axes_and_a_missing_file_is_a_gap(tmp_path, noise):
    pixels = noise(2, 3, 8, 9)
    write(tmp_path, [f"t{t}_z{z}.tif" for t, z in np.ndindex(2, 3)], pixels.reshape(6, 8, 9))
    assert_array_equal(read_image(tmp_path, axes="TZYX").data, pixels)
    (tmp_path / "t1_z1.tif").unlink()
    with pytest.warns(UserWarning, match="lacks 1 of its 6 planes"):
        found = read_image(tmp_path, axes="TZYX").data.compute()
    assert np.isnan(found[1, 1]).all()
    assert_array_equal(found[:, 2], pixels[:, 2])


def test_skipped_numbers_are_mentioned(tmp_path, noise, quietly):
    write(tmp_path, ["10.png", "20.png", "30.png"], noise(3, 8, 9))
    quietly(tmp_path, axes="ZYX")
    write(tmp_path, ["50.png"], noise(1, 8, 9))
    with pytest.warns(UserWarning, match="skip from 30 to 50"):
        assert read_image(tmp_path, axes="ZYX").data.shape == (4, 8, 9)


def test_files_named_for_channels(tmp_path, noise):
    write(tmp_path, ["gfp.tif", "DAPI.tif"], noise(2, 8, 9))
    assert read_image(tmp_path, axes="CYX").channel_names == ["DAPI", "gfp"]
    assert read_image(tmp_path, axes="ZYX").channel_names is None


def test_two_series_need_a_choice(tmp_path, noise):
    pixels = noise(4, 8, 9)
    write(tmp_path, ["raw1.png", "raw2.png", "mask1.png", "mask2.png"], pixels)
    with pytest.raises(ChoiceError, match="--scene") as asked:
        read_image(tmp_path, axes="ZYX")
    assert asked.value.choices == ["mask#.png", "raw#.png"]
    assert_array_equal(read_image(tmp_path, axes="ZYX", scene="raw#.png").data, pixels[:2])


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "cause"),
    [
        ("z3.png", (8, 10), "u2", r"z3\.png is \(8, 10\) uint16, but z1\.png is \(8, 9\)"),
        ("z3.png", (8, 9), "u1", "uint8"),
        ("z02.png", (8, 9), "u2", "same number"),
    ],
)
def test_unlike_slices_are_refused(tmp_path, noise, name, shape, dtype, cause):
    write(tmp_path, ["z1.png", "z2.png", name], [*noise(2, 8, 9), noise(*shape, dtype=dtype)])
    with pytest.raises(ValueError, match=cause):
        read_image(tmp_path, axes="ZYX")


def test_only_the_slices_in_a_window_are_decoded(tmp_path, noise):
    pixels = noise(3, 40, 50)
    write(tmp_path, ["1.png", "2.png", "3.png"], pixels)
    (tmp_path / "3.png").write_bytes((tmp_path / "3.png").read_bytes()[:200])
    stack = read_image(tmp_path, axes="ZYX").pixels[0]
    assert_array_equal(stack[:2], pixels[:2])
    with pytest.raises(ValueError, match=r"3\.png"):
        stack[2]


@pytest.mark.parametrize(
    "depths",
    ["0.0 0.5 1.0 1.5", "9.5 9.75 10 10.25", "-2 -1 0 1", "-0.33 0.0 0.33 0.67", "-0 -1 -2 -3"],
)
def test_names_that_hold_a_depth_are_in_its_order(tmp_path, noise, quietly, depths):
    pixels = noise(4, 8, 9)
    write(tmp_path, [f"root 2_z{depth}um.tif" for depth in depths.split()], pixels)
    assert_array_equal(quietly(tmp_path, axes="ZYX").data, pixels)


def test_two_counts_with_a_dot_between_them_are_two_axes(tmp_path, noise, quietly):
    pixels = noise(2, 3, 8, 9)
    write(tmp_path, [f"{t}.{z}.tif" for t, z in np.ndindex(2, 3)], pixels.reshape(6, 8, 9))
    assert_array_equal(quietly(tmp_path, axes="TZYX").data, pixels)
