"""The Folder panel in a real window."""

import threading

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage.draw import disk

pytest.importorskip("napari")

from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_fuzzyseg import io
from napari_fuzzyseg.widgets.measure import set_pixel_size


def cells(count, contrast=140):
    image = np.random.default_rng(count).normal(40, 4, (64, 96))
    for centre in [(16, 16), (16, 48), (48, 16), (48, 48)][:count]:
        image[disk(centre, 9)] += contrast
    return image.astype(np.uint8)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "images").mkdir()
    for name, image in ("a", cells(1)), ("b", cells(2)), ("dim", cells(4, 40)):
        tifffile.imwrite(folder / f"{name}.tif", image)
    return folder


@pytest.fixture
def panel(hand, folder):
    hand.open(folder / "a.tif")
    strokes = hand.session.images.current.strokes
    strokes[15:18, 8:25] = 1
    strokes[2:60, 27:29] = strokes[30:32, 2:90] = 2
    hand.session.strokes.commit(replaced=True)
    hand.settle()
    hand.panel.export.next_steps.folder.click()
    hand.pause(0.1)
    return hand.viewer.window.dock_widgets["Folder (napari-fuzzyseg)"]


def run(hand, panel):
    panel.start.click()
    hand.until(lambda: not panel.run.busy)
    hand.pause(0.05)
    return dict(panel.table.table.frame[["image", "objects"]].values.tolist())


def test_from_the_sheet_to_a_stroke_and_a_better_table(hand, panel, folder, answer, tmp_path):
    (folder / "bad.tif").write_bytes(b"not an image")
    assert panel.form.source.text() == str(folder)
    answer(tmp_path / "out")
    panel.form.pick_destination.click()
    panel.form.outputs["geojson"].click()
    before = run(hand, panel)
    assert (before["a.tif"], before["b.tif"]) == (1, 2) and before["dim.tif"] < 4
    assert "bad.tif" in panel.status.text() and "Failed: bad.tif" in panel.problems.toPlainText()
    assert len(list((tmp_path / "out").glob("*.geojson"))) == 3
    order = [(own.is_unfamiliar, own.doubt) for own in panel.sheet.outcomes]
    assert order == sorted(order, reverse=True) and len(order) == 3
    entries = (panel.sheet.model().index(row, 0) for row in range(3))
    dim = next(entry for entry in entries if entry.data().startswith("dim.tif"))
    panel.sheet.scrollTo(dim)
    place = panel.sheet.visualRect(dim).center()
    QTest.mouseClick(panel.sheet.viewport(), Qt.MouseButton.LeftButton, pos=place)
    hand.settle()
    assert hand.session.images.current.name == "dim" and not panel.in_front
    hand.session.images.current.strokes[15:18, 8:25] = 1
    hand.paint(1, (48, 44), (48, 52))
    hand.settle()
    hand.panel.export.next_steps.folder.click()
    hand.pause(0.1)
    assert panel.outdated.isVisible() and not panel.copy.isEnabled()
    assert run(hand, panel)["dim.tif"] == 4 and not panel.outdated.isVisible()
    panel.copy.click()
    assert len(QApplication.clipboard().text().splitlines()) == 4
    answer(tmp_path / "all.csv")
    panel.save.click()
    assert pd.read_csv(tmp_path / "all.csv")["objects"].tolist() == [1, 2, 4]


def test_cancel_and_resume_also_with_the_panel_closed_between(hand, panel, monkeypatch):
    gate, read = threading.Event(), io.read_image

    def slowly(path, **options):
        assert "b.tif" not in str(path) or options.get("scene") == -1 or gate.wait(60)
        return read(path, **options)

    monkeypatch.setattr(io, "read_image", slowly)
    panel.start.click()
    hand.until(lambda: "2 of 3" in panel.status.text())
    assert panel.progress.isVisible() and panel.progress.value() == 33
    hand.viewer.window.remove_dock_widget(panel.parentWidget())
    hand.panel.export.next_steps.folder.click()
    panel = hand.viewer.window.dock_widgets["Folder (napari-fuzzyseg)"]
    panel.cancel.click()
    gate.set()
    assert panel.start.text() == "Resume" and len(panel.sheet.outcomes) == 1
    assert len(run(hand, panel)) == 3 and "1 from the last run" in panel.status.text()


def test_a_typed_pixel_size_holds_for_the_folder_and_an_image_opened_from_it(hand, panel):
    set_pixel_size(hand.bench, {"Y": 0.5, "X": 0.5})
    hand.settle()
    assert "0.5 x 0.5 µm" in panel.form.like_current.text()
    panel.form.like_current.click()
    run(hand, panel)
    assert panel.table.table.frame["mean_area_um2"][:2].between(50, 80).all()
    panel.sheet.picked.emit(panel.run.outcome_in(1))
    hand.settle()
    picture = hand.session.images.current
    assert (picture.name, picture.spacing) == ("b", {"Y": 0.5, "X": 0.5})
    assert panel.run.outdated is None


def test_a_typed_folder_that_is_not_there_is_named(hand, panel, tmp_path):
    panel.form.source.selectAll()
    QTest.keyClicks(panel.form.source, str(tmp_path / "nowhere"))
    panel.start.click()
    hand.until(lambda: not panel.run.busy)
    assert "no folder" in panel.status.text() and panel.start.isEnabled()
    assert not (tmp_path / "nowhere").exists()
