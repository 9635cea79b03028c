"""Measuring the image in view, without a window."""

import json
import math
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage.draw import disk

from napari_fuzzyseg import io
from napari_fuzzyseg._workbench import AREAS, COUNTS, OBJECTS, Region, frame_with_size, meaning_of
from napari_fuzzyseg.objects import find_objects

DISCS = {(0, 80): 8, (20, 20): 6, (24, 60): 9, (50, 30): 12}  # in the order of their numbers
LEFT = Region("left", ((-1, -1), (-1, 45), (70, 45), (70, -1)))
EMPTY = Region("empty", ((45, 60), (45, 90), (65, 90), (65, 60)))


@pytest.fixture
def cells():
    image = np.random.default_rng(0).normal(40, 4, (70, 96))
    for centre, radius in DISCS.items():
        image[disk(centre, radius, shape=image.shape)] += 140
    return image.astype(np.uint8)


@pytest.fixture
def session(blank, picture_of, cells):
    blank.images.put(picture := picture_of(cells, "YX"))
    blank.strokes.restyle(1, "Background")
    picture.strokes[34:36, 2:94] = picture.strokes[36:68, 43:45] = 1
    blank.paint(np.s_[49:52, 20:41], 2)
    blank.wait()
    return blank


def finish(session):
    session.wait(lambda: not session.measuring.busy)
    assert not session.measuring.status.is_problem, session.measuring.status.message
    return session.measuring


def measure(session):
    session.measuring.start()
    return finish(session)


def test_the_tables_are_those_of_a_script_with_the_same_strokes(session, cells):
    model = session.training.segmenter
    session.paint(np.s_[50:56, 70:76], 2)  # on the background: only the stroke makes it an object
    session.use_model(model)
    session.measuring.choices.choose(threshold=0.6, max_size=300, exclude_edge=True)
    measuring = measure(session)
    result = session.training.segmenter.predict(cells, strokes=session.images.current.strokes)
    expected = find_objects(result, 2, threshold=0.6, max_size=300, exclude_edge=True)
    pd.testing.assert_frame_equal(measuring.tables[OBJECTS].frame, expected.table(image="image"))
    np.testing.assert_array_equal(measuring.label_levels()[0], expected.labels)
    assert measuring.label_levels()[0][52, 72] and not measuring.label_levels()[0][50, 30]
    areas = measuring.tables[AREAS].frame
    assert areas["pixels"].tolist() == [row["pixels"] for row in io.measure(result)]


def test_a_table_says_when_it_is_out_of_date_and_cannot_be_saved(session, tmp_path):
    measuring = measure(session)
    session.strokes.add_class()
    session.results.choose("labels")
    assert measuring.outdated is None
    session.paint(np.s_[2:4, 2:9], 1)
    assert measuring.outdated == "the strokes have changed"
    for refused in (
        lambda: measuring.copy(AREAS),
        lambda: measuring.save_table(OBJECTS, tmp_path / "a.csv"),
        lambda: measuring.save_objects(tmp_path / "a.zip"),
    ):
        with pytest.raises(ValueError, match="out of date"):
            refused()
    session.strokes.undo()
    assert measuring.outdated is None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda s: s.training.configure(soften=True), "model"),
        (lambda s: s.use_model(s.training.segmenter), "model"),
        (lambda s: s.results.show_model_alone(True), "model"),
        (lambda s: s.strokes.restyle(2, "nuclei"), "classes"),
        (lambda s: s.measuring.choices.choose(splitting=0), "options"),
    ],
)
def test_each_change_is_noticed(session, change, reason):
    measuring = measure(session)
    change(session)
    assert reason in measuring.outdated


def test_strokes_count_before_they_are_trained_on_and_also_if_painted_meanwhile(session):
    session.training.set_live(False)
    session.paint(np.s_[58:64, 70:76], 2)
    measuring = measure(session)
    assert measuring.label_levels()[0][60, 72] and measuring.outdated is None
    measuring.start()
    session.paint(np.s_[2:4, 2:9], 1)
    assert finish(session).outdated == "the strokes have changed"


def test_another_image_clears_the_tables_and_drops_a_measurement_under_way(
    session, picture_of, cells
):
    measure(session).start()
    session.images.put(picture_of(cells[::-1].copy(), "YX"))
    assert finish(session).tables == {} and session.measuring.summary() == ""


def test_regions_get_their_own_figures_and_an_empty_one_counts_zero(session):
    measuring = measure(session)
    measuring.use_regions([LEFT, EMPTY, LEFT])
    assert measuring.outdated == "the regions have changed"
    assert finish(session).outdated is None
    counts = measuring.tables[COUNTS].frame
    assert counts[["region", "objects"]].values.tolist() == [
        ["left (1)", 2],
        ["empty", 0],
        ["left (3)", 2],
    ]
    assert measuring.tables[AREAS].frame.groupby("region")["pixels"].sum()["empty"] == 20 * 30
    assert measuring.features()["index"].tolist() == [2, 4]
    assert measuring.place_of(COUNTS, 1) == ({"Y": 55, "X": 75}, 30)


def test_a_pixel_leads_to_the_row_of_its_class_and_region(session):
    session.measuring.use_regions([LEFT, EMPTY])
    measuring = measure(session)
    (table := measuring.tables[AREAS]).sort("pixels")
    for y, x, class_id, region in (20, 20, 2, "left"), (5, 5, 1, "left"), (50, 70, 1, "empty"):
        record = table.record(measuring.area_row({"Y": y, "X": x}, class_id))
        assert (record["class_id"], record["region"]) == (class_id, region)
    assert measuring.area_row({"Y": 24, "X": 60}, 2) is None


def test_a_class_is_shown_alone_and_then_what_the_user_chose(session):
    results, spotlight = session.results, session.measuring.spotlight
    results.show_class(1, False)
    spotlight.on(2)
    spotlight.on(1)
    assert results.hidden == {2}
    spotlight.off()
    assert results.hidden == {1}
    spotlight.on(1)
    results.show_class(2, True)
    spotlight.off()
    assert not results.hidden


def test_a_typed_pixel_size_holds_in_any_unit_and_can_be_unknown_again(session):
    picture = session.images.current
    assert frame_with_size(picture, {"Y": 1, "X": 1}).calibration("YX").spacing == {"Y": 1, "X": 1}
    picture.frame = replace(
        picture.frame,
        scale=[-3, 3],
        affine=[[0, 2, 0], [2, 0, 0], [0, 0, 1]],
        units=["nanometer"] * 2,
        unit_sizes=[1e-3] * 2,
    )
    frame = frame_with_size(picture, {"Z": 2, "Y": 0.25, "X": 0.25})
    assert frame.calibration("YX").spacing == pytest.approx({"Y": 0.25, "X": 0.25})
    assert frame.scale[0] < 0
    assert frame_with_size(picture, dict.fromkeys("YX")).calibration("YX").spacing == {}


def test_every_column_is_explained_unless_its_name_says_it_all(session):
    columns = {name for table in measure(session).tables.values() for name in table.columns}
    assert {name for name in columns if not meaning_of(name)} == {"class", "pixels"}
    assert "size" in meaning_of("mean_area_px") and "intensity" in meaning_of("mean_DAPI")


def test_a_filter_holds_for_the_counts_the_labels_and_every_format(session, tmp_path):
    measuring = measure(session)
    measuring.tables[OBJECTS].limit("area_px", 200, math.inf)
    assert measuring.summary() == "2 of 4 objects of class 2"
    assert measuring.tables[COUNTS].frame["objects"].tolist() == [2]
    assert np.unique(measuring.label_levels()[0]).tolist() == [0, 3, 4]
    for ending in ".ome.tif", ".geojson", ".zip":
        measuring.save_objects(tmp_path / f"a{ending}")
        finish(session)
    measuring.save_table(OBJECTS, tmp_path / "a.csv")
    finish(session)
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["object"].tolist() == [3, 4]
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "a.ome.tif"), measuring.label_levels()[0]
    )
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    sizes = [own["properties"]["measurements"]["area_px"] for own in features]
    assert sizes == table["area_px"].tolist()
    assert zipfile.ZipFile(tmp_path / "a.zip").namelist() == ["3.roi", "4.roi"]
    assert len(measure(session).tables[OBJECTS]) == 2  # The filter stays.


def test_a_label_image_never_replaces_an_image(session, cells, tmp_path):
    tifffile.imwrite(path := tmp_path / "cells.ome.tif", cells)
    with pytest.raises(ValueError, match=r"cells\.ome\.tif"):
        measure(session).save_objects(path)
    np.testing.assert_array_equal(tifffile.imread(path), cells)


def test_no_objects_and_no_class_of_objects(session):
    session.measuring.choices.choose(min_size=5000)
    measuring = measure(session)
    assert len(measuring.tables[OBJECTS]) == 0 and "No object" in measuring.status.message
    assert measuring.tables[COUNTS].frame["objects"].tolist() == [0]
    measuring.choices.choose(max_size=10)
    with pytest.raises(ValueError, match="Swap"):
        measuring.start()
    measuring.choices.choose(class_id=measuring.choices.NO_CLASS)
    assert list(measure(session).tables) == [AREAS]


def test_a_large_plane_gets_a_pyramid_that_is_filtered_lazily(session, monkeypatch):
    whole = measure(session).label_levels()[0]
    for name, value in ("WHOLE_PLANE_SIDE", 64), ("COARSEST_SIDE", 32), ("LARGEST_AT_ONCE", 10):
        monkeypatch.setattr(f"napari_fuzzyseg._workbench.measuring._kept.{name}", value)
    measuring = measure(session)
    measuring.tables[OBJECTS].limit("object", 3, 4)
    for level, step in zip(measuring.label_levels(), (1, 2, 4), strict=True):
        np.testing.assert_array_equal(level, (whole * (whole > 2))[::step, ::step])
