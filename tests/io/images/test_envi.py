import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import is_image, read_image

CUBE = np.arange(1, 3 * 8 * 9 + 1, dtype="<i2").reshape(3, 8, 9)
HEADER = """ENVI
description = {A leaf; samples = 1,
  at 20 °C}
samples = 9
lines   = 8
bands   = 3
; bands = 4
data type = 2
interleave = bsq
byte order = 0
pixel size = {30, 40, units=Micrometers}
wavelength units = Nanometers
wavelength = {
 400.5, 500,
 600 }
"""


def write(folder, text=HEADER, cube=CUBE, encoding="utf-8", names=("a.hdr", "a.raw")):
    (folder / names[0]).write_bytes(text.encode(encoding))
    cube.tofile(folder / names[1])
    return folder / names[0]


@pytest.mark.parametrize(("interleave", "axes"), [("bsq", "CYX"), ("bil", "YCX"), ("bip", "YXC")])
@pytest.mark.parametrize(("dtype", "order"), [("u1", 0), ("u2", 1), ("f4", 0), ("f8", 1)])
def test_what_spectral_python_writes(tmp_path, quietly, interleave, axes, dtype, order):
    envi = pytest.importorskip("spectral.io.envi")
    options = {"interleave": interleave, "byteorder": order, "dtype": dtype}
    names = {"band names": ["fat", "water", "starch"]}
    envi.save_image(str(tmp_path / "a.hdr"), CUBE.transpose(1, 2, 0), metadata=names, **options)
    for name in "a.hdr", "a.img":
        image = quietly(tmp_path / name)
        assert (image.axes, image.channel_names) == (axes, ["fat", "water", "starch"])
        assert_array_equal(image.data, CUBE.transpose(["CYX".index(axis) for axis in axes]))
    assert [path.name for path in tmp_path.iterdir() if is_image(path)] == ["a.hdr"]


@pytest.mark.parametrize(
    ("text", "encoding", "names"),
    [
        (HEADER.replace("\n", "\r\n"), "utf-8-sig", ("a.hdr", "a")),
        (HEADER.replace("\n", "\r"), "cp1252", ("a.cube.hdr", "a.cube")),
        (HEADER.upper(), "utf-16", ("A.HDR", "A.DAT")),
        (
            "\n" + HEADER.replace(" = ", "\t=\t").replace("data type", "Data  Type"),
            "utf-16-le",
            ("a.hdr", "a.bsq"),
        ),
    ],
)
def test_headers_as_people_save_them(tmp_path, quietly, text, encoding, names):
    write(tmp_path, text, encoding=encoding, names=names)
    for name in names:
        image = quietly(tmp_path / name)
        assert image.channel_names == ["400.5 nm", "500 nm", "600 nm"]
        assert image.spacing == {"Y": 40, "X": 30}
        assert_array_equal(image.data, CUBE)


@pytest.mark.parametrize(("blank", "gaps"), [(-9999, 2), (0, 1)])
def test_the_ignored_value_is_a_gap(tmp_path, blank, gaps):
    cube = CUBE.copy()
    cube[:, 0, 0] = cube[1, 5, 5] = blank
    image = read_image(write(tmp_path, f"{HEADER}data ignore value = {blank}", cube))
    assert np.isnan(image.data.compute()).any(axis=0).sum() == gaps
    assert np.isnan(image.pixels[0][2, 0, 0])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("samples = 9", "samples = 9,5", "\"samples\" is '9,5'"),
        ("samples = 9", "samples = 900000000", "cut short, or its header is wrong"),
        ("; bands", "bands", '"bands" twice'),
        ("byte order = 0", "", '"byte order" is missing'),
        ("= bsq", "= tiled", "bsq, bil or bip"),
        ("type = 2", "type = 6", "complex"),
        ("600 }", "600", "closing }"),
        ("ENVI", "ENVI\nfile type = ENVI Spectral Library", "spectral library"),
        ("ENVI", "ENVI\nmajor frame offsets = {0, 8}", "frame offsets"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read_image(write(tmp_path, HEADER.replace(old, new)))


def test_a_header_and_data_that_do_not_match(tmp_path):
    with pytest.warns(UserWarning, match="more bytes"):
        read_image(write(tmp_path, HEADER.replace("type = 2", "type = 1")))
    (tmp_path / "a.img").write_bytes(b"1")
    with pytest.raises(ValueError, match=r"a\.img or a\.raw"):
        read_image(tmp_path / "a.hdr")
    (tmp_path / "a.hdr").rename(tmp_path / "b.hdr")
    with pytest.raises(ValueError, match=r"data file.*is missing"):
        read_image(tmp_path / "b.hdr")
