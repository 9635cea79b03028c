import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_fuzzyseg.io import read_strokes

IDS = np.zeros((20, 30), np.uint8)
IDS[2:5, 3:9], IDS[10:12, 20:] = 1, 2
BLUE_RED = np.uint8([[0, 0, 0, 0], [0, 0, 255, 255], [255, 0, 0, 255]])


@pytest.mark.parametrize("dtype", ["u2", "i4", "u8", "f4"])
def test_a_label_tiff_keeps_its_ids(tmp_path, blank, dtype):
    labels = np.array([0, 2, 700], dtype)[IDS]
    tifffile.imwrite(tmp_path / "a.TIFF", labels)
    read = read_strokes(tmp_path / "a.TIFF", blank("CZYX", 3, 1, 20, 30)).labels
    assert read.dtype.kind in "ui"
    np.testing.assert_array_equal(read, labels[None])


@pytest.mark.parametrize("stored", ["ZYX", "TYX", "QYX", "CYX", "SYX"])
def test_a_label_stack_fits_whatever_its_first_axis_is_called(tmp_path, blank, stored):
    labels = np.stack([IDS, 0 * IDS, 2 * IDS])
    photometric = "rgb" if stored == "SYX" else "minisblack"
    options = {"planarconfig": "separate"} if stored == "SYX" else {}
    options |= {"photometric": photometric, "metadata": {"axes": stored}}
    tifffile.imwrite(tmp_path / "a.tif", labels, **options)
    read = read_strokes(tmp_path / "a.tif", blank("TCYX", 3, 2, 20, 30))
    np.testing.assert_array_equal(read.labels, labels)


def test_named_axes_are_put_in_the_order_of_the_image(tmp_path, blank):
    labels = np.arange(4, dtype="u1").reshape(2, 2, 1, 1) * IDS
    tifffile.imwrite(tmp_path / "a.tif", labels, metadata={"axes": "TZYX"})
    read = read_strokes(tmp_path / "a.tif", blank("ZTYX", 2, 2, 20, 30))
    np.testing.assert_array_equal(read.labels, labels.swapaxes(0, 1))


def test_fuzzy_labels_keep_their_class_axis(tmp_path, blank):
    shares = np.float32([IDS == 1, IDS == 2]) * 0.75
    tifffile.imwrite(tmp_path / "a.tif", shares)
    np.testing.assert_array_equal(
        read_strokes(tmp_path / "a.tif", blank("YX", 20, 30)).labels, shares
    )


def test_a_huge_label_tiff_stays_lazy(tmp_path, blank):
    side, tile = 2**15, np.full((1024, 1024), 3, "u1")
    tiles = (None if number else tile for number in range(32**2))
    options = {"shape": (side, side), "dtype": "u1", "tile": tile.shape, "compression": "zlib"}
    tifffile.imwrite(tmp_path / "a.tif", tiles, **options)
    labels = read_strokes(tmp_path / "a.tif", blank("YX", side, side)).labels
    assert not isinstance(labels, np.ndarray)
    assert np.asarray(labels[0, 1022:1026]).tolist() == [3, 3, 0, 0]


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_palette_gives_ids_and_colours(tmp_path, blank, name):
    picture = Image.fromarray(IDS)
    picture.putpalette(BLUE_RED[:, :3].tobytes())
    picture.save(tmp_path / name)
    read = read_strokes(tmp_path / name, blank("YX", 20, 30))
    np.testing.assert_array_equal(read.labels, IDS)
    assert read.class_colors == {1: "#0000ff", 2: "#ff0000"}


@pytest.mark.parametrize("canvas", [(0, 0, 0, 255), (255, 255, 255, 255), (9, 80, 7, 0)])
@pytest.mark.parametrize("saved_as", ["RGBA", "TIFF", "shuffled palette"])
def test_colours_on_any_canvas(tmp_path, blank, canvas, saved_as):
    table, path = np.uint8([canvas, *BLUE_RED[1:]]), tmp_path / "strokes"
    picture = Image.fromarray(table[IDS])
    if saved_as == "shuffled palette":
        picture = Image.fromarray(2 - IDS)
        picture.putpalette(table[::-1].tobytes(), "RGBA")
    picture.save(path, "TIFF" if saved_as == "TIFF" else "PNG")
    read = read_strokes(path, blank("YXC", 20, 30, 3))
    np.testing.assert_array_equal(read.labels, IDS)
    assert read.class_colors == {1: "#0000ff", 2: "#ff0000"}


def test_a_colour_keeps_its_id_across_files(tmp_path, blank):
    Image.fromarray(BLUE_RED[IDS, :3]).save(tmp_path / "a.png")
    read = read_strokes(tmp_path / "a.png", blank("YX", 20, 30), known_classes={4: "#ff0000"})
    np.testing.assert_array_equal(read.labels, np.array([0, 5, 4])[IDS])


def test_ids_saved_as_grey_rgb(tmp_path, blank):
    Image.fromarray(IDS * 3).convert("RGB").save(tmp_path / "a.png")
    np.testing.assert_array_equal(
        read_strokes(tmp_path / "a.png", blank("YX", 20, 30)).labels, IDS * 3
    )


def test_a_table_is_no_stroke_file(tmp_path, blank):
    (tmp_path / "a.csv").write_text("x,y")
    with pytest.raises(ValueError, match="not a label image"):
        read_strokes(tmp_path / "a.csv", blank("YX", 20, 30))


@pytest.mark.parametrize(
    ("name", "pixels", "cause"),
    [
        ("a.tif", IDS.T, r"a.tif has shape \(30, 20\), but image.tif has shape \(20, 30\)"),
        ("a.tif", IDS.astype("i4") - 1, "value -1"),
        ("a.tif", IDS.astype("f4") / 2, "value 0.5"),
        ("a.png", np.arange(600, dtype="u2").reshape(20, 30), "limit is 255"),
        ("a.png", np.random.default_rng(0).integers(0, 255, (20, 30, 3), "u1"), "soft edges"),
        ("a.jpg", IDS, "JPEG"),
    ],
)
def test_refusals(tmp_path, blank, name, pixels, cause):
    Image.fromarray(pixels).save(tmp_path / name)
    with pytest.raises(ValueError, match=cause):
        read_strokes(tmp_path / name, blank("YX", 20, 30))
