import json
import pickle
import shutil
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import zarr
from PIL import Image

from napari_fuzzyseg.cli._info import info
from napari_fuzzyseg.io import read_image

PIXELS = np.random.default_rng(0).integers(0, 60_000, (1, 2, 3, 40, 48), np.uint16)


def attributes(version, **content):
    return {"ome": content | {"version": version}} if version == "0.5" else content


def write_ome_zarr(path, version, pixels=PIXELS):
    axes = [{"name": "t", "type": "time", "unit": "minute"}, {"name": "lambda", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    datasets = [
        {
            "path": f"s{n}",
            "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 4, n, n]}],
        }
        for n in (1, 2)
    ]
    overall = [{"type": "scale", "scale": [1, 1, 250, 250, 250]}]
    group = zarr.create_group(
        path,
        zarr_format=3 if version == "0.5" else 2,
        attributes=attributes(
            version,
            multiscales=[
                {"axes": axes, "datasets": datasets, "coordinateTransformations": overall}
            ],
            omero={"channels": [{"label": "DAPI"}, {"label": "GFP"}]},
        ),
    )
    shards = (1, 1, 1, 32, 32) if version == "0.5" else None
    for n in 1, 2:
        level = pixels[..., ::n, ::n]
        group.create_array(f"s{n}", data=level, chunks=(1, 1, 1, 16, 16), shards=shards)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("packing", ["folder", "content zipped", "folder zipped"])
def test_ome_zarr(tmp_path, version, packing):
    path = tmp_path / "Maus ü #1.OME.ZARR"
    write_ome_zarr(path, version)
    if packing != "folder":
        inside = (path,) if packing == "content zipped" else (tmp_path, path.name)
        path = shutil.make_archive(str(path), "zip", *inside)
    image = read_image(path)
    assert (image.axes, image.channel_names) == ("CZYX", ["DAPI", "GFP"])
    assert image.spacing == {"Z": 1.0, "Y": 0.25, "X": 0.25}
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(image.data)), PIXELS[0])
    np.testing.assert_array_equal(image.levels[1], PIXELS[0, ..., ::2, ::2])
    whole = read_image(path, axes="TCZYX")
    assert (whole.data.shape, whole.time_step) == (PIXELS.shape, 60)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("layout", ["bioformats2raw", "plate"])
def test_zarr_collections_have_scenes(tmp_path, version, layout):
    zarr_format, inner = 3 if version == "0.5" else 2, "A/1/" * (layout == "plate")
    top = {"plate": {"wells": [{"path": "A/1"}]}} if inner else {"bioformats2raw.layout": 3}
    root = zarr.create_group(
        tmp_path, zarr_format=zarr_format, attributes=attributes(version, **top)
    )
    if inner:
        well = {"images": [{"path": "0"}, {"path": "1"}]}
        root.create_group("A/1", attributes=attributes(version, well=well))
    for number in 0, 1:
        write_ome_zarr(tmp_path / f"{inner}{number}", version, PIXELS + number)
    image = read_image(tmp_path, scene=1)
    assert image.scene_names == [f"{inner}0", f"{inner}1"]
    np.testing.assert_array_equal(image.data, PIXELS[0] + 1)


def test_a_plain_zarr_array_is_asked_about(tmp_path):
    zarr.create_array(tmp_path, data=PIXELS[0, 0])
    with pytest.raises(ValueError, match="--axes"):
        read_image(tmp_path)
    np.testing.assert_array_equal(read_image(tmp_path, axes="TYX").data, PIXELS[0, 0])


@pytest.mark.parametrize(
    "codec", [{"compressor": {"id": "pickle"}}, {"compressor": None, "filters": [{"id": "pickle"}]}]
)
def test_a_codec_that_runs_code_is_refused(tmp_path, codec):
    path, witness = tmp_path / "a.zarr", tmp_path / "ran"
    zarr.create_array(path, data=PIXELS[0, 0, 0], zarr_format=2)
    header = json.loads((path / ".zarray").read_text())
    (path / ".zarray").write_text(json.dumps(header | codec))
    (path / "0.0").write_bytes(f"cos\nmkdir\n(V{witness.as_posix()}\ntR.".encode())
    with pytest.raises(ValueError, match="pickle"):
        read_image(path).data.compute()
    assert not witness.exists()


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


def test_a_colour_czi_mosaic_with_scenes(tmp_path):
    czi = pytest.importorskip("pylibCZIrw.czi")
    rgb, path = np.resize(PIXELS, (40, 60, 3)).astype("u1"), tmp_path / "Schnitt ä.CZI"
    with czi.create_czi(str(path)) as writer:
        writer.write(np.zeros((8, 8, 3), "u1"), (500, 500), scene=0)
        for left in 0, 30:
            writer.write(rgb[:, left : left + 30, ::-1].copy(), (left - 100, 7), scene=1)
        writer.write_metadata(scale_x=2e-7, scale_y=2e-7)
    image = read_image(path, scene=1)
    assert (image.axes, image.spacing) == ("YXC", {"Y": 0.2, "X": 0.2})
    np.testing.assert_array_equal(image._pixels[0][5:30, 20:50, :2], rgb[5:30, 20:50, :2])


@pytest.mark.parametrize(
    ("name", "start", "package"),
    [
        ("czi", b"ZISRAWFILE", "pylibCZIrw"),
        ("nd2", b"\xda\xce\xbe\x0a", "nd2"),
        ("lif", b"\x70\0\0\0", "liffile"),
    ],
)
def test_a_vendor_file_without_content_or_reader(tmp_path, monkeypatch, name, start, package):
    path = tmp_path / f"a.{name}"
    path.write_bytes(start + bytes(100))
    with pytest.raises(ValueError, match=path.name):
        read_image(path)
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"napari_fuzzyseg.io._images._readers._{name}", raising=False)
    with pytest.raises(ValueError, match=f"pip install {package}$"):
        read_image(path)


def test_info(tmp_path, capsys):
    write_ome_zarr(tmp_path, "0.5")
    info(tmp_path)
    assert capsys.readouterr().out.splitlines()[1:] == [
        "Format      OME-Zarr",
        "Axes        CZYX",
        "Shape       C 2, Z 3, Y 40, X 48",
        "Type        uint16",
        "Pixel size  Z 1, Y 0.25, X 0.25 micrometres",
        "Channels    2 (DAPI, GFP)",
        "Levels      3 x 40 x 48, 3 x 20 x 24",
    ]
