"""Pixel size, position and channels come from each maker's own field."""

import io
import re
import struct

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_fuzzyseg.io import read_image

PLANE = np.arange(48 * 64, dtype="u2").reshape(48, 64)
PRINT = {"resolution": (3000, 3000), "resolutionunit": "inch", "metadata": None}


@pytest.mark.parametrize(
    ("unit", "resolution", "tag", "size"),
    [
        ("\\u00C5", 4, "none", 2.5e-5),
        ("\\u212B", 4, "none", 2.5e-5),
        ("\\u03BCm", 2, "none", 0.5),
        ("microns", 2, "none", 0.5),
        ("mm", 1, "none", 1000),
        ("cm", 118, "centimeter", 84.7458),
        ("cm", 118.11, "centimeter", None),
        ("inch", 300, "inch", None),
        ("inches", 72, "none", None),
        ("pixel", 2, "none", None),
        ("um", 20_000, "centimeter", 0.5),
    ],
)
def test_imagej_units(tmp_path, unit, resolution, tag, size):
    text = f"ImageJ=1.54f\nunit={unit}\n"
    options = {"resolution": (resolution, resolution), "resolutionunit": tag, "metadata": None}
    tifffile.imwrite(tmp_path / "a.tif", PLANE, description=text, **options)
    assert read_image(tmp_path / "a.tif").spacing.get("X") == (
        size and pytest.approx(size, rel=1e-5)
    )


@pytest.mark.parametrize(
    ("version", "unit", "depth"), [("1.54f", "um", 1), ("1.54f", "nm", None), ("1.11a", "um", None)]
)
def test_a_z_step_that_imagej_leaves_out(tmp_path, version, unit, depth):
    path, metadata = tmp_path / "a.tif", {"axes": "ZYX", "unit": unit}
    tifffile.imwrite(path, np.stack([PLANE] * 2), imagej=True, resolution=(2, 2), metadata=metadata)
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("1.11a", version))
    assert read_image(path).spacing.get("Z") == depth


def test_imagej_origin_and_colours(tmp_path):
    tables = [np.outer(color, np.arange(256)).astype("u1") for color in ([1, 0, 1], [0, 1, 0])]
    metadata = {"axes": "CYX", "unit": "um", "xorigin": -10, "yorigin": 4, "LUTs": tables}
    tifffile.imwrite(
        tmp_path / "a.tif", np.stack([PLANE] * 2), imagej=True, resolution=(2, 2), metadata=metadata
    )
    found = read_image(tmp_path / "a.tif").calibration
    assert (found.position, found.channel_colors) == ({"Y": -2, "X": 5}, ["#ff00ff", "#00ff00"])


@pytest.mark.parametrize(("times", "step"), [([0, 2.01, 4], 2), ([0, 2, 60], None)])
def test_ome_position_colours_and_times(tmp_path, times, step):
    planes = {"PositionX": [1.5] * 3, "PositionXUnit": ["mm"] * 3, "PositionY": [7] * 3}
    metadata = {"axes": "TYX", "PhysicalSizeX": 2, "PhysicalSizeY": 2}
    metadata |= {"Plane": planes | {"DeltaT": times}, "Channel": {"Color": [-16776961]}}
    tifffile.imwrite(
        tmp_path / "a.ome.tif", np.stack([PLANE] * 3), photometric="minisblack", metadata=metadata
    )
    image = read_image(tmp_path / "a.ome.tif")
    assert image.position == {"X": 1500}  # Y is in the stage's own unknown unit.
    assert (image.time_step, image.channel_colors) == (step, ["#ff0000"])


def test_a_paint_program_states_no_pixel_size(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PLANE, software="Adobe Photoshop 25.0", **PRINT)
    assert read_image(tmp_path / "a.tif").spacing == {}


@pytest.mark.parametrize(("state", "spacing"), [("on", {"Y": 0.4, "X": 0.3}), ("off", {})])
def test_metaxpress(tmp_path, state, spacing):
    stated = [("state", "bool", state), ("x", "float", 0.3), ("y", "float", 0.4)]
    stated.append(("units", "string", "um"))
    items = "".join(
        f'<prop id="spatial-calibration-{k}" type="{t}" value="{v}"/>' for k, t, v in stated
    )
    text = f"<MetaData><PlaneInfo>{items}</PlaneInfo></MetaData>"
    tifffile.imwrite(tmp_path / "a.tif", PLANE, description=text, software="MetaSeries", **PRINT)
    assert read_image(tmp_path / "a.tif").spacing == spacing


def test_fei_pixel_size_and_data_bar(tmp_path):
    text = "[Scan]\r\nPixelWidth=2e-9\r\nPixelHeight=3e-9\r\n[Image]\r\nResolutionY=40\r\n"
    tifffile.imwrite(tmp_path / "a.tif", PLANE, extratags=[(34682, "s", 0, text)], **PRINT)
    with pytest.warns(UserWarning, match="data bar in its last 8 rows"):
        assert read_image(tmp_path / "a.tif").spacing == {"Y": 0.003, "X": 0.002}


@pytest.mark.parametrize(
    "text", ["AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 5 nm", "AP_WIDTH\r\nWidth = 320 nm"]
)
def test_zeiss_sem(tmp_path, text):
    tifffile.imwrite(tmp_path / "a.tif", PLANE, extratags=[(34118, "s", 0, text)], **PRINT)
    assert read_image(tmp_path / "a.tif").spacing == {"Y": 0.005, "X": 0.005}


def test_a_makers_field_that_is_damaged_leaves_the_size_unknown(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PLANE, extratags=[(34118, "s", 0, "AP_WD\r\n")], **PRINT)
    with pytest.warns(UserWarning, match="pixel size is unknown"):
        assert read_image(tmp_path / "a.tif").spacing == {}


@pytest.mark.parametrize(("unit", "sizes"), [("nm", {"Y": 0.004, "X": 0.002}), ("1/nm", {})])
def test_gatan(tmp_path, unit, sizes):
    tags = [(65003, "s", 0, unit), (65004, "s", 0, unit), (65009, "d", 1, 2), (65010, "d", 1, 4)]
    tifffile.imwrite(tmp_path / "a.tif", PLANE, extratags=tags, **PRINT)
    assert read_image(tmp_path / "a.tif").spacing == sizes


@pytest.mark.parametrize(("mode", "sizes"), [("MAG", {"Y": 0.005, "X": 0.005}), ("DIFF", {})])
def test_a_jeol_resolution_is_the_detectors(tmp_path, mode, sizes):
    text = (
        "<TemReporter><Eos><EosMode>eosTEM</EosMode></Eos><ImageFormingSystem>"
        f"<ModeString>{mode}</ModeString><SelectorValue>2000</SelectorValue>"
        "</ImageFormingSystem></TemReporter>"
    )
    options = PRINT | {"resolution": (2540, 2540), "description": text}
    tifffile.imwrite(tmp_path / "a.tif", PLANE, **options)
    assert read_image(tmp_path / "a.tif").spacing == sizes


def test_a_philips_slide(tmp_path, noise):
    levels = "".join(
        '<DataObject ObjectType="PixelDataRepresentation"><Attribute Name="DICOM_PIXEL_SPACING">'
        f'"{0.00025 * step}" "{0.0005 * step}"</Attribute></DataObject>'
        for step in (1, 2)
    )
    text = f'<?xml version="1.0"?><DataObject><Attribute><Array>{levels}</Array></Attribute>'
    rgb, options = noise(64, 96, 3, dtype="u1"), PRINT | {"tile": (16, 16)}
    with tifffile.TiffWriter(tmp_path / "a.tiff") as writer:
        writer.write(rgb, software="Philips DP v1.0", description=f"{text}</DataObject>", **options)
        writer.write(rgb[::2, ::2], subfiletype=1, **options)
    image = read_image(tmp_path / "a.tiff")
    assert (image.spacing, len(image.levels)) == ({"Y": 0.25, "X": 0.5}, 2)
    assert_array_equal(image.data, rgb)


def test_imagejs_calibration_of_intensities_is_mentioned(tmp_path):
    signed = {"cf": 0, "c0": -32768.0, "c1": 1.0}
    tifffile.imwrite(tmp_path / "a.tif", PLANE, imagej=True, metadata=signed)
    with pytest.warns(UserWarning, match="calibration of its intensities"):
        assert_array_equal(read_image(tmp_path / "a.tif").data, PLANE)


def test_an_aperio_slide(tmp_path, noise, quietly):
    path, rgb = tmp_path / "a.svs", noise(128, 192, 3, dtype="u1")
    with tifffile.TiffWriter(path) as writer:
        options = {"metadata": None, "description": "Aperio Image Library\r\n|MPP = 0,2520|"}
        writer.write(rgb, tile=(32, 32), **options)
        writer.write(rgb[::8, ::8], **options)
        writer.write(rgb[::4, ::4], tile=(32, 32), **options)
        writer.write(rgb[:20, :20], subfiletype=1, **options)
    image = quietly(path)
    assert (image.axes, image.is_rgb, image.spacing) == ("YXC", True, {"Y": 0.252, "X": 0.252})
    assert [level.shape for level in image.levels] == [(128, 192, 3), (32, 48, 3)]
    assert_array_equal(image.levels[1], rgb[::4, ::4])


def test_an_akoya_slide(tmp_path, noise, quietly):
    path, pixels = tmp_path / "a.qptiff", noise(3, 64, 96)
    notes = ["<Name>DAPI</Name><Biomarker>--</Biomarker>", "<Name>Opal 520</Name>"]
    notes.append("<Name>Cy5</Name><Biomarker>CD8</Biomarker>")
    with tifffile.TiffWriter(path) as writer:

        def write(plane, note, **options):
            tag = "PerkinElmer-QPI-ImageDescription"
            text = f'<?xml version="1.0" encoding="utf-16"?>\r\n<{tag}>{note}</{tag}>'
            writer.write(
                plane, description=text, software="PerkinElmer-QPI", metadata=None, **options
            )

        for shrink in 1, 2:
            size = {"resolution": (2e4 / shrink,) * 2, "resolutionunit": "centimeter"}
            kind = f"<ImageType>{'Full' if shrink == 1 else 'Reduced'}Resolution</ImageType>"
            for c, note in enumerate(notes):
                note = f"{kind}{note}<Color>{c},0,255</Color>"
                write(pixels[c, ::shrink, ::shrink], note, tile=(16, 16), **size)
            side = "Thumbnail" if shrink == 1 else "Overview"
            write(noise(8, 9, 3, dtype="u1"), f"<ImageType>{side}</ImageType>")
    image = quietly(path)
    assert (image.channel_names, image.spacing["X"]) == (["DAPI", "Opal 520", "CD8"], 0.5)
    assert image.channel_colors == ["#0000ff", "#0100ff", "#0200ff"]
    assert_array_equal(image.levels[1], pixels[:, ::2, ::2])


def test_a_hamamatsu_slide(tmp_path, noise, quietly):
    path, rgb = tmp_path / "a.ndpi", noise(2, 128, 192, 3, dtype="u1")
    with tifffile.TiffWriter(path) as writer:
        for shrink, z in (1, 0), (1, 1), (2, 0), (2, 1), (-1, 0):
            tags = [(65420, "I", 1, 1), (65421, "f", 1, shrink), (65424, "i", 1, 1500 * z)]
            tags.append((271, "s", 0, "Hamamatsu"))
            plane = rgb[z, ::shrink, ::shrink] if shrink > 0 else rgb[0, :20, :70]
            size = {"resolution": (4e4 / abs(shrink),) * 2, "resolutionunit": "centimeter"}
            writer.write(plane, extratags=tags, metadata=None, **size)
    image = quietly(path)
    assert (image.axes, image.spacing) == ("ZYXC", {"Z": 1.5, "Y": 0.25, "X": 0.25})
    assert_array_equal(image.levels[1], rgb[:, ::2, ::2])


def test_a_hamamatsu_jpeg_is_read_between_its_restart_markers(tmp_path, noise, quietly):
    """A level is one JPEG, and a tag lists where it can be entered. Offsets have 64 bits."""
    packed = io.BytesIO()
    picture = Image.fromarray(noise(32, 128, 3, dtype="u1"))
    picture.save(packed, "jpeg", subsampling=0, restart_marker_blocks=8)
    jpeg = packed.getvalue()
    starts = [jpeg.index(b"\xff\xda") + 14]
    starts += [found.end() for found in re.finditer(rb"\xff[\xd0-\xd7]", jpeg)]
    values = b"Hamamatsu\0" + struct.pack(f"<2I3H{len(starts)}I", 40_000, 1, 8, 8, 8, *starts)
    start = 12 + len(values)
    tags = [(256, 4, 1, 128), (257, 4, 1, 32), (258, 3, 3, 30), (259, 3, 1, 7), (262, 3, 1, 6)]
    tags += [(271, 2, 10, 12), (273, 4, 1, start), (277, 3, 1, 3), (278, 4, 1, 32)]
    tags += [(279, 4, 1, len(jpeg)), (282, 5, 1, 22), (283, 5, 1, 22), (296, 3, 1, 3)]
    tags += [(65420, 4, 1, 1), (65426, 4, len(starts), 36)]
    page = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
    head = b"II*\0" + struct.pack("<Q", start + len(jpeg))
    (tmp_path / "a.ndpi").write_bytes(head + values + jpeg + page + bytes(8 + 4 * len(tags)))
    image = quietly(tmp_path / "a.ndpi")
    assert (image.is_rgb, image.spacing["X"], image.pixels[0].chunks) == (True, 0.25, (8, 64, 3))
    whole = np.array(Image.open(packed), int)
    np.testing.assert_allclose(image.pixels[0][5:20, 60:100], whole[5:20, 60:100], atol=2)


def test_zeiss_lsm(tmp_path, noise, quietly):
    pixels, info = noise(2, 3, 16, 20, dtype="u1"), np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    stated = {"MagicNumber": 67127628, "StructureSize": info.nbytes, "DimensionChannels": 3}
    stated |= {"DimensionX": 20, "DimensionY": 16, "DimensionZ": 2, "DimensionTime": 1}
    for key, value in (
        stated | {"VoxelSizeX": 2e-7, "VoxelSizeY": 2e-7, "VoxelSizeZ": 1e-6}
    ).items():
        info[key] = value
    options = {"photometric": "rgb", "planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter(tmp_path / "a.lsm") as writer:
        for z, plane in enumerate(pixels):
            tags = [(34412, "B", info.nbytes, info.tobytes())] * (z == 0)
            writer.write(plane, extratags=tags, **options)
            writer.write(plane[:, :4, :5], subfiletype=1, **options)
    image = quietly(tmp_path / "a.lsm")
    assert (image.axes, image.is_rgb) == ("ZCYX", False)
    assert image.spacing == {"Z": 1, "Y": 0.2, "X": 0.2}
    assert_array_equal(image.data, pixels)
