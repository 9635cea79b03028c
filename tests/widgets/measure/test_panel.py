"""The Measure panel in a real window."""

import numpy as np
import pandas as pd
import pytest
from skimage.draw import disk

pytest.importorskip("napari")

from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_fuzzyseg._workbench import Table
from napari_fuzzyseg.widgets.layers import view_centre

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
DISCS = {(20, 20): 6, (24, 60): 9, (50, 30): 12}  # in the order of their numbers


def cells():
    image = np.random.default_rng(0).normal(40, 4, (70, 96))
    for centre, radius in DISCS.items():
        image[disk(centre, radius)] += 140
    return image.astype(np.uint8)


def wait(hand, panel):
    hand.until(lambda: not (panel.measuring.busy or panel.regions.timer.isActive()))
    hand.settle()
    assert not panel.measuring.status.is_problem, panel.status.text()


@pytest.fixture
def measured(hand, show):
    """Trains on an image, goes on to Measure, and presses its button."""

    def start(image=None, plane=(), **arguments):
        show(cells() if image is None else image, **arguments)
        strokes = hand.session.images.current.strokes
        at = tuple(slice(index, index + 1) for index in plane)
        strokes[*at, 49:52, 20:41] = 1
        strokes[*at, 34:36, 2:94] = strokes[*at, 36:68, 43:45] = 2
        hand.session.strokes.commit(replaced=True)
        hand.settle()
        hand.panel.export.next_steps.measure.click()
        hand.pause(0.1)
        panel = hand.viewer.window.dock_widgets["Measure (napari-fuzzyseg)"]
        panel.start.click()
        wait(hand, panel)
        hand.viewer.reset_view()
        return panel

    return start


def column(panel, name):
    model, at = panel.table.model(), panel.table.table.columns.index(name)
    return [model.index(row, at).data() for row in range(model.rowCount())]


def click_row(panel, row):
    place = panel.table.visualRect(panel.table.model().index(row, 0)).center()
    QTest.mouseClick(panel.table.viewport(), LEFT, PLAIN, place)


def click_header(panel, name):
    header = panel.table.header
    x = header.sectionViewportPosition(panel.table.table.columns.index(name)) + 15
    QTest.mouseClick(header.viewport(), LEFT, PLAIN, QPoint(x, 8))


def selected(panel):
    rows = panel.table.selectionModel().selectedRows()
    return [column(panel, "object")[index.row()] for index in rows]


def centre(hand):
    return view_centre(hand.viewer, hand.session.images.current)


def test_rows_and_objects_are_linked_both_ways_under_scale_and_translation(hand, measured):
    panel = measured(scale=(0.5, 0.25), translate=(100, -30))
    layer, strokes = panel.objects.layer, hand.strokes.copy()
    assert panel.summary.text() == "3 objects of class 1" and panel.options.unit.text() == "µm²"
    np.testing.assert_allclose(layer.features["area_um2"], np.pi * np.r_[6, 9, 12] ** 2 / 8, 0.25)
    assert layer.visible and not hand.result("colors").visible
    for _ in "up", "down":
        click_header(panel, "area_um2")
    assert column(panel, "object") == ["3", "2", "1"]
    hand.drag((20, 20))
    assert selected(panel) == ["1"]
    np.testing.assert_array_equal(hand.strokes, strokes)  # The click painted nothing.
    click_header(panel, "object")
    assert selected(panel) == ["1"]
    click_row(panel, 1)
    assert centre(hand) == pytest.approx({"Y": 24, "X": 60}, abs=0.6)
    np.testing.assert_allclose(panel.objects.ring.data, [[24, 60]], atol=0.6)
    QTest.keyClick(panel.table, Qt.Key.Key_Down)
    assert centre(hand) == pytest.approx({"Y": 50, "X": 30}, abs=0.6)
    hand.drag((40, 10))
    assert selected(panel) == []


@pytest.mark.parametrize("axes", ["TZYX", "TCYX"])
def test_a_row_leads_to_its_time_point_and_plane(hand, measured, axes):
    image = np.random.default_rng(1).normal(40, 4, (2, 5, 70, 96)).astype(np.uint8)
    image[0, :3], image[1, 2:] = cells(), cells()
    if axes == "TCYX":
        image = image[:, 1:4:2] * 0 + cells()
    place = {"scale": (1, 2, 0.5, 0.5), "translate": (0, 6, 10, 20)} if axes == "TZYX" else {}
    panel = measured(image, (0, 1) if "Z" in axes else (0,), axis_labels=list(axes), **place)
    assert column(panel, "time") == [*"000111"]
    click_row(panel, 4)
    expected = {"T": 1, "Y": 24, "X": 60} | ({"Z": 3} if "Z" in axes else {})
    assert {axis: centre(hand)[axis] for axis in expected} == pytest.approx(expected, abs=0.6)
    hand.pause(0.05)
    hand.drag((50, 30))
    assert selected(panel) == ["6"]
    if "Z" in axes:
        hand.viewer.dims.ndisplay = 3
        hand.settle()
        click_row(panel, 3)
        panel.table.select(None)
        hand.pause(0.1)
        QTest.mouseClick(hand.canvas, LEFT, PLAIN, hand.canvas.rect().center())
        assert selected(panel) == ["4"]
    panel.tabs.setCurrentIndex(1)
    assert column(panel, "objects") == ["3", "3"]
    click_row(panel, 0)
    assert centre(hand)["T"] == 0


def test_the_histogram_filters_the_table_the_layer_and_what_is_saved(
    hand, measured, answer, tmp_path
):
    panel = measured()
    box = panel.histogram
    assert box.column.currentText() == "area_px"
    box.canvas.draw()
    x = round(box.axes.transData.transform((180, 0))[0] / box.canvas.device_pixel_ratio)
    QTest.mousePress(box.canvas, LEFT, PLAIN, QPoint(x, 30))
    end = QPoint(round(0.955 * box.canvas.width()), 30)
    QTest.mouseMove(box.canvas, end)
    QTest.mouseRelease(box.canvas, LEFT, PLAIN, end)
    assert column(panel, "object") == ["2", "3"]
    QTest.keyClicks(box.high, "350\r")
    assert column(panel, "object") == ["2"] and panel.summary.text().startswith("1 of 3")
    assert np.unique(panel.objects.layer.data).tolist() == [0, 2]
    assert panel.objects.layer.features["index"].tolist() == [2]
    panel.copy.click()
    wait(hand, panel)
    assert len(QApplication.clipboard().text().splitlines()) == 2
    answer(tmp_path / "kept")
    for action in panel.save_menu.actions():
        action.trigger()
        wait(hand, panel)
    endings = {path.name.removeprefix("kept") for path in tmp_path.glob("kept*")}
    assert endings == {".csv", ".ome.tif", ".ome.zarr", ".geojson", ".zip"}
    assert pd.read_csv(tmp_path / "kept.csv")["object"].tolist() == [2]
    QTest.keyClicks(box.low, "x\r")
    assert "must be a number" in panel.status.text()
    box.clear.click()
    assert len(column(panel, "object")) == 3
    for name in panel.table.table.columns:
        box.column.setCurrentText(name)
        box.column.activated.emit(box.column.currentIndex())
        box.canvas.draw()


def test_drawn_regions_are_measured_as_they_come_and_go(hand, measured):
    panel = measured(scale=(0.5, 0.5), translate=(40, 7))
    panel.regions.draw.click()
    hand.drag((5, 5), (30, 30), (66, 46))
    wait(hand, panel)
    assert column(panel, "object") == ["1", "3"] and not panel.outdated.isVisible()
    other = hand.viewer.add_shapes(  # in the viewer's micrometres, and not the image's pixels
        [[(52, 37), (7, 7)]], shape_type="ellipse", features={"name": ["gland"]}
    )
    hand.choose(panel.regions.choice, other.name)
    wait(hand, panel)
    assert (column(panel, "region"), column(panel, "object")) == (["gland"], ["2"])
    panel.tabs.setCurrentIndex(2)
    assert sum(map(float, column(panel, "area_um2"))) == pytest.approx(np.pi * 49, rel=0.02)
    hand.viewer.layers.remove(other)
    wait(hand, panel)
    assert panel.summary.text() == "3 objects of class 1"


def test_drawn_regions_are_named_in_the_picture_and_give_the_mouse_back(hand, measured):
    panel = measured()
    panel.regions.draw.click()
    hand.drag((5, 5), (30, 30), (66, 46))
    wait(hand, panel)
    panel.options.more.expand(animate=False)
    hand.pause(0.05)
    assert panel.regions.name.isVisible() and panel.verticalScrollBar().maximum() == 0
    QTest.keyClicks(panel.regions.name, "{gland}\r")
    hand.drag((5, 50), (30, 60), (40, 90))
    wait(hand, panel)
    assert column(panel, "region") == ["{gland}", "{gland}", "2"]
    assert panel.regions.layer.text.values.tolist() == ["{gland}", "2"]
    click_row(panel, 0)
    hand.drag((24, 60))
    assert selected(panel) == ["2"] and panel.regions.layer.nshapes == 2
    panel.folder.click()
    hand.pause(0.1)
    assert "regions" in hand.viewer.window.dock_widgets["Folder (napari-fuzzyseg)"].filtered.text()
    hand.dock.raise_()
    hand.pause(0.1)
    hand.drag((60, 70), (60, 80))
    assert hand.strokes[60, 75] and panel.regions.layer.nshapes == 2


@pytest.mark.parametrize("kind", ["class 1", "no class: areas only"])
def test_class_areas_and_the_picture_are_linked_both_ways(hand, measured, kind):
    panel, results = measured(), hand.session.results
    hand.choose(panel.options.kind, kind)
    panel.start.click()
    wait(hand, panel)
    panel.tabs.setCurrentIndex(2)
    hand.settle()
    assert hand.result("colors").visible
    strokes = hand.strokes.copy()
    for place, name in ((24, 60), "class 1"), ((60, 80), "class 2"):
        hand.drag(place)
        assert column(panel, "class")[panel.table.row] == name
    np.testing.assert_array_equal(hand.strokes, strokes)
    click_row(panel, 0)
    assert results.hidden == {2}
    hand.dock.raise_()
    hand.pause(0.1)
    hand.drag((60, 70), (60, 80))
    assert not results.hidden and hand.strokes[60, 75]


def test_a_typed_pixel_size_gives_tables_in_micrometres(hand, measured):
    panel = measured()
    strokes, box = hand.strokes.copy(), panel.pixel_size.width_box
    assert box.text() == "unknown" and not panel.pixel_size.depth_box.isVisible()
    box.selectAll()
    QTest.keyClicks(box, "0.5")
    panel.start.click()
    wait(hand, panel)
    assert panel.options.unit.text() == "µm²" and not panel.outdated.isVisible()
    table = panel.table.table.frame
    assert len(table) == 3 and (table["area_um2"] == table["pixels"] / 4).all()
    np.testing.assert_array_equal(hand.strokes, strokes)
    hand.drag((20, 20))
    assert selected(panel) == ["1"]


def test_regions_and_a_channel_that_is_left_out_follow_a_new_pixel_size(hand, measured):
    panel = measured(np.stack([cells(), cells()]), channel_axis=0)
    used, left_out = hand.bench.images.chosen
    hand.bench.images.choose([used])
    hand.settle()
    panel.regions.draw.click()
    hand.drag((5, 5), (30, 30), (66, 46))
    panel.pixel_size.width_box.setValue(0.25)
    panel.start.click()
    wait(hand, panel)
    assert column(panel, "object") == ["1", "3"] and left_out.scale.tolist() == [0.25, 0.25]


def test_no_table_or_layer_passes_for_that_of_other_strokes_or_another_image(hand, measured, show):
    panel = measured()
    hand.dock.raise_()
    hand.pause(0.1)
    assert hand.result("colors").visible and not panel.objects.layer.visible
    hand.drag((5, 60), (5, 80))  # The brush is back in the hand.
    hand.settle()
    hand.panel.export.next_steps.measure.click()
    hand.pause(0.1)
    assert panel.outdated.isVisible() and "strokes" in panel.outdated.text()
    assert "out of date" in panel.objects.layer.name and not panel.save.isEnabled()
    panel.start.click()
    wait(hand, panel)
    assert not panel.outdated.isVisible() and panel.objects.layer.name == "class 1 objects"
    hand.viewer.window.remove_dock_widget(panel.parentWidget())
    assert "class 1 objects" not in hand.viewer.layers
    hand.panel.export.next_steps.measure.click()
    panel = hand.viewer.window.dock_widgets["Measure (napari-fuzzyseg)"]
    assert "class 1 objects" in hand.viewer.layers and column(panel, "object")
    show(cells()[::-1].copy())
    hand.panel.images.add.click()
    hand.settle()
    assert "class 1 objects" not in hand.viewer.layers and not panel.results.isVisible()


def test_without_a_model_it_says_what_to_do(hand, show):
    panel = hand.viewer.window.add_plugin_dock_widget("napari-fuzzyseg", "Measure")[1]
    show(cells())
    panel.start.click()
    assert "Paint at least two classes" in panel.status.text()


def test_of_a_long_table_only_the_cells_on_screen_are_read(hand, measured, monkeypatch):
    panel, read, text = measured(), [], Table.text
    monkeypatch.setattr(Table, "text", lambda *cell: read.append(cell) or text(*cell))
    sizes = np.random.default_rng(0).permutation(100_000)
    panel.table.display(Table(pd.DataFrame({"object": np.arange(100_000), "size": sizes})))
    hand.pause(0.05)
    click_header(panel, "size")
    panel.table.select(99_999)
    hand.pause(0.05)
    assert panel.table.model().index(99_999, 1).data() == "99999"
    assert panel.table.rowAt(0) > 99_900 and 0 < len(read) < 2000
