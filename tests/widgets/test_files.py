"""Saving, reopening, exporting and recovering."""

import json
import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import read_image
from napari_fuzzyseg.project import read_state


def test_a_project_reopens_after_its_folder_has_moved(hand, bands, paint_bands, answer, tmp_path):
    folder = tmp_path / "lab ü"
    folder.mkdir()
    described = {"axes": "CYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    described["Channel"] = {"Name": ["DAPI", "GFP", "RFP"]}
    planes = bands.transpose(2, 0, 1)
    tifffile.imwrite(folder / "a.ome.tif", planes, photometric="minisblack", metadata=described)
    layers = hand.viewer.open(folder / "a.ome.tif", plugin="napari-fuzzyseg")
    assert [layer.name for layer in layers] == ["a: DAPI", "a: GFP", "a: RFP"]
    hand.settle()
    paint_bands()
    hand.panel.classes.table.topLevelItem(0).setText(1, "tumour")
    hand.panel.result.settings.container["soften"].value = True
    answer(folder / "work")
    hand.panel.export.save.click()  # while it is still training
    hand.settle()
    strokes, colors = hand.strokes, np.asarray(hand.result("colors").data)
    assert hand.session.training.segmenter.summary_["channel_names"] == ["DAPI", "GFP", "RFP"]

    hand.viewer.layers.clear()
    hand.panel.export.new.click()
    hand.settle()
    moved = shutil.copytree(folder, tmp_path / "moved")
    hand.viewer.open(moved / "work.fuzzyproj", plugin="napari-fuzzyseg")
    hand.settle()
    assert hand.session.images.current.parts[0].path == str((moved / "a.ome.tif").resolve())
    np.testing.assert_array_equal(hand.strokes, strokes)
    np.testing.assert_array_equal(hand.result("colors").data, colors)
    assert hand.panel.classes.table.topLevelItem(0).text(1) == "tumour"
    assert hand.panel.result.settings.container["soften"].value
    assert hand.result("colors").scale.tolist() == [0.5, 0.5] and not hand.panel.offer.isVisible()
    assert [layer.colormap.name for layer in hand.bench.images.chosen] == [
        "green",
        "magenta",
        "cyan",
    ]


@pytest.mark.parametrize(
    "name", ["project/data/format_1.fuzzyproj", "release/format_1/methods/volume.fuzzyproj"]
)
def test_a_project_of_release_1_opens_whole(hand, name):
    stored = read_state(path := Path(__file__).parents[1] / name)
    hand.open(path)
    project, picture = hand.session.project, stored.pictures[0]
    assert (project.brushes, project.settings) == (stored.brushes, stored.settings)
    assert hand.session.images.current.spacing == picture.spacing
    np.testing.assert_array_equal(hand.bench.strokes.layer.data, picture.strokes)
    found = np.asarray(hand.result("labels").data)
    for k in stored.model.classes_:
        assert np.mean(found[hand.strokes == k] == k) > 0.9


def test_scenes_of_one_file_are_chosen_and_reopened(hand, bands, answer, tmp_path):
    scenes = {"left": bands, "right": bands[:, ::-1]}
    with tifffile.TiffWriter(path := tmp_path / "wells.ome.tif") as file:
        for name, image in scenes.items():
            file.write(image, photometric="rgb", metadata={"Name": name})
    with pytest.warns(UserWarning, match="2 scenes"):
        hand.viewer.open(path, plugin="napari-fuzzyseg")
    hand.settle()
    assert "holds 2 images. Is 'left' the one?" in hand.panel.status.text()
    hand.paint(1, (20, 15), (70, 20))
    hand.panel.images.scenes.activated.emit(1)
    hand.settle()
    hand.paint(2, (20, 15), (70, 20))
    hand.settle()
    assert [picture.name for picture in hand.session.images.all] == [
        "wells (left)",
        "wells (right)",
    ]
    assert hand.result("labels").data[85, [5, 115]].tolist() == [2, 1]

    project = answer(tmp_path / "wells.fuzzyproj")
    hand.panel.export.save.click()
    hand.settle()
    assert not any(name.startswith("images") for name in zipfile.ZipFile(project).namelist())
    hand.viewer.layers.clear()
    hand.panel.export.open.click()
    hand.settle()
    hand.panel.images.scenes.activated.emit(1)
    hand.settle()
    assert len(hand.session.images.all) == 2 and hand.panel.images.scenes.currentText() == "right"
    np.testing.assert_array_equal(hand.session.images.current.data, scenes["right"])


@pytest.mark.parametrize(("title", "suffix"), [("OME-TIFF", "tif"), ("OME-Zarr", "zarr")])
def test_export_is_exact_and_overwrites_nothing(
    hand, show, bands, paint_bands, answer, tmp_path, title, suffix
):
    show(bands, name="../a/b", scale=(500, 500), units=("nm", "nm"))
    paint_bands(wait=False)
    box, folder = hand.panel.export, answer(tmp_path / "out")
    box.format.setCurrentText(title)
    box.outputs["memberships"].click()
    for _ in range(2):
        box.export.click()
        hand.settle()
    kinds = [f"{output}.ome.{suffix}" for output in ("labels", "colors", "memberships")]
    kinds += ["measurements.csv"]
    expected = {f"{stem}_{kind}" for stem in ("_a_b", "_a_b-2") for kind in kinds}
    assert {path.name for path in folder.iterdir()} == expected
    written = read_image(folder / f"_a_b_labels.ome.{suffix}")
    np.testing.assert_array_equal(written.data, hand.result("labels").data)
    assert written.spacing == pytest.approx({"Y": 0.5, "X": 0.5})
    layer = hand.viewer.open(folder / f"_a_b_colors.ome.{suffix}", plugin="napari-fuzzyseg")[0]
    assert layer.rgb and layer.data.shape == (96, 120, 3)
    layer = hand.viewer.open(folder / f"_a_b_labels.ome.{suffix}", plugin="napari-fuzzyseg")[0]
    np.testing.assert_array_equal(layer.get_color(2), hand.result("labels").get_color(2))
    shares = hand.viewer.open(folder / f"_a_b_memberships.ome.{suffix}", plugin="napari-fuzzyseg")
    assert shares[1].name == "membership: class 2" and shares[1].data[85, 115] > 0.9


def test_the_copied_script_repeats_the_result(trained, answer, tmp_path):
    from qtpy.QtWidgets import QApplication

    answer(tmp_path / "it's mine.fuzzyproj")
    trained.panel.export.script.click()
    trained.settle()
    exec(QApplication.clipboard().text(), names := {})
    np.testing.assert_array_equal(names["labels"], trained.result("labels").data)
    np.testing.assert_array_equal(names["result"].colors, trained.result("colors").data[..., :3])


def test_a_dropped_model_opens_and_adapts(trained, show, bands, answer, tmp_path):
    hand, path = trained, answer(tmp_path / "tissue.fuzzyseg")
    hand.panel.export.save_model.click()
    hand.settle()
    expected = Segmenter.load(path).predict(bands).labels[:, np.r_[:35, 85:120]]
    hand.viewer.layers.clear()
    hand.panel.export.new.click()
    show(bands.astype(np.uint16) * 200 + 9000, rgb=True)
    hand.viewer.open(path, plugin="napari-fuzzyseg")
    hand.settle()
    assert "uint8" in hand.panel.result.note.text() and hand.panel.result.adapt.isVisible()
    hand.panel.result.adapt.click()
    hand.settle()
    assert not hand.panel.result.adapt.isVisible()
    np.testing.assert_array_equal(hand.result("labels").data[:, np.r_[:35, 85:120]], expected)


@pytest.mark.parametrize("name", ["bad.fuzzyseg", "bad.fuzzyproj"])
def test_a_damaged_file_loses_nothing(trained, answer, tmp_path, name):
    hand, before = trained, trained.session.training.segmenter
    answer(tmp_path / name).write_text("not a zip")
    hand.panel.export.open.click()
    hand.settle()
    assert "damaged" in hand.panel.status.text()
    assert hand.session.training.segmenter is before and hand.strokes.any()


def test_strokes_come_from_a_file(hand, show, bands, answer, tmp_path):
    def region(name, x):
        ring = [[x, 20], [x + 8, 20], [x + 8, 70], [x, 70], [x, 20]]
        return {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [ring]},
            "properties": {"classification": {"name": name, "color": [x, 0, 0]}},
        }

    show(bands)
    answer(tmp_path / "a.geojson").write_text(json.dumps([region("Tumor", 16), region("Fat", 96)]))
    hand.panel.classes.from_file.click()
    hand.settle()
    assert hand.session.training.segmenter.class_names_ == {1: "Tumor", 2: "Fat"}
    assert hand.session.training.segmenter.class_colors_ == {1: "#100000", 2: "#600000"}


def test_a_closed_image_can_be_removed_and_quitting_asks(trained, show, bands, answer, tmp_path):
    hand = trained
    hand.window.close()
    hand.reply("Cancel")
    assert hand.window.isVisible()
    hand.window.close()
    path = answer(tmp_path / "kept.fuzzyproj")
    hand.reply("Save first")
    hand.settle()
    assert path.exists() and not hand.session.recovery.has_unsaved_strokes

    hand.viewer.layers.remove("bands")
    hand.settle()
    assert hand.panel.images.images.itemText(0) == "bands (closed)"
    hand.panel.images.remove.click()
    hand.reply("Remove")
    assert not hand.session.images.all and not hand.panel.images.images.count()
    hand.viewer.layers.remove(show(bands))  # With no strokes, there is nothing to keep.
    hand.settle()
    assert not hand.session.images.all


def test_an_ilastik_project_brings_classes_images_and_strokes(hand, bands, tmp_path):
    tifffile.imwrite(tmp_path / "found.tif", bands)
    with h5py.File(path := tmp_path / "old.ilp", "w") as file:
        file["PixelClassification/LabelNames"] = [b"gland", b"stroma"]
        file["PixelClassification/LabelColors"] = [[255, 225, 25], [0, 130, 200]]
        for lane, source in enumerate(["found.tif", "C:/gone/lost.tif"]):
            info = file.create_group(f"Input Data/infos/lane000{lane}/Raw Data")
            info["filePath"], info["nickname"], info["shape"] = source, "lane", bands.shape
            info["axistags"] = json.dumps({"axes": [{"key": axis} for axis in "yxc"]})
            for k, x in (1, 15), (2, 100):
                name = f"PixelClassification/LabelSets/labels00{lane}/block000{k}"
                block = file.create_dataset(name, data=np.full((50, 4, 1), k, np.uint8))
                block.attrs["blockSlice"] = f"[20:70,{x}:{x + 4},0:1]"
    hand.open(path)
    assert [picture.name for picture in hand.session.images.all] == ["found"]
    assert hand.session.images.current.strokes.counts() == {1: 200, 2: 200}
    assert hand.session.training.segmenter.class_names_ == {1: "gland", 2: "stroma"}
    assert hand.result("labels").data[85, [5, 115]].tolist() == [1, 2]
    assert "lost.tif was not found" in hand.panel.notice.text()
