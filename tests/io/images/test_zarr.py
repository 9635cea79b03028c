import json
import pickle
import shutil

import numpy as np
import pytest
import zarr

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
    with pytest.raises(ValueError, match="Give the folder"):
        read_image(tmp_path / "zarr.json")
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


def write_plane(path, pyramid, **more):
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    pyramids = [{"axes": axes, "datasets": [{"path": "0"}]} | pyramid]
    group = zarr.create_group(path, attributes=attributes("0.5", multiscales=pyramids, **more))
    group.create_array("0", data=PIXELS[0, 0, 0])
    group.create_array("1", data=PIXELS[0, 0, 0, ::2, ::2])
    return path


def placed(*steps):
    return {"coordinateTransformations": [{"type": kind, kind: value} for kind, value in steps]}


def test_transformations_are_applied_in_their_order(tmp_path, quietly):
    levels = [{"path": "1"} | placed(("scale", [4, 6]))]
    levels.append({"path": "0"} | placed(("scale", [2, 3]), ("translation", [10, -20])))
    overall = placed(("scale", [0.5, 0.5]), ("translation", [1, 1]))
    omero = {"channels": [{"color": "00FF80"}]}
    image = quietly(write_plane(tmp_path, {"datasets": levels} | overall, omero=omero))
    assert (image.spacing, image.position) == ({"Y": 1, "X": 1.5}, {"Y": 6, "X": -9})
    assert (image.data.shape, image.channel_colors) == ((40, 48), ["#00ff80"])


def test_a_scale_without_a_unit_is_no_size(tmp_path):
    levels = [{"path": "0"} | placed(("scale", [2, 3]), ("translation", [10, 0]))]
    found = read_image(write_plane(tmp_path, {"axes": ["y", "x"], "datasets": levels})).calibration
    assert (found.spacing, found.position) == ({}, {})
    assert (found.unitless_spacing, found.unitless_position) == ({"Y": 2, "X": 3}, {"Y": 10})


def test_a_unit_without_a_scale_that_can_be_read_is_no_size(tmp_path, quietly):
    assert quietly(write_plane(tmp_path / "a", {})).spacing == {}
    levels = [{"path": "0"} | placed(("affine", [[0, 2, 0], [2, 0, 0]]))]
    with pytest.warns(UserWarning, match=r"not supported \(affine\)"):
        assert read_image(write_plane(tmp_path / "b", {"datasets": levels})).spacing == {}


def test_coordinate_systems_and_sequences(tmp_path):
    axes = [{"name": name, "type": "space", "unit": "nanometer"} for name in "yx"]
    systems = [{"name": "array", "axes": ["a", "b"]}, {"name": "world", "axes": axes}]
    steps = placed(("scale", [2, 3]), ("translation", [4, 5]))["coordinateTransformations"]
    sequence = {"type": "sequence", "output": "world", "transformations": steps}
    levels = [{"path": "0", "coordinateTransformations": [sequence]}]
    image = read_image(write_plane(tmp_path, {"coordinateSystems": systems, "datasets": levels}))
    assert (image.spacing["X"], image.position["X"]) == (0.003, 0.005)


@pytest.mark.parametrize(("version", "axes"), [("0.1", {}), ("0.3", {"axes": list("tczyx")})])
def test_early_versions_and_labels(tmp_path, quietly, version, axes):
    pyramids = {"multiscales": [{"version": version, "datasets": [{"path": "0"}]} | axes]}
    group = zarr.create_group(tmp_path, zarr_format=2, attributes=pyramids)
    group.create_array("0", data=PIXELS)
    labels = group.create_group("labels", attributes={"labels": ["cells"]})
    labels.create_group("cells", attributes=pyramids).create_array("0", data=PIXELS[:, :1] % 3)
    assert (quietly(tmp_path).axes, quietly(tmp_path).spacing) == ("CZYX", {})
    for inner in "labels", "labels/cells":
        np.testing.assert_array_equal(quietly(tmp_path / inner).data, PIXELS[0, 0] % 3)


def test_a_plates_fields_are_named_for_their_wells(tmp_path):
    plate = {"wells": [{"path": "A/1"}, {"path": "B/1"}]}
    root = zarr.create_group(tmp_path, attributes=attributes("0.5", plate=plate))
    root.create_group("OME", attributes=attributes("0.5", series=["B/1/0", "A/1/0"]))
    images = "".join(f'<Image Name="{n}"><Pixels PhysicalSizeX="{n}0"/></Image>' for n in "75")
    (tmp_path / "OME/METADATA.ome.xml").write_text(f"<OME>{images}</OME>")
    for well in "A/1", "B/1":
        root.create_group(well, attributes=attributes("0.5", well={"images": [{"path": "0"}]}))
        write_plane(tmp_path / well / "0", {})
    image = read_image(tmp_path, scene="7")
    assert (image.scene_names[image.scene], image.spacing) == ("B/1/0", {"X": 70})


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
