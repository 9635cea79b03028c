import zlib

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from napari_fuzzyseg.io import read_image

PIXELS = np.random.default_rng(0).integers(0, 60_000, (1, 2, 3, 40, 48), np.uint16)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("samples", [(), (2,), (3,), (4,)])
def test_png_keeps_every_bit_and_channel(tmp_path, dtype, samples):
    pixels = np.resize(PIXELS, (20, 30, *samples)).astype(dtype)
    (tmp_path / "a.PNG").write_bytes(imagecodecs.png_encode(pixels))
    image = read_image(tmp_path / "a.PNG")
    assert image.axes == "YXC"[: pixels.ndim]
    np.testing.assert_array_equal(image.data.compute(), pixels, strict=True)


@pytest.mark.parametrize(
    ("name", "mode", "seen_as"),
    [
        ("a.jpg", "L", "L"),
        ("a.JPEG", "RGB", "RGB"),
        ("a.jpg", "CMYK", "RGB"),
        ("a.png", "P", "RGB"),
        ("a.png", "1", "L"),
        ("a.bmp", "RGB", "RGB"),
        ("a.BMP", "L", "L"),
        ("a.bmp", "P", "RGB"),
        ("a.bmp", "1", "L"),
    ],
)
def test_picture_modes(tmp_path, name, mode, seen_as):
    Image.fromarray(np.resize(PIXELS, (20, 30, 3)).astype("u1")).convert(mode).save(tmp_path / name)
    with Image.open(tmp_path / name) as picture:
        np.testing.assert_array_equal(read_image(tmp_path / name).data, picture.convert(seen_as))


def test_a_png_that_claims_too_many_pixels(tmp_path):
    png = bytearray(imagecodecs.png_encode(np.zeros((4, 4), "u1")))
    png[16:24] = (100_000).to_bytes(4) * 2
    png[29:33] = zlib.crc32(png[12:29]).to_bytes(4)
    (tmp_path / "a.png").write_bytes(png)
    with pytest.raises(ValueError, match=r"limit.*OME-TIFF"):
        read_image(tmp_path / "a.png")
