"""Files as microscopes and other programs wrote them."""

import pickle

import numpy as np
import pytest
import tifffile

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.cli._info import info
from napari_fuzzyseg.io import read_image, read_strokes

SWEEP = "LeicaLASX_wavelength-sweep_example.lif"
IMC = "20210305_NE_mockData2_s0_a1_ac.ome.tiff"
READERS = {".czi": "pylibCZIrw", ".nd2": "nd2", ".lif": "liffile"}


@pytest.mark.parametrize(
    ("name", "scene", "axes", "shape", "n_levels", "pixel_size", "first_channel"),
    [
        ("xyc_16bit__hela-cells.tif", 0, "YXC", (512, 672, 3), 1, 0.0515, None),
        ("xyzc_16bit__spots.tif", 0, "ZCYX", (17, 2, 88, 89), 1, 0.0941, None),
        ("leaf.tif", 0, "YXC", (446, 507, 3), 1, None, None),
        ("EdU.tif", 0, "YXC", (707, 707, 4), 1, 333.667, None),
        ("multi-channel-z-series.ome.tif", 0, "CZYX", (3, 5, 167, 439), 1, None, None),
        ("test.ome.tiff", 0, "CYX", (2, 512, 512), 4, None, "CHAN_0"),
        ("2048x2048_ome6_tiled.ome.tif", 0, "CYX", (3, 2048, 2048), 2, None, None),
        (IMC, 0, "CYX", (5, 87, 103), 1, None, "107Ag"),
        ("test_ngff_image_v04.ome.zarr.zip", 0, "CYX", (2, 128, 128), 5, None, None),
        ("test_ngff_image_v05.ome.zarr.zip", 0, "CYX", (2, 128, 128), 5, None, None),
        ("image-02.zarr", 0, "YX", (200, 200), 1, 1, None),
        ("camera.ome.zarr", 0, "YX", (480, 640), 3, None, "Channel 0"),
        ("blobs_image_v05.ome.zarr", 0, "CYX", (3, 12, 12), 1, None, "0"),
        ("2d_cells_apoptotic_1channel.png", 0, "YX", (1024, 1344), 1, None, None),
        ("example_2_cell_mask.png", 0, "YX", (600, 600), 1, None, None),
        ("31.png", 0, "YXC", (439, 495, 3), 1, None, None),
        ("xyz__multiple_images.czi", 1, "ZYX", (2, 251, 251), 1, 0.1956, "ChA"),
        ("CD_s_1_t_3_c_2_z_5.czi", 0, "TCZYX", (3, 2, 5, 170, 240), 1, 0.0906, "LED555"),
        ("mosaic_test.czi", 0, "YX", (624, 1756), 1, 1.0833, "EGFP"),
        ("example-multichannel.nd2", 0, "CYX", (4, 256, 256), 1, 0.3234, "Mono"),
        ("example-timelapse.nd2", 0, "TYX", (53, 64, 64), 1, 0.325, "GFP 488 nm"),
        ("xz-example.lif", "xzt", "TCYZX", (20, 2, 1, 128, 128), 1, 0.1403, None),
        ("xz-example.lif", "xzy", "YCZX", (23, 2, 128, 128), 1, 0.1403, None),
        ("xz-example.lif", "xz", "CYZX", (2, 1, 512, 512), 1, 0.1027, None),
        (SWEEP, 0, "CYX", (20, 64, 64), 1, 0.1048, "550 nm"),
        (SWEEP, 1, "CYX", (15, 64, 64), 1, 0.1048, "490 nm"),
        (SWEEP, 2, "TCZYX", (2, 10, 11, 64, 64), 1, 0.1048, "550 nm"),
    ],
)
def test_images(formats, name, scene, axes, shape, n_levels, pixel_size, first_channel):
    path = formats / name
    library = pytest.importorskip(READERS.get(path.suffix, "numpy"))
    image = read_image(path, scene=scene)
    assert (image.axes, image.data.shape, len(image.levels)) == (axes, shape, n_levels)
    assert image.spacing.get("X") == pytest.approx(pixel_size, abs=1e-4)
    assert (image.channel_names or [None])[0] == first_channel
    pixels = pickle.loads(pickle.dumps(image.data)).compute()
    assert pixels.shape == shape
    assert pixels.any()
    if ".tif" in name:
        np.testing.assert_array_equal(pixels, tifffile.imread(path))
    elif path.suffix == ".nd2":
        np.testing.assert_array_equal(pixels, library.imread(path))
    elif path.suffix == ".lif":
        np.testing.assert_array_equal(pixels.squeeze(), library.imread(path, image.scene))


def test_czi_planes_are_in_their_places(formats):
    czi = pytest.importorskip("pylibCZIrw.czi")
    path = formats / "CD_s_1_t_3_c_2_z_5.czi"
    with czi.open_czi(str(path)) as file:
        expected = file.read(plane={"T": 2, "C": 1, "Z": 3})[..., 0]
    np.testing.assert_array_equal(read_image(path).data[2, 1, 3], expected)


def test_a_czi_pyramid(formats, monkeypatch):
    pytest.importorskip("pylibCZIrw")
    monkeypatch.setattr("napari_fuzzyseg.io._images._readers._czi.SMALLEST_LEVEL", 64)
    levels = [level.compute() for level in read_image(formats / "mosaic_test.czi").levels]
    assert [level.shape for level in levels] == [(624, 1756), (312, 878), (156, 439), (78, 219)]
    shrunk = levels[0].reshape(156, 4, 439, 4).mean(axis=(1, 3))
    assert np.corrcoef(shrunk.ravel(), levels[2].ravel())[0, 1] > 0.85


@pytest.mark.parametrize(
    ("name", "seconds"), [("example-timelapse.nd2", 0.5002), ("xz-example.lif", 0.53)]
)
def test_time_steps(formats, name, seconds):
    pytest.importorskip(READERS[name[-4:]])
    assert read_image(formats / name, scene=0).time_step == pytest.approx(seconds, abs=1e-4)


def test_the_file_without_axes(formats):
    with pytest.raises(ValueError, match="--axes"):
        read_image(formats / "input.tiff")
    assert read_image(formats / "input.tiff", axes="CYX").data.shape == (5, 500, 500)


def test_a_vertical_section_can_be_a_plane(formats):
    pytest.importorskip("liffile")
    image = read_image(formats / "xz-example.lif", scene="xz", axes="CYX")
    assert image.data.shape == (2, 512, 512)
    assert image.spacing == pytest.approx({"Y": 0.1027, "X": 0.1027}, abs=1e-4)


def test_info_lists_scenes(formats, capsys):
    pytest.importorskip("liffile")
    info(formats / "xz-example.lif", scene="1")
    assert "1: xzy (shown)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "image_name", "n_painted", "names", "color"),
    [
        ("pc.ilp", "2d_cells_apoptotic_1channel.png", 1132, ["Label 1", "Label 2"], "#ffe119"),
        ("leaf.tif.labeling", "leaf.tif", 416, ["background", "foreground"], "#004aff"),
    ],
)
def test_training_on_imported_strokes(formats, name, image_name, n_painted, names, color):
    image = read_image(formats / image_name)
    strokes = read_strokes(formats / name, image)
    painted = strokes.labels > 0
    assert painted.sum() == n_painted
    legend = {"class_names": strokes.class_names, "class_colors": strokes.class_colors}
    model = Segmenter().fit(image.data, strokes.labels, image.axes, **legend)
    assert (list(model.class_names_.values()), model.class_colors_[1]) == (names, color)
    assert (model.predict(image.data).labels.compute() == strokes.labels)[painted].mean() > 0.9


def test_an_ilastik_project_of_many_images(formats, blank):
    name = "20210305_NE_mockData1_s0_a2_ac_ilastik_x0_y0_w128_h102.tiff"
    strokes = read_strokes(formats / "pixel_classifier.ilp", blank("CYX", 4, 102, 128, name=name))
    assert strokes.class_names == {1: "Nucleus", 2: "Cytoplasm", 3: "Background"}
    assert np.unique(strokes.labels[8:94, 11:121]).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("name", "count"), [("Single_cells", 4), ("TD_01_verysmall_mIF", 2)])
def test_qupath_exports(formats, blank, name, count):
    with pytest.warns(UserWarning, match="3 of the .* have no class"):
        strokes = read_strokes(formats / f"{name}.geojson", blank("YX", 1000, 1000))
    assert np.unique(strokes.labels).tolist() == list(range(count + 1))
    assert (strokes.class_names[1], strokes.class_colors[1]) == ("class_1", "#038011")


def test_traced_rois_have_their_exact_area(formats):
    from roifile import roiread

    with pytest.warns(UserWarning, match="one class"):
        strokes = read_strokes(formats / "EduROIs.zip", read_image(formats / "EdU.tif"))
    outlines = [roi.coordinates().T for roi in roiread(formats / "EduROIs.zip")]
    area = sum(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in outlines)
    assert strokes.labels.sum() == area


def test_masks(formats):
    mask, objects = formats / "31.png", formats / "example_2_cell_mask.png"
    with pytest.warns(UserWarning, match="palette entry 0"):
        assert read_strokes(mask, read_image(mask)).class_colors == {1: "#408000", 3: "#ffffff"}
    with pytest.raises(ValueError, match="each object separately"):
        read_strokes(objects, read_image(objects))
