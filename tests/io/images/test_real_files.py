"""Files as microscopes and other programs wrote them."""

import pickle
import zipfile

import numpy as np
import pytest
import tifffile

from napari_fuzzyseg.cli._info import info
from napari_fuzzyseg.io import read_image

SWEEP = "LeicaLASX_wavelength-sweep_example.lif"
IMC = "20210305_NE_mockData2_s0_a1_ac.ome.tiff"
READERS = {".czi": "pylibCZIrw", ".nd2": "nd2", ".lif": "liffile"}


@pytest.mark.parametrize(
    ("name", "scene", "axes", "shape", "n_levels", "pixel_size", "first_channel"),
    [
        ("xyc_16bit__hela-cells.tif", 0, "YXC", (512, 672, 3), 1, 0.0515, None),
        ("xyzc_16bit__spots.tif", 0, "ZCYX", (17, 2, 88, 89), 1, 0.0941, None),
        ("CMU-1-Small-Region.svs", 0, "YXC", (2967, 2220, 3), 1, 0.499, None),
        ("imagexpress_E07_s1_w1.tif", 0, "YX", (512, 512), 1, 1.3668, "FITC_05"),
        ("FEI-Helios-Ebeam-8bits.tif", 0, "YX", (471, 512), 1, 3.3724, None),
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
    if ".tif" in name or ".svs" in name:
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
    ("name", "seconds"),
    [
        ("example-timelapse.nd2", 0.5002),
        ("xz-example.lif", 0.53),
        ("CD_s_1_t_3_c_2_z_5.czi", 60.075),
    ],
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


def test_micromanager(formats):
    image = read_image(formats / "181003_multi_pos_time_course_1_MMStack.ome.tif", scene="Pos1")
    assert (image.axes, image.data.shape) == ("TYX", (10, 256, 256))
    assert image.calibration.spacing == {"T": 5, "Y": 5.2304, "X": 5.2304}
    assert image.position == pytest.approx({"Y": -33984.16, "X": -58698.95}, abs=0.5)
    second = tifffile.imread(formats / "micromanager_second_position.tif")
    np.testing.assert_array_equal(image.data[0], second)


def test_a_set_with_a_companion_file(formats):
    slices = sorted((formats / "ome_companion").glob("*.tiff"))
    planes = [tifffile.imread(path, is_ome=False) for path in slices]
    for path in slices[2], slices[2].with_name("multifile.companion.ome"), slices[2].parent:
        image = read_image(path)
        assert (image.axes, image.spacing) == ("ZYX", {})
        np.testing.assert_array_equal(image.data, planes)


def test_a_folder_of_slices_and_hdf5(formats, tmp_path):
    with zipfile.ZipFile(formats / "xyz_8bit__em_volume_tiff_series.zip") as archive:
        archive.extractall(tmp_path)
    slices = sorted(tmp_path.rglob("c_elegans_em_z*.tif"))
    np.testing.assert_array_equal(
        read_image(slices[0].parent, axes="ZYX").data, tifffile.imread(slices)
    )
    assert read_image(formats / "2d3c.h5", axes="YXC").data.compute().shape == (73, 187, 3)
