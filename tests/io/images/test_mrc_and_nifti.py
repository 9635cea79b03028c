import struct

import mrcfile
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import is_image, read_image


def write_mrc(path, pixels, size=(5, 5, 20), **header):
    with mrcfile.new(path, pixels, "gzip" if path.suffix == ".gz" else None, True) as file:
        file.set_extended_header(np.zeros(24, "V1"))
        file.voxel_size = size
        for key, value in header.items():
            file.header[key] = value
    return path


@pytest.mark.parametrize("dtype", ["i1", ">i2", "u2", "f2", "f4"])
@pytest.mark.parametrize("name", ["a.mrc", "a.map.gz"])
def test_an_mrc_volume(tmp_path, noise, quietly, name, dtype):
    pixels = noise(3, 8, 112, dtype=dtype)  # A LIF starts with the number 112 too.
    image = quietly(write_mrc(tmp_path / name, pixels, origin=(10, 0, 0)))
    assert (image.axes, image.spacing) == ("ZYX", {"Z": 0.002, "Y": 0.0005, "X": 0.0005})
    assert image.position == {"Z": 0, "Y": 0, "X": 0.001}
    assert_array_equal(image.data, pixels)


def test_mrc_axes_and_unknown_sizes(tmp_path, noise):
    path, pixels = tmp_path / "a.mrc", noise(3, 8, 9)
    assert read_image(write_mrc(path, pixels, mapc=3, mapr=1, maps=2)).axes == "YXZ"
    for size in 0, 1:
        assert read_image(write_mrc(path, pixels, size)).spacing == {}
    with pytest.raises(ValueError, match="--axes"):
        read_image(write_mrc(path, pixels, ispg=0))
    assert read_image(path, axes="TYX").calibration.spacing == {"Y": 0.0005, "X": 0.0005}
    assert read_image(path, axes="ZYX").spacing["Z"] == 0.002
    with pytest.raises(ValueError, match="complex"):
        read_image(write_mrc(path, pixels.astype("c8")))


@pytest.mark.parametrize(("flags", "value"), [(0, 200), (1, -56)])
def test_imod_says_whether_bytes_are_signed(tmp_path, flags, value):
    path = write_mrc(tmp_path / "a.rec", np.full((8, 9), -56, "i1"))
    data = bytearray(path.read_bytes())
    struct.pack_into("<ii", data, 152, 1146047817, flags)
    data[208:216] = bytes(8)
    path.write_bytes(data)
    assert read_image(path).pixels[0][0, 0] == value


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("a.nii", nibabel.Nifti1Image),
        ("a.nii.gz", nibabel.Nifti1Image),
        ("a.nii", nibabel.Nifti2Image),
        ("a.img", nibabel.Nifti1Pair),
        ("a.hdr", nibabel.Nifti1Pair),
    ],
)
def test_nifti(tmp_path, noise, quietly, name, kind):
    pixels, affine = noise(9, 8, 3, 2), np.diag([0.1, 0.2, 0.3, 1])
    affine[:3, 3] = 1, 2, 3
    written = kind(pixels, affine, kind.header_class(endianness=">"), dtype="u2")
    written.header.set_xyzt_units("mm", "msec")
    written.header["pixdim"][4] = 500
    written.to_filename(tmp_path / name)
    image = quietly(tmp_path / name)
    assert (image.axes, image.position) == ("TZYX", {"Z": 3000, "Y": 2000, "X": 1000})
    assert image.calibration.spacing == {"T": 0.5, "Z": 300, "Y": 200, "X": 100}
    assert_array_equal(image.data, pixels.T)
    assert sum(map(is_image, tmp_path.iterdir())) == 1


def test_nifti_scaling_colour_and_unknown_units(tmp_path, noise):
    path = tmp_path / "a.nii"
    nibabel.Nifti1Image(noise(9, 8, 3) / 7 - 3, np.eye(4), dtype="i2").to_filename(path)
    image = read_image(path)
    assert image.spacing == {}
    np.testing.assert_allclose(image.data, nibabel.load(path, mmap=False).get_fdata().T, atol=1e-5)
    rgb = noise(9, 8, 3, dtype="u1")
    packed = rgb.view([(letter, "u1") for letter in "RGB"])[..., 0]
    nibabel.Nifti1Image(packed, np.eye(4)).to_filename(path)
    assert read_image(path).is_rgb
    assert_array_equal(read_image(path).data, rgb.swapaxes(0, 1))


@pytest.mark.parametrize("name", ["a.mrc", "a.mrc.gz", "a.nii", "a.nii.gz"])
def test_a_file_cut_short_is_refused(tmp_path, noise, name):
    path, pixels = tmp_path / name, noise(9, 40, 50)
    if "mrc" in name:
        write_mrc(path, pixels)
    else:
        nibabel.Nifti1Image(pixels, np.eye(4)).to_filename(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match=f"{name}.*cut short"):
        read_image(path).data.compute()
