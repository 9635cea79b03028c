"""Whatever happens in the middle of training: no traceback, and no lost stroke."""

import gc

import numpy as np
import pytest


@pytest.fixture
def training(hand, show, gated, paint_bands):
    """A window whose training is held up inside a read of the image."""
    show(gated, name="bands", rgb=True, contrast_limits=(0, 255))
    gated.gate.clear()
    paint_bands(wait=False)
    hand.until(gated.waiting.is_set)
    return hand


def test_the_window_paints_and_cancels_during_training(training, gated):
    hand = training
    hand.paint(1, (85, 5), (85, 30))
    assert hand.strokes[85, 20] == 1 and hand.panel.progress.isVisible()
    hand.panel.cancel.click()
    gated.gate.set()
    hand.settle()
    assert hand.session.training.segmenter is None and "cancelled" in hand.panel.status.text()
    assert not hand.panel.cancel.isVisible()
    hand.panel.result.train.click()
    hand.settle()
    assert hand.session.training.segmenter is not None


def test_a_cancelled_export_leaves_no_file(training, gated, answer, tmp_path):
    hand, folder = training, answer(tmp_path / "out")
    gated.gate.set()
    hand.settle()
    gated.gate.clear()
    gated.waiting.clear()
    hand.panel.export.export.click()
    hand.until(gated.waiting.is_set)
    hand.pause(0.05)
    assert "Exporting" in hand.panel.status.text() and hand.panel.progress.isVisible()
    hand.panel.cancel.click()
    gated.gate.set()
    hand.settle()
    assert hand.panel.status.text() == "Cancelled." and not list(folder.glob("*"))


@pytest.mark.parametrize("action", ["rename", "strokes", "results", "image", "all", "panel"])
def test_layers_and_the_panel_may_go(training, gated, action):
    hand, layers, painted = training, training.viewer.layers, training.strokes
    if action == "rename":
        for number, layer in enumerate(layers):
            layer.name = f"renamed {number}"
    elif action == "panel":
        hand.dock.destroyOnClose()
        hand.panel.deleteLater()
        hand.pause(0.05)
        gc.collect()
    else:
        names = {"results": ["labels", "similarity colours"], "image": ["bands"]}
        for name in [x.name for x in layers] if action == "all" else names.get(action, [action]):
            layers.remove(name)
    hand.pause(0.05)
    gated.gate.set()
    hand.settle()
    assert not hand.session.status.is_problem

    if action == "panel":
        hand.paint(1, (20, 15))
        hand.hover(50, 50)
        hand.open_panel()
    if action in ("image", "all"):
        hand.panel.images.images.activated.emit(0)
    hand.panel.result.train.click()
    hand.settle()
    np.testing.assert_array_equal(hand.bench.strokes.layer.data, painted)
    assert hand.bench.strokes.layer in layers and hand.result("labels") in layers
    assert hand.result("labels").data[85, [5, 115]].tolist() == [1, 2]


def test_an_image_that_fails_to_read_gives_a_message(hand, show, gated, paint_bands):
    show(gated, rgb=True, contrast_limits=(0, 255))
    gated.error = OSError("the drive is gone")
    paint_bands()
    assert "the drive is gone" in hand.panel.status.text() and hand.strokes.any()


def test_the_viewer_may_close_before_its_result_layers_are_added(hand, bands):
    hand.viewer.add_image(bands)
    hand.bench.review_layers()
    assert hand.bench.results.busy
    hand.viewer.close()
    hand.pause(0.1)
    assert not hand.viewer.layers
