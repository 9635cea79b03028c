"""Pixel size, time step, position and names, from the source to every output and back."""

import json
import random

import numpy as np
import ome_types
import pytest
import tifffile
import zarr

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg.cli import main
from napari_fuzzyseg.io import OUTPUTS, read_image, read_record, write_label_image, write_result

PIXELS = np.random.default_rng(0).integers(0, 255, (2, 2, 3, 9, 11), np.uint8)  # TCZYX
FORMATS = {"tiff": ".ome.tif", "zarr": ".ome.zarr"}

pytestmark = pytest.mark.filterwarnings("ignore:.*pixel size")


def stated_in(path):
    """Steps and position, as other people's readers find them."""
    if path.is_dir():
        (image,) = json.loads((path / "zarr.json").read_text())["attributes"]["ome"]["multiscales"]
        scale, shift = (t[t["type"]] for t in image["datasets"][0]["coordinateTransformations"])
        axes = {axis["name"].upper(): i for i, axis in enumerate(image["axes"]) if "unit" in axis}
        return {a: scale[i] for a, i in axes.items()}, {a: shift[i] for a, i in axes.items()}
    pixels = ome_types.from_tiff(path, validate=False).images[0].pixels
    steps = {axis: getattr(pixels, f"physical_size_{axis.lower()}") for axis in "ZYX"}
    steps["T"], places = pixels.time_increment, {}
    for plane in pixels.planes[:1]:
        places = {axis: getattr(plane, f"position_{axis.lower()}") for axis in "ZYX"}
        places["T"] = plane.delta_t
    return tuple({a: v for a, v in found.items() if v is not None} for found in (steps, places))


def nonzero(position):
    return {axis: at for axis, at in position.items() if at}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("seed", range(10))
def test_the_round_trip(model, tmp_path, format, seed):
    rng = random.Random(seed)
    axes = rng.choice(["CYX", "CZYX", "TCYX", "TCZYX"])
    pixels = PIXELS[tuple(slice(None) if axis in axes else 0 for axis in "TCZYX")]
    known = "".join(part for part in ("T", "Z", "YX") if part in axes and rng.random() < 0.7)
    spacing = {axis: rng.choice([1.0, 10 ** rng.uniform(-5, 4)]) for axis in known}
    position = {axis: rng.uniform(-1e5, 1e5) for axis in known if seed % 3}
    calibration = Calibration(spacing, position, ["DAPI <1>", "=Größe"])
    result = model.predict(pixels, axes)
    paths = write_result(
        result, tmp_path, "a", outputs=OUTPUTS, format=format, calibration=calibration
    )
    objects = tmp_path / f"a_objects{FORMATS[format]}"
    for path in *paths, write_label_image(result.labels, result.axes, objects, calibration):
        steps, places = stated_in(path)
        assert (steps, nonzero(places)) == (spacing, position)
        assert Calibration(**read_record(path)["calibration"]) == calibration
        again = read_image(path).calibration
        assert again.spacing == pytest.approx(spacing)
        assert nonzero(again.position) == pytest.approx(position)


def test_each_plane_and_level_lies_in_its_place(model, tmp_path):
    pixels = np.resize(PIXELS, (2, 2, 3, 9, 300))
    calibration = Calibration({"T": 30, "Y": 0.5, "X": 0.5}, {"T": 5, "Z": 7, "X": -100})
    options = {"outputs": "uncertainty", "calibration": calibration}
    (path,) = write_result(model.predict(pixels, "TCZYX"), tmp_path, "a", **options)
    planes = ome_types.from_tiff(path, validate=True).images[0].pixels.planes
    assert [(plane.delta_t, plane.position_z, plane.position_x) for plane in planes] == [
        (time, depth, -100) for time in (5, 35) for depth in (7, None, None)
    ]
    (path,) = write_result(model.predict(pixels, "TCZYX"), tmp_path, "a", format="zarr", **options)
    level = zarr.open_group(path).attrs["ome"]["multiscales"][0]["datasets"][1]
    assert level["coordinateTransformations"][1]["translation"] == [5, 7, 0.25, -99.75]


@pytest.fixture
def source(tmp_path):
    metadata = {"axes": "TCYX", "PhysicalSizeX": 1.0, "PhysicalSizeY": 1.0, "TimeIncrement": 30.0}
    metadata["Plane"] = [{"PositionX": 20.0, "PositionXUnit": "µm"}] * 4
    metadata["Channel"] = {"Name": ["DAPI", "GFP"]}
    tifffile.imwrite(tmp_path / "source.ome.tif", PIXELS[:, :, 0], metadata=metadata)
    return read_image(tmp_path / "source.ome.tif")


def test_python_and_the_command_write_the_same(model, source, tmp_path):
    model.save(tmp_path / "model")
    assert main(["predict", str(tmp_path / "model"), str(source.path), "-o", str(tmp_path)]) == 0
    result = model.predict(source.data, source.axes)
    paths = [tmp_path / "source_labels.ome.tif"]
    for stem, given in ("image", source), ("path", str(source.path)):
        paths += write_result(result, tmp_path, stem, outputs="labels", source=given)
    for path in paths:
        steps, places = stated_in(path)
        assert (steps, nonzero(places)) == ({"T": 30, "Y": 1, "X": 1}, {"X": 20})
        assert read_record(path)["calibration"]["channel_names"] == ["DAPI", "GFP"]


def test_which_sizes_go_first(model, source, tmp_path):
    def written(pixels=source.data, given=None, **options):
        result = model.predict(pixels, source.axes, given)
        return stated_in(write_result(result, tmp_path, "a", outputs="labels", **options)[0])[0]

    assert written() == {}
    assert written(given={"X": 2, "T": 4}) == {"T": 4, "Y": 2, "X": 2}
    assert written(given={"X": 2}, source=source) == {"T": 30, "Y": 2, "X": 2}
    assert written(given={"X": 2}, spacing={"X": 3}) == {"Y": 3, "X": 3}
    assert written(given={"X": 2}, calibration=Calibration({"T": 9})) == {"T": 9}
    assert written(source.data[..., ::2, ::2], source=source) == {}


def test_of_several_scenes_none_is_guessed(model, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for size in 0.5, 2.0:
            metadata = {"axes": "CYX", "PhysicalSizeX": size, "PhysicalSizeY": size}
            file.write(PIXELS[0, :, 0], metadata=metadata)
    second = read_image(tmp_path / "a.ome.tif", scene=1)
    for source, sizes in (second.path, {}), (second, {"Y": 2, "X": 2}):
        (path,) = write_result(
            model.predict(second.data), tmp_path, "b", outputs="labels", source=source
        )
        assert stated_in(path)[0] == sizes


@pytest.mark.parametrize("format", FORMATS)
def test_a_rotation_is_recorded_and_the_rest_is_kept(model, tmp_path, format):
    affine = [[1, 0, 0, 0], [0, 0.3, -0.8, 10], [0, 0.4, 0.6, 20], [0, 0, 0, 1]]
    result = model.predict(PIXELS[0], "CZYX")
    (path,) = write_result(
        result, tmp_path, "a", outputs="labels", format=format, spacing={"X": 1}, affine=affine
    )
    assert stated_in(path) == (pytest.approx({"Y": 0.5, "X": 1}), {"Y": 10, "X": 20})
    assert read_record(path)["affine"] == {"axes": "ZYX", "matrix": affine}


def test_a_scale_without_a_unit_places_the_result_and_is_no_size(model, tmp_path):
    calibration = Calibration(unitless_spacing={"Y": 4, "X": 4}, unitless_position={"X": 40})
    options = {"outputs": "labels", "format": "zarr", "calibration": calibration}
    result = model.predict(PIXELS[0, :, 0])
    (path,) = write_result(result, tmp_path, "a", **options)
    assert read_image(path).calibration == calibration and stated_in(path) == ({}, {})
    (path,) = write_result(result, tmp_path, "a", spacing={"X": 0.5}, **options)
    assert stated_in(path) == ({"Y": 0.5, "X": 0.5}, {"Y": 0, "X": 5})
