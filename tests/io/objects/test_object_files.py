import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from roifile import ROI_TYPE, roiread

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg.io import read_image, read_strokes, write_objects
from napari_fuzzyseg.io._objects._rois import _encoded
from napari_fuzzyseg.objects import Outline, find_objects

NAME = '="cell"'


@pytest.fixture(scope="module")
def model():
    image = np.tile(np.arange(40) % 20 >= 10, (40, 1)).astype(np.uint8) * 200
    strokes = (image // 200 + 1) * (np.arange(40) % 10 % 3 == 0)
    return Segmenter().fit(image, strokes, class_names={2: NAME}, class_colors={2: "#10c0ff"})


@pytest.fixture(scope="module")
def movie():
    """In the first frame a ring; in the second an arch, whose legs are apart in the lower plane."""
    pixels = np.zeros((2, 3, 50, 70), np.uint8)
    pixels[0, 0, 5:45, 10:50] = pixels[1, 1:, 10:30, 5:65] = 200
    pixels[0, 0, 18:32, 23:37] = pixels[1, 2, :, 25:45] = 0
    return pixels


@pytest.fixture(scope="module")
def objects(model, movie):
    calibration = Calibration({"T": 5, "Z": 2, "Y": 0.5, "X": 0.5}, {"X": 100})
    found = find_objects(model.predict(movie, "TZYX"), 2, splitting=0, calibration=calibration)
    assert len(found) == 2
    return found


@pytest.mark.filterwarnings("ignore:The ROIs")
@pytest.mark.parametrize("ending", ["geojson", "zip"])
def test_outlines_keep_holes_planes_and_time(objects, movie, tmp_path, ending):
    tifffile.imwrite(tmp_path / "a.tif", movie, imagej=True, metadata={"axes": "TZYX"})
    path = write_objects(objects, tmp_path / f"a.{ending}")
    filled = read_strokes(path, read_image(tmp_path / "a.tif")).labels
    np.testing.assert_array_equal(np.asarray(filled) > 0, objects.labels > 0)


def test_geojson_as_qupath_reads_it(objects, tmp_path):
    ring, top, legs = json.loads(write_objects(objects, tmp_path / "a.geojson").read_text())[
        "features"
    ]
    assert "plane" not in ring["geometry"] and len(ring["geometry"]["coordinates"]) == 2
    assert all(own[0] == own[-1] for own in ring["geometry"]["coordinates"])
    assert legs["geometry"]["type"] == "MultiPolygon"
    assert legs["geometry"]["plane"] == {"c": -1, "z": 2, "t": 1}
    properties = top["properties"]
    assert (properties["objectType"], properties["name"]) == ("detection", "2")
    assert properties["classification"] == {"name": NAME, "color": [16, 192, 255]}
    assert properties["measurements"]["volume_um3"] == objects.table().volume_um3[1]


def test_rois_as_imagej_reads_them(objects, tmp_path):
    rois = roiread(write_objects(objects, tmp_path / "a.zip"))
    places = [(roi.name, roi.z_position, roi.t_position, roi.composite) for roi in rois]
    assert places == [("1-z1", 1, 1, True), ("2-z2", 2, 2, False), ("2-z3", 3, 2, True)]
    assert (
        rois[1].roitype == ROI_TYPE.TRACED and rois[1].hexcolor(rois[1].stroke_color) == "#10c0ff"
    )
    far = np.array([(0, 0), (5, 0), (5, 5), (0, 5)]) + 70_000
    roi = rois[0].frombytes(_encoded(Outline(1, 0, 0, [[far]]), "1", (0, 0), "#000000"))
    np.testing.assert_array_equal(roi.coordinates(multi=True)[0][:4], far)


@pytest.mark.parametrize("ending", ["ome.tif", "ome.zarr"])
def test_the_label_image_has_the_calibration(objects, tmp_path, ending):
    image = read_image(write_objects(objects, tmp_path / f"a.{ending}"))
    np.testing.assert_array_equal(image.data, objects.labels)
    assert image.calibration.spacing == objects.calibration.spacing


def test_the_table_keeps_text_as_text(objects, tmp_path):
    table = pd.read_csv(write_objects(objects, tmp_path / "a.CSV", source="+a.tif"))
    assert table.loc[0, ["image", "class"]].tolist() == ["'+a.tif", f"'{NAME}"]
    numbers = objects.table().drop(columns=["image", "class"])
    pd.testing.assert_frame_equal(table[list(numbers)], numbers)


def test_no_objects_give_files_that_open(model, tmp_path):
    none = find_objects(model.predict(np.zeros((30, 30), np.uint8)), 2)
    table = pd.read_csv(write_objects(none, tmp_path / "a.csv"))
    assert table.empty and list(table) == list(none.table())
    assert json.loads(write_objects(none, tmp_path / "a.geojson").read_text())["features"] == []
    assert roiread(write_objects(none, tmp_path / "a.zip")) == []


@pytest.mark.parametrize("ending", ["csv", "geojson", "zip"])
def test_a_cancelled_export_keeps_the_earlier_file(objects, tmp_path, ending):
    def cancel(share):
        if share > 0.5:
            raise InterruptedError

    path = tmp_path / f"a.{ending}"
    path.write_text("earlier")
    with pytest.raises(InterruptedError):
        write_objects(objects, path, progress=cancel)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_an_unknown_ending_is_refused(objects, tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.ome\.tif"):
        write_objects(objects, tmp_path / "a.xlsx")


def test_rois_of_a_plain_movie_name_their_frame(model, movie, tmp_path):
    found = find_objects(model.predict(movie.max(axis=1), "TYX"), 2, splitting=0)
    rois = roiread(write_objects(found, tmp_path / "a.zip"))
    places = [(roi.name, roi.z_position, roi.t_position) for roi in rois]
    assert places == [("00001-frame-00001", 0, 1), ("00002-frame-00002", 0, 2)]
