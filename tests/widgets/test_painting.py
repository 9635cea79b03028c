"""From strokes to a result, through the mouse, the keys and the panel's controls."""

import numpy as np
import pytest

from napari_fuzzyseg.color import to_rgb


def looks_like(hand, y, x):
    """The class whose colour is nearest to what the screen shows, with the image hidden."""
    hand.bench.images.chosen[0].visible, hand.result("colors").opacity = False, 1
    seen = hand.color_on_screen(y, x) / 255
    colors = {k: to_rgb(color) for k, color in hand.session.results.class_colors.items()}
    return min([(np.linalg.norm(seen - c), k) for k, c in (colors | {0: 0}).items()])[1]


def select(hand, row):
    table = hand.panel.classes.table
    table.itemClicked.emit(table.topLevelItem(row), 1)


def test_two_strokes_colour_the_image(trained):
    hand = trained
    assert (hand.strokes[45, 17], hand.strokes[45, 102]) == (1, 2)
    assert (looks_like(hand, 85, 5), looks_like(hand, 85, 115)) == (1, 2)
    count = hand.panel.classes.table.topLevelItem(0).text(2)
    assert count == f"{np.count_nonzero(hand.strokes == 1)} px"

    hand.hover(85, 115)
    assert hand.panel.result.legend.shares[2] > 0.9
    assert "second stroke" in hand.panel.result.quality.accuracy.text()

    exact = hand.session.results.exact()(lambda _: None).result
    show = hand.panel.result.output
    show.setCurrentText("how much is class 2")
    show.activated.emit(show.currentIndex())
    assert hand.result(2).visible and not hand.result("colors").visible
    np.testing.assert_allclose(hand.result(2).data, exact.memberships[1], atol=1e-4)
    hand.session.results.choose("uncertainty")
    np.testing.assert_allclose(hand.result("uncertainty").data, exact.uncertainty, atol=1e-4)
    np.testing.assert_array_equal(hand.result("labels").data, exact.labels)


def test_undo_and_erase_replace_the_result(trained):
    hand = trained
    hand.panel.classes.add.click()
    hand.paint(3, (20, 60), (70, 60))
    hand.settle()
    assert looks_like(hand, 85, 60) == 3
    green = hand.color_on_screen(85, 60)
    hand.undo()
    hand.settle()
    assert 3 not in hand.strokes and 3 not in np.asarray(hand.result("labels").data)
    assert np.abs(hand.color_on_screen(85, 60) - green).max() > 30
    hand.undo(redo=True)
    hand.settle()
    assert looks_like(hand, 85, 60) == 3

    hand.bench.strokes.layer.brush_size = 30
    hand.paint(0, (15, 60), (75, 60), (75, 102), (15, 102))
    hand.settle()
    assert set(np.unique(hand.strokes)) == {0, 1}
    assert hand.session.training.segmenter is None and looks_like(hand, 85, 5) == 0
    assert not np.asarray(hand.result("labels").data).any()


def test_without_live_mode_the_result_is_marked_until_trained(trained):
    hand, before = trained, trained.session.training.segmenter
    hand.panel.result.live.click()
    hand.paint(2, (20, 60), (70, 60))
    hand.settle()
    assert hand.session.training.segmenter is before and "out of date" in hand.result("colors").name
    hand.panel.result.train.click()
    hand.settle()
    assert hand.result("colors").name == "similarity colours" and looks_like(hand, 85, 60) == 2


def test_too_few_strokes_give_a_message_and_one_pixel_trains(hand, show, bands):
    show(bands)
    hand.panel.classes.add.click()
    for _ in "no stroke", "one class":
        hand.panel.result.train.click()
        assert "at least two classes" in hand.panel.status.text()
        hand.paint(1, (20, 15), (70, 20))
    hand.bench.strokes.layer.brush_size = 1
    hand.paint(3, (50, 100))
    hand.settle()
    assert np.count_nonzero(hand.strokes == 3) == 1
    assert hand.session.training.segmenter.classes_.tolist() == [1, 3]
    assert looks_like(hand, 85, 115) == 3


def test_classes_are_named_coloured_merged_and_deleted(trained, monkeypatch):
    from qtpy.QtGui import QColor
    from qtpy.QtWidgets import QColorDialog

    hand, box = trained, trained.panel.classes
    box.add.click()
    hand.paint(3, (20, 60), (70, 60))
    box.table.topLevelItem(2).setText(1, "<b>R&D</b>")
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#ff00ff"))
    box.table.itemDoubleClicked.emit(box.table.topLevelItem(2), 0)
    hand.settle()
    model = hand.session.training.segmenter
    assert (model.class_names_[3], model.class_colors_[3]) == ("<b>R&D</b>", "#ff00ff")
    assert looks_like(hand, 85, 60) == 3

    box.delete.click()
    assert 3 not in hand.strokes and box.table.topLevelItemCount() == 2
    hand.undo()
    assert hand.strokes[45, 60] == 3 and hand.session.strokes.brushes[3].name == "<b>R&D</b>"

    select(hand, 2)
    box.merge.click()
    box.merge_menu.actions()[1].trigger()
    box.merge_menu.close()
    hand.settle()
    assert hand.strokes[45, 60] == 2 and looks_like(hand, 85, 60) == 2


def test_a_mixed_brush_teaches_its_shares(trained):
    hand = trained
    hand.panel.classes.mix.click()
    hand.drag((20, 60), (70, 60))
    hand.settle()
    assert hand.panel.classes.table.topLevelItem(2).text(1) == "70 % class 1 + 30 % class 2"
    hand.hover(85, 60)
    assert hand.panel.result.legend.shares == pytest.approx({1: 0.7, 2: 0.3}, abs=0.1)


def test_settings_reach_the_model(trained):
    hand, form = trained, trained.panel.result.settings.container
    form["method"].value, form["color_space"].value, form["soften"].value = "liram", "oklab", True
    hand.settle()
    model = hand.session.training.segmenter
    assert (model.method, model.color_space, model.soften) == ("liram", "oklab", True)
    assert all(widget.tooltip for widget in form)


def test_accuracy_and_the_next_place(trained):
    hand, box = trained, trained.panel.result
    hand.paint(1, (85, 5), (85, 30))
    hand.paint(2, (85, 90), (85, 115))
    hand.settle()
    assert box.quality.accuracy.text() == "Right on strokes it has not seen: 100 %"
    assert [box.quality.confusion.item(1, column).text() for column in (0, 1)] == ["0", "100"]
    box.where_next.click()
    hand.settle()
    assert 35 <= hand.viewer.scene.camera.center[-1] <= 85  # the band that nobody painted
    ring = hand.viewer.layers["paint here"]
    assert ring.data[0] == pytest.approx(hand.viewer.scene.camera.center[-2:])
    hand.drag(place := ring.data[0])
    assert hand.strokes[tuple(place.astype(int))] == 2 and not len(ring.data)


def test_labels_and_shapes_layers_serve_as_strokes(hand, show, bands):
    show(bands)
    labels, box = np.zeros((96, 120), np.int32), hand.panel.classes
    labels[20:70, 10:14], labels[20:70, 100:104] = 2, 70_000
    hand.viewer.add_labels(labels, name="old")
    hand.viewer.add_shapes([[(20, 55), (70, 65)]], shape_type="rectangle", name="drawn")
    hand.settle()
    box.source.setCurrentText("old")
    box.use.click()
    hand.settle()
    np.testing.assert_array_equal(hand.strokes, labels)
    assert list(hand.session.strokes.brushes) == [2, 70_000]
    box.add.click()
    box.source.setCurrentText("drawn")
    box.use.click()
    hand.settle()
    found = np.asarray(hand.result("labels").data)[85, [5, 60, 115]]
    assert found.tolist() == [2, 70_001, 70_000]


@pytest.mark.parametrize(("key", "classes"), [("immunohistochemistry", 4), ("synthetic_grain", 11)])
def test_a_sample_trains_by_itself_and_fits_a_laptop(viewer, drive, key, classes):
    viewer.open_sample("napari-fuzzyseg", key)
    hand = drive(viewer)
    hand.settle()
    assert len(np.unique(hand.result("labels").data)) == classes
    for theme in "light", "dark":
        viewer.theme = theme
        hand.pause(0.1)
        scroller = hand.panel.scroller
        assert hand.window.height() <= 740 and hand.panel.width() < 400
        assert not scroller.horizontalScrollBar().maximum()
        assert not scroller.verticalScrollBar().maximum()


def test_a_failed_test_on_unseen_strokes_is_named_and_keeps_the_model(trained, monkeypatch):
    def refuse(*_):
        raise ValueError("Too little is left.")

    monkeypatch.setattr("napari_fuzzyseg._learn.evaluate", refuse)
    trained.paint(1, (85, 5), (85, 30))
    trained.settle()
    assert trained.panel.result.quality.accuracy.text().endswith("Too little is left.")
    assert trained.result("labels").data[85, [5, 115]].tolist() == [1, 2]
