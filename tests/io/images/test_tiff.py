import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import read_image


def noise(*shape, dtype="u2"):
    return np.random.default_rng(0).integers(0, 120, shape).astype(dtype)


@settings(max_examples=80)
@given(
    axes=st.sampled_from(["YX", "CYX", "YXC", "ZYX", "TZCYX", "TYXC", "XYZ", "YXZC"]),
    dtype=st.sampled_from(["u1", "i2", "u2", "f4", "f8", "?"]),
    layout=st.sampled_from([{}, {"tile": (16, 32)}, {"rowsperstrip": 5}, {"bigtiff": True}]),
    compression=st.sampled_from([None, "zlib", "lzw"]),
    byteorder=st.sampled_from("<>"),
    data=st.data(),
)
def test_any_window_equals_what_was_written(
    tmp_path_factory, axes, dtype, layout, compression, byteorder, data
):
    shape = [
        data.draw(st.integers(1 + (a == "X"), 50) if a in "YX" else st.integers(1, 5)) for a in axes
    ]
    pixels, path = (noise(*shape) % 7).astype(dtype), tmp_path_factory.mktemp("tiff") / "a.tif"
    options = layout | {"compression": compression, "byteorder": byteorder}
    tifffile.imwrite(path, pixels, photometric="minisblack", **options)
    image = read_image(path, axes=axes)
    index = tuple(data.draw(st.slices(size) | st.integers(-size, size - 1)) for size in shape)
    assert image.data.dtype == np.dtype(dtype)
    np.testing.assert_array_equal(image.data.compute(), pixels, strict=True)
    np.testing.assert_array_equal(image.pixels[0][index], pixels[index])


@pytest.mark.parametrize(
    ("shape", "axes", "options"),
    [
        ((40, 50, 3), "YXC", {"photometric": "rgb", "compression": "jpeg", "tile": (16, 16)}),
        ((3, 40, 50), "CYX", {"photometric": "rgb", "planarconfig": "separate", "tile": (16, 16)}),
        ((3, 40, 50), "CYX", {"photometric": "rgb", "planarconfig": "separate"}),
        ((40, 50, 4), "YXC", {"photometric": "rgb", "compression": "zlib", "predictor": True}),
        ((20, 40, 50), "ZYX", {"volumetric": True, "tile": (16, 16, 16), "metadata": None}),
    ],
)
def test_samples_and_volume_tiles(tmp_path, shape, axes, options):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, noise(*shape, dtype="u1"), **options)
    image = read_image(path)
    assert image.axes == axes
    np.testing.assert_array_equal(image.data, tifffile.imread(path))


def test_thirty_planes_without_metadata_are_asked_about(tmp_path):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, noise(30, 20, 24), metadata=None)
    with pytest.raises(ValueError, match=r"stack.tif.*\(30, 20, 24\).*--axes.*axes=.*CYX.*ZYX"):
        read_image(path)
    assert read_image(path, axes="cyx").axes == "CYX"
    assert read_image(path, axes="ZYX").data.shape == (30, 20, 24)


@pytest.mark.parametrize("axes", ["YX", "CZYX", "CCX", "QYX", "", 3])
def test_axes_that_do_not_fit(tmp_path, axes):
    tifffile.imwrite(tmp_path / "a.tif", noise(5, 20, 24))
    with pytest.raises(ValueError, match="--axes"):
        read_image(tmp_path / "a.tif", axes=axes)


@pytest.mark.parametrize("truncate", [False, True])
def test_imagej_hyperstack(tmp_path, truncate):
    path, pixels = tmp_path / "Übersicht é 1.TIF", noise(2, 3, 2, 20, 24)
    metadata = {"axes": "TZCYX", "unit": "nm", "spacing": 900, "Labels": ["DAPI", "GFP"] * 6}
    metadata |= {"finterval": 2, "tunit": "min"}
    options = {"resolution": (1 / 250, 1 / 500), "metadata": metadata, "truncate": truncate}
    tifffile.imwrite(path, pixels, imagej=True, byteorder=">", **options)
    image = read_image(str(path))
    assert (image.axes, image.channel_names) == ("TZCYX", ["DAPI", "GFP"])
    assert image.spacing == pytest.approx({"Z": 0.9, "Y": 0.5, "X": 0.25})
    np.testing.assert_array_equal(image.data, pixels)
    assert image.time_step == 120
    overruled = read_image(path, axes="CTZYX")
    assert overruled.time_step is None
    assert (list(overruled.spacing), overruled.channel_names) == (["Y", "X"], None)


@pytest.mark.parametrize(
    ("resolution", "unit", "size"),
    [(72, "inch", None), (118.11, "centimeter", None), (1, "none", None), (2e4, "centimeter", 0.5)],
)
def test_print_resolution_is_no_pixel_size(tmp_path, resolution, unit, size):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, noise(8, 9), resolution=(resolution, resolution), resolutionunit=unit)
    assert read_image(path).spacing.get("X") == size


def test_pyramidal_ome_tiff_with_scenes(tmp_path):
    path, pixels = tmp_path / "a.ome.tif", noise(1, 2, 96, 128)
    metadata = {"axes": "TCYX", "Name": "left", "Channel": {"Name": ["β-actin", "CD3"]}}
    metadata |= {"PhysicalSizeX": 0.5, "PhysicalSizeY": 250, "PhysicalSizeYUnit": "nm"}
    with tifffile.TiffWriter(path, bigtiff=True) as writer:
        writer.write(pixels, tile=(32, 32), subifds=1, metadata=metadata)
        writer.write(pixels[..., ::2, ::2], tile=(32, 32), subfiletype=1)
        writer.write(pixels[0, 0] + 1, metadata={"Name": "right", "PhysicalSizeX": 2.0})
    with pytest.warns(UserWarning, match=r"2 scenes.*--scene.*1 \(right\)"):
        image = read_image(path)
    assert (image.axes, image.channel_names) == ("CYX", ["β-actin", "CD3"])
    assert image.spacing == {"Y": 0.25, "X": 0.5}
    np.testing.assert_array_equal(image.levels[1], pixels[0, :, ::2, ::2])
    for scene in 1, "1", "right":
        right = read_image(path, scene=scene)
        assert (right.scene, right.spacing) == (1, {"X": 2.0})
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(right.data)), pixels[0, 0] + 1)
    for scene in 2, -1, "middle":
        with pytest.raises(ValueError, match=r"no single scene.*0 \(left\)"):
            read_image(path, scene=scene)


def test_planes_written_in_a_loop_are_one_stack(tmp_path):
    pixels = noise(30, 20, 24)
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        for plane in pixels:
            writer.write(plane)
    with pytest.raises(ValueError, match=r"\(30, 20, 24\).*--axes"):
        read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif", axes="CYX").data, pixels)


def test_stage_positions_are_scenes(tmp_path):
    pixels = noise(2, 5, 20, 24)
    tifffile.imwrite(tmp_path / "a.tif", pixels, metadata={"axes": "TRYX"})
    image = read_image(tmp_path / "a.tif", scene=3)
    assert (image.axes, len(image.scene_names)) == ("TYX", 5)
    np.testing.assert_array_equal(image.data, pixels[:, 3])


def test_ome_time_step(tmp_path):
    metadata = {"axes": "TYX", "TimeIncrement": 250, "TimeIncrementUnit": "ms"}
    tifffile.imwrite(tmp_path / "a.ome.tif", noise(5, 8, 9), metadata=metadata)
    image = read_image(tmp_path / "a.ome.tif")
    assert (image.axes, image.time_step, image.spacing) == ("TYX", 0.25, {})


def test_two_rgb_channels_are_six(tmp_path):
    path, pixels = tmp_path / "a.ome.tif", noise(2, 20, 24, 3, dtype="u1")
    tifffile.imwrite(path, pixels, photometric="rgb", metadata={"axes": "CYXS"})
    image = read_image(path)
    assert image.axes == "CYX"
    joined = np.moveaxis(pixels, 3, 1).reshape(6, 20, 24)
    np.testing.assert_array_equal(image.pixels[0][2:5, 3:], joined[2:5, 3:])


def test_ome_tiff_in_several_files(tmp_path):
    pixels = noise(2, 20, 24)
    parts = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1"><UUID FileName="{c}.ome.tif">urn:uuid:{c}'
        "</UUID></TiffData>"
        for c in range(2)
    )
    for c in range(2):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{c}"><Image ID="Image:0"><Pixels DimensionOrder="XYCZT" Type="uint16" '
            f'SizeX="24" SizeY="20" SizeC="2" SizeZ="1" SizeT="1">{parts}</Pixels></Image></OME>'
        )
        tifffile.imwrite(tmp_path / f"{c}.ome.tif", pixels[c], description=xml, metadata=None)
    np.testing.assert_array_equal(read_image(tmp_path / "0.ome.tif").data, pixels)
    (tmp_path / "1.ome.tif").rename(tmp_path / "gone")
    with pytest.raises(ValueError, match="missing"):
        read_image(tmp_path / "0.ome.tif").data.compute()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "zlib"},
        {"tile": (16, 16)},
        {"imagej": True},
        {"ome": True},
        {"imagej": True, "truncate": True},
    ],
)
@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.9])
def test_a_file_cut_short_is_refused(tmp_path, options, share):
    path = tmp_path / "cut.tif"
    tifffile.imwrite(path, noise(6, 64, 64), metadata={"axes": "ZYX"}, **options)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=r"cut\.tif"):
        read_image(path).data.compute()


def test_damaged_lzw_data_never_reach_the_decoder(tmp_path):
    path, pixels = tmp_path / "a.tif", noise(200, 300)
    tifffile.imwrite(path, pixels, compression="lzw")
    np.testing.assert_array_equal(read_image(path).data, pixels)
    with tifffile.TiffFile(path) as file:
        start = file.pages.first.dataoffsets[0]
    data = bytearray(path.read_bytes())
    for codes in [256, 472], [256, 7, 7, 258, 256, 300]:
        bits = "".join(f"{code:09b}" for code in codes).ljust(64, "0")
        data[start : start + 8] = int(bits, 2).to_bytes(8)
        path.write_bytes(data)
        with pytest.raises(ValueError, match="undefined code"):
            read_image(path).data.compute()


def test_what_is_no_image(tmp_path):
    (tmp_path / "notes.tif").write_text("notes")
    tifffile.imwrite(tmp_path / "complex.tif", np.zeros((4, 4), complex))
    for name, cause in [
        ("notes.tif", "not a TIFF"),
        ("missing.tif", "no file"),
        ("complex.tif", "real numbers"),
        ("", "no OME-Zarr"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read_image(tmp_path / name)


def test_a_window_of_a_huge_file_reads_little(tmp_path):
    side, tile, path = 200_000, 1024, tmp_path / "slide.ome.tif"
    count = (-(-side // tile)) ** 2
    last = np.full((tile, tile), 7, "u1")
    tiles = (last if number in (0, count - 1) else None for number in range(count))
    options = {"tile": (tile, tile), "compression": "zlib", "bigtiff": True}
    tifffile.imwrite(path, tiles, shape=(side, side), dtype="u1", **options)
    read_image(path).pixels[0][0, 0]  # Imports are not the subject.
    tracemalloc.start()
    corner = read_image(path).data[-400:, -400:].compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.nansum(corner) == 7 * (side % tile) ** 2
    assert peak < 64 * 2**20


def test_a_relative_path_is_read_by_another_process(tmp_path, monkeypatch):
    pixels = noise(300, 400)
    tifffile.imwrite(tmp_path / "a.tif", pixels, tile=(64, 64))
    monkeypatch.chdir(tmp_path)
    data = read_image("a.tif").data
    data.compute()
    sent = pickle.dumps(data)
    assert len(sent) < pixels.nbytes / 20
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).compute().sum())"
    output = subprocess.check_output([sys.executable, "-c", code], input=sent, cwd=tmp_path.parent)
    assert int(output) == pixels.sum()


def test_a_replaced_file_is_noticed(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise(30, 40))
    sent = pickle.dumps(read_image(tmp_path / "a.tif").data)
    tifffile.imwrite(tmp_path / "a.tif", noise(50, 40))
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(sent).compute()


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_threads_share_a_file(tmp_path, compression):
    path, pixels = tmp_path / "a.ome.tif", noise(40, 130, 140)
    tifffile.imwrite(path, pixels, compression=compression, metadata={"axes": "TYX"})
    np.testing.assert_array_equal(read_image(path).data.compute(num_workers=8), pixels)


def test_a_file_segments_like_its_array(tmp_path):
    pixels, strokes = noise(2, 90, 1200), np.zeros((90, 1200), int)
    pixels[:, :, 1030:] += 80
    strokes[:, 50], strokes[:, 1150] = 1, 2
    tifffile.imwrite(tmp_path / "a.ome.tif", pixels, tile=(32, 32), metadata={"axes": "CYX"})
    image = read_image(tmp_path / "a.ome.tif")
    model = Segmenter("liram").fit(image.data, strokes, image.axes)
    np.testing.assert_array_equal(model.predict(image.data).labels, model.predict(pixels).labels)


def test_a_small_tiff_imports_little(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9))
    code = (
        "import sys; from napari_fuzzyseg.io import read_image;"
        "read_image(sys.argv[1]).data.compute(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.tif"], text=True)
    heavy = {"zarr", "h5py", "numba", "sklearn", "napari", "nd2", "ome_types", "matplotlib"}
    assert not heavy & set(loaded.split())
