import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFilter
from scipy.ndimage import binary_dilation

from napari_fuzzyseg.io import read_strokes
from napari_fuzzyseg.io._strokes import _target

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


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp"])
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


def bars(count):
    labels = np.zeros((20, 30), np.uint8)
    labels[1 : 3 * count : 3, 5:25] = np.arange(1, count + 1)[:, None]
    return labels, np.stack([labels == n for n in range(1, count + 1)]).astype(np.uint8)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("saved_as", ["channels", "large", "ids", "no axes", "last", "samples"])
def test_a_mask_for_each_class(tmp_path, blank, monkeypatch, count, saved_as):
    (labels, masks), path = bars(count), tmp_path / "a.tif"
    if saved_as == "large":
        monkeypatch.setattr(_target, "DENSE_PIXELS", 0)
    if saved_as == "no axes":
        tifffile.imwrite(path, masks, photometric="minisblack")
    elif saved_as == "last":
        tifffile.imwrite(path, np.moveaxis(masks, 0, -1), photometric="minisblack")
    elif saved_as == "samples":
        photometric = "rgb" if count in (3, 4) else "minisblack"
        tifffile.imwrite(path, masks, photometric=photometric, planarconfig="separate")
    else:
        values = labels if saved_as == "ids" else np.uint8(255)
        tifffile.imwrite(path, masks * values, imagej=True, metadata={"axes": "CYX"})
    np.testing.assert_array_equal(read_strokes(path, blank("YX", 20, 30)).labels, labels)


def test_masks_of_a_stack_with_named_channels(tmp_path, blank):
    labels, masks = bars(2)
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["fat", "vessel"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.stack([masks, 0 * masks]), metadata=metadata)
    read = read_strokes(
        tmp_path / "a.ome.tif", blank("ZYX", 2, 20, 30), known_classes={1: "vessel"}
    )
    assert read.class_names == {2: "fat", 1: "vessel"}
    np.testing.assert_array_equal(read.labels, [np.array([0, 2, 1])[labels], 0 * labels])


def test_masks_that_overlap_or_are_called_slices(tmp_path, blank):
    labels, masks = bars(2)
    masks[1, :10] = 1
    tifffile.imwrite(tmp_path / "a.tif", masks, imagej=True, metadata={"axes": "ZYX"})
    with pytest.warns(UserWarning) as caught:
        read = read_strokes(tmp_path / "a.tif", blank("YX", 20, 30)).labels
    assert ["mask of one class" in str(caught[0].message), "overlap" in str(caught[1].message)] == [
        True
    ] * 2
    np.testing.assert_array_equal(read == 1, labels == 1)
    tifffile.imwrite(
        tmp_path / "a.tif", np.stack([IDS, IDS]), imagej=True, metadata={"axes": "ZYX"}
    )
    with pytest.raises(ValueError, match="not one mask for each class"):
        read_strokes(tmp_path / "a.tif", blank("YX", 20, 30))


@pytest.mark.parametrize("copies", [[1, 0], [1, 1, 1]])
def test_ids_in_the_channels_of_a_copied_image(tmp_path, blank, copies):
    planes = np.uint8(copies)[:, None, None] * IDS
    tifffile.imwrite(tmp_path / "a.tif", planes, imagej=True, metadata={"axes": "CYX"})
    np.testing.assert_array_equal(read_strokes(tmp_path / "a.tif", blank("YX", 20, 30)).labels, IDS)


def brushed(mode, canvas, paints, width, softening):
    """Two strokes that cross nothing, and the class of the pixels that each covers."""
    lines = [(40, 40), (300, 90)], [(100, 250), (420, 330)]
    picture, truth = Image.new(mode, (512, 384), canvas), Image.new("L", (512, 384))
    for number, (line, paint) in enumerate(zip(lines, paints, strict=True), 1):
        ImageDraw.Draw(picture).line(line, paint, 4 * width)
        ImageDraw.Draw(truth).line(line, number, 4 * width)
    picture = picture.resize((128, 96), Image.LANCZOS if softening == "ringing" else Image.BOX)
    if softening == "blur":
        picture = picture.filter(ImageFilter.GaussianBlur(1))
    return picture, np.array(truth)[2::4, 2::4]


@pytest.mark.parametrize(
    ("width", "softening"), [(5, "box"), (2, "box"), (9, "blur"), (7, "ringing")]
)
@pytest.mark.parametrize(
    ("mode", "canvas", "paints"),
    [
        ("RGB", "white", ["red", "blue"]),
        ("RGB", "black", ["orange", "green"]),
        ("RGB", "white", ["black", "#ff8080"]),
        ("RGBA", (0, 0, 0, 0), ["red", "yellow"]),
        ("L", 0, [128, 255]),
        ("P", "white", ["red", "blue"]),
    ],
)
def test_a_soft_brush_adds_no_classes(tmp_path, blank, mode, canvas, paints, width, softening):
    picture, truth = brushed(mode.replace("P", "RGB"), canvas, paints, width, softening)
    (picture.quantize() if mode == "P" else picture).save(tmp_path / "a.png")
    with pytest.warns(UserWarning, match="soft brush"):
        labels = read_strokes(tmp_path / "a.png", blank("YX", 96, 128)).labels
    assert len(np.unique(labels)) == 3
    for number in 1, 2:
        own = truth == number
        found = labels == labels[own].max()
        assert found.sum() > 0.2 * own.sum() and not found[~binary_dilation(own)].any()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("step", [1, 50])
def test_thin_and_outlining_classes_are_no_soft_edges(tmp_path, blank, step):
    labels = np.zeros((20, 30), np.uint8)
    labels[2:12, 2:12], labels[3:11, 3:11] = 1, 2
    labels[14, 2:20], labels[16, 2:20], labels[18, 5] = 3, 4, 5
    Image.fromarray(labels * step).save(tmp_path / "a.png")
    read = read_strokes(tmp_path / "a.png", blank("YX", 20, 30))
    np.testing.assert_array_equal(read.labels, labels * step)


def test_an_image_is_not_taken_for_strokes(tmp_path, blank):
    Image.fromarray(np.random.default_rng(0).integers(40, 90, (20, 30), "u1")).save(
        tmp_path / "a.png"
    )
    with pytest.raises(ValueError, match="as an image has"):
        read_strokes(tmp_path / "a.png", blank("YX", 20, 30))


def test_grey_strokes_on_white_are_mentioned(tmp_path, blank):
    Image.fromarray(np.uint8([255, 0, 128])[IDS]).save(tmp_path / "a.png")
    with pytest.warns(UserWarning, match="If white is the canvas"):
        read_strokes(tmp_path / "a.png", blank("YX", 20, 30))


def test_colours_saved_as_inks(tmp_path, blank):
    Image.fromarray(BLUE_RED[IDS, :3]).convert("CMYK").save(tmp_path / "a.tif")
    read = read_strokes(tmp_path / "a.tif", blank("YX", 20, 30))
    np.testing.assert_array_equal(read.labels, IDS)
    assert read.class_colors == {1: "#0000ff", 2: "#ff0000"}


def test_labels_exported_as_hdf5(tmp_path, blank):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exported_data"] = IDS[..., None]
    np.testing.assert_array_equal(read_strokes(tmp_path / "a.h5", blank("YX", 20, 30)).labels, IDS)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["raw"] = IDS
    with pytest.raises(ValueError, match=r"2 images \(exported_data, raw\)"):
        read_strokes(tmp_path / "a.h5", blank("YX", 20, 30))


def test_noisy_channels_are_no_masks(tmp_path, blank):
    planes = np.random.default_rng(0).integers(0, 30, (2, 20, 30), "u1")
    planes[0, :, :10] += 200
    planes[1, :, 20:] += 200
    tifffile.imwrite(tmp_path / "a.tif", planes, imagej=True, metadata={"axes": "CYX"})
    with pytest.raises(ValueError, match="not one mask for each class"):
        read_strokes(tmp_path / "a.tif", blank("YX", 20, 30))


def test_soft_greys_that_cannot_be_told_apart_are_refused(tmp_path, blank):
    labels = np.zeros((60, 60), np.uint8)
    labels[20:23, 5:55], labels[5:55, 20:23] = 150, 255
    Image.fromarray(labels).filter(ImageFilter.GaussianBlur(1.5)).save(tmp_path / "a.png")
    with pytest.raises(ValueError, match="fainter paint or another class"):
        read_strokes(tmp_path / "a.png", blank("YX", 60, 60))
