import io
import os
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._batch import (
    AREAS,
    GEOJSON,
    OBJECT_LABELS,
    OBJECT_TABLE,
    ROIS,
    SHEET,
    BatchImage,
    _glance,
    find_images,
)
from napari_fuzzyseg._core import SparseLabels
from napari_fuzzyseg._engine import TileSource
from napari_fuzzyseg.io import read_image
from napari_fuzzyseg.objects import ObjectOptions, find_objects


def redone(batch):
    report = batch.run()
    assert not report.failed, report.failed[0].error
    return "".join(own.image.path.stem for own in report.outcomes if not own.was_finished)


def test_every_output_from_one_classification(lab, model, monkeypatch):
    calls, classify = [], TileSource.classify
    monkeypatch.setattr(TileSource, "classify", lambda *own: calls.append(1) or classify(*own))
    Path("in/broken.tif").write_text("no image")
    steps = []
    outputs = AREAS, OBJECT_TABLE, OBJECT_LABELS, GEOJSON, ROIS, SHEET
    report = lab.batch(*outputs, progress=lambda step: steps.append(step.overall)).run()
    assert len(calls) == 3 and steps == sorted(steps) and steps[-1] == 1
    assert [outcome.image.path.name for outcome in report.failed] == ["broken.tif"]
    assert [outcome.n_objects for outcome in report.outcomes] == [3, 0, None, 2]
    endings = [path.name.removeprefix("a_b_cell_objects") for path in report.outcomes[0].files]
    assert endings == [".ome.tif", ".geojson", ".zip"]
    areas, objects, counts = map(pd.read_csv, report.tables)
    assert len(areas) == 6 and counts.objects.tolist() == [3, 0, 2]
    source = read_image("in/c.tif")
    own = find_objects(model.predict(source.data), 2, calibration=source.calibration)
    rows = objects[3:].reset_index(drop=True)
    pd.testing.assert_frame_equal(rows, own.table(image=str(Path("in/c.tif"))))
    assert counts.total_area_um2[2] == rows.area_um2.sum()
    labels = read_image(report.outcomes[3].files[0])
    np.testing.assert_array_equal(labels.data, own.labels)
    assert labels.spacing == {"Y": 0.5, "X": 0.5}


def test_a_repeated_run_redoes_only_what_has_changed(lab, model):
    outputs = "labels", AREAS, OBJECT_TABLE, SHEET
    assert redone(lab.batch(*outputs)) == "abc"
    before = {path: path.read_bytes() for path in Path("out").glob("[!.]*")}
    model.save("model")
    assert redone(lab.batch(*outputs, model=Segmenter.load("model"))) == ""
    assert before == {path: path.read_bytes() for path in Path("out").glob("[!.]*")}
    lab.save("in/b.tif", lab.cells(1))
    Path("out/c_labels.ome.tif").unlink()
    assert redone(lab.batch(*outputs)) == "bc"
    assert len(pd.read_csv("out/b_cell_objects.csv")) == 6
    for path in Path("out/.fuzzyseg").glob("*.npz"):
        path.write_bytes(b"cut short")
    assert redone(lab.batch(*outputs)) == "abc"
    for path in Path("out/.fuzzyseg").glob("*.json"):
        path.write_text("[1")
    assert redone(lab.batch(*outputs)) == "abc"
    assert redone(lab.batch(*outputs, restart=True)) == "abc"
    changes = {}
    other = Segmenter("liram").fit(lab.cells(3), lab.strokes(), "CYX", class_names={2: "<b>cell"})
    for change in (
        {"objects": ObjectOptions(2, min_size=1)},
        {"spacing": {"X": 1}},
        {"model": other},
    ):
        changes |= change
        assert redone(lab.batch(*outputs, **changes)) == "abc"


def test_a_cancelled_run_keeps_its_rows_and_resumes(lab):
    def cancel(step):
        if step.number == 3 and step.share > 0:
            raise ValueError("cancelled")

    batch = lab.batch(AREAS, progress=cancel)
    with pytest.raises(ValueError, match="cancelled"):
        batch.run()
    assert batch.report.tables == [Path("out/areas.unfinished.csv")]
    assert len(pd.read_csv(batch.report.tables[0])) == 4 and not Path("out/areas.csv").exists()
    assert redone(lab.batch(AREAS)) == "c"
    assert [path.name for path in Path("out").glob("*.csv")] == ["areas.csv"]


def test_each_scene_is_named_and_has_its_own_files(lab):
    lab.save("in/a.tif", lab.cells(1), lab.cells(4))
    report = lab.batch("labels", OBJECT_TABLE, all_scenes=True).run()
    counts = pd.read_csv(report.tables[1], keep_default_na=False)[["scene", "objects"]]
    assert counts.to_numpy().tolist() == [["well 1", 1], ["well 2", 4], ["", 0], ["", 2]]
    assert report.outcomes[1].files[0].name == "a_scene-well_2_labels.ome.tif"
    report = lab.batch(AREAS).run()
    assert "2 scenes" in report.outcomes[0].warnings[0]
    assert pd.read_csv(report.tables[0]).scene[0] == "well 1"


def test_images_without_a_pixel_size_keep_their_own_columns(lab):
    tifffile.imwrite("in/b.tif", lab.cells(1), imagej=True, metadata={"axes": "CYX"})
    report = lab.batch(OBJECT_TABLE, objects=ObjectOptions(2, min_size=20)).run()
    table = pd.read_csv(report.tables[0])
    assert table.area_um2.isna().tolist() == table.area_px.notna().tolist() == [0, 0, 0, 1, 0, 0]
    assert any("count pixels" in warning for warning in report.outcomes[1].warnings)


def test_files_of_others_are_left_alone(lab):
    Path("out").mkdir()
    Path("out/a_b_cell_objects.zip").write_text("my ROIs")
    report = lab.batch(ROIS).run()
    assert "left alone" in str(report.outcomes[0].error) and len(report.failed) == 1
    assert Path("out/a_b_cell_objects.zip").read_text() == "my ROIs"
    lab.save("day2/c.tif", lab.cells(1))
    (outcome,) = lab.batch(ROIS, images=[BatchImage(Path("day2/c.tif"))]).run().outcomes
    assert outcome.files == [Path("out/day2_c_b_cell_objects.zip")]


@pytest.mark.parametrize("seen_whole", [True, False])
def test_the_sheet_leads_with_the_most_doubtful(lab, monkeypatch, seen_whole):
    monkeypatch.setattr(_glance, "LARGEST_SEEN_WHOLE", 10**6 * seen_whole)
    name = "in/d &amp; e.tif" if os.name == "nt" else "in/d <script>&amp;.tif"
    ramp = np.linspace([40, 60], [190, 90], 120).T[:, None].repeat(48, axis=1)
    lab.save(name, ramp.astype(np.uint8))
    Path("in/e&lt;.tif").write_text("no image")
    report = lab.batch(SHEET).run()
    first, *others = report.by_doubt
    assert first.image.path == Path(name) and first.doubt > max(own.doubt for own in others)
    for jpeg in report.outcomes[0].thumbnail:
        picture = np.asarray(Image.open(io.BytesIO(jpeg)), int)
        assert picture.shape == (48, 120, 3) and np.abs(picture[24, 15] - picture[5, 5]).max() > 60
    tags, texts, page = [], [], HTMLParser()
    page.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    page.handle_data = texts.append
    page.feed(report.sheet.read_text("utf-8"))
    names = [text for text in texts if text.endswith(".tif")]
    assert names == [own.name for own in report.failed + report.by_doubt]
    assert "script" not in dict(tags) and any("<b>cell" in text for text in texts)
    assert [own["src"][:10] for tag, own in tags if tag == "img"] == ["data:image"] * 8
    swatches = [list(bytes.fromhex(own["style"][-6:])) for tag, own in tags if tag == "span"]
    np.testing.assert_allclose(swatches, [picture[5, 5], picture[24, 15]], atol=30)  # a JPEG


@pytest.mark.parametrize("output", [AREAS, "labels"])
def test_a_thumbnail_is_put_together_from_tiles(lab, output):
    wide = np.tile(lab.cells(3), (1, 2, 11))
    lab.save("wide.tif", wide)
    (outcome,) = lab.batch(output, SHEET, images=[BatchImage(Path("wide.tif"))]).run().outcomes
    picture = np.asarray(Image.open(io.BytesIO(outcome.thumbnail.image)))
    np.testing.assert_array_equal(picture[..., 0] > 128, wide[0, ::6, ::6] > 115)


@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_the_sheet_sees_what_is_classified_for_writing(lab, model, monkeypatch, format):
    calls, classify = [], TileSource.classify
    monkeypatch.setattr(TileSource, "classify", lambda *own: calls.append(1) or classify(*own))
    monkeypatch.delattr(_glance, "classify_box")
    outcomes = lab.batch("labels", SHEET, format=format).run().outcomes
    assert len(calls) == 3
    doubt = float(model.predict(lab.cells(3)).uncertainty.mean())
    assert outcomes[0].doubt == pytest.approx(doubt, 1e-4)
    scanned = lab.batch(AREAS, SHEET).run().outcomes
    assert [own.thumbnail for own in outcomes] == [own.thumbnail for own in scanned]


def test_an_unfamiliar_image_is_named_and_leads_the_sheet(lab):
    lab.save("in/d.tif", lab.cells(2)[::-1] // 2 + 120)
    for _ in range(2):
        report = lab.batch(AREAS, SHEET).run()
        assert [own.is_unfamiliar for own in report.outcomes] == [False, False, False, True]
        assert "unlike the training" in report.by_doubt[0].warnings[0]
        assert report.by_doubt[0].warnings[0] in report.sheet.read_text("utf-8")


def test_channels_are_picked_by_name_and_all_are_measured(lab):
    dapi, gfp = lab.cells(3)
    lab.save("in/b.tif", np.stack([gfp, gfp // 2, dapi]), channels=["GFP", "Cy5", "DAPI"])
    lab.save("in/c.tif", lab.cells(3), channels=["DAPI", "Cy5"])
    report = lab.batch(OBJECT_TABLE, AREAS, SHEET).run()
    assert "GFP" in str(report.outcomes[2].error)
    for table in map(pd.read_csv, report.tables[:2]):
        first, second = (rows.drop(columns="image") for _, rows in table.groupby("image"))
        shared = first.dropna(axis=1)
        np.testing.assert_array_equal(shared, second[list(shared)])
        np.testing.assert_allclose(second.mean_Cy5, second.mean_GFP / 2, atol=0.5)


def test_strokes_are_honoured_and_changed_strokes_outdate_their_image(lab):
    def batch(strokes):
        images = [BatchImage(Path("in/a.tif"), strokes=strokes), BatchImage(Path("in/c.tif"))]
        return lab.batch(OBJECT_TABLE, images=images)

    strokes = SparseLabels((48, 120))
    strokes[:, :] = lab.strokes()
    assert redone(batch(strokes)) == "ac" and redone(batch(strokes.snapshot())) == ""
    strokes[14:35, 65:86] = 1
    assert redone(batch(strokes)) == "a"
    assert pd.read_csv("out/b_cell_objects_per_image.csv").objects.tolist() == [2, 2]


def test_a_folder_is_a_batch_unless_it_is_said_to_be_slices(lab):
    Path("in/zarr.json").write_text("{}")
    Path("slices").mkdir()
    for z in 10, 9:
        tifffile.imwrite(f"slices/z{z}.tif", lab.cells(1)[0])
    assert [path.name for path in find_images(["in"])] == ["a.tif", "b.tif", "c.tif"]
    assert len(find_images(["slices"])) == len(find_images(["slices"], "YX")) == 2
    assert find_images(["slices"], "zyx") == find_images(["sl*"], stacks=True) == [Path("slices")]
    assert len(find_images(["in"], "ZYX")) == 3
    images = [BatchImage(path) for path in find_images(["in"], "TCYX")]
    (outcome,) = lab.batch(OBJECT_TABLE, images=images, axes="TCYX").run().outcomes
    assert [row["objects"] for row in outcome.counts] == [3, 0, 2]


def test_an_alpha_channel_is_left_out_for_a_colour_model(lab):
    rgb = np.moveaxis(lab.cells(3)[[0, 1, 1]], 0, -1)
    model, rgba = (
        Segmenter().fit(rgb, lab.strokes()),
        np.dstack([rgb, np.full((48, 120), 255, "u1")]),
    )
    Image.fromarray(rgba).save("opaque.png")
    rgba[:5, :, 3] = 0
    Image.fromarray(rgba).save("clear.png")
    images = [BatchImage(Path(name)) for name in ("opaque.png", "clear.png")]
    opaque, clear = lab.batch("labels", OBJECT_TABLE, model=model, images=images).run().outcomes
    np.testing.assert_array_equal(tifffile.imread(opaque.files[0]), model.predict(rgb).labels)
    assert opaque.n_objects == 3 and not opaque.warnings and "transparent" in clear.warnings[0]
    unclassified = tifffile.imread(clear.files[0]) == 0
    np.testing.assert_array_equal(unclassified, rgba[..., 3] == 0)


def test_channels_that_are_taken_in_order_keep_the_names_of_training(lab):
    lab.save("in/b.tif", lab.cells(1), channels=["Ch1", "Ch2"])
    report = lab.batch(AREAS).run()
    assert list(pd.read_csv(report.tables[0]))[-2:] == ["mean_DAPI", "mean_GFP"]
    assert "in this order" in report.outcomes[1].warnings[0]
