"""The Explore panel in a real window, worked with the mouse."""

from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("napari")

from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

from napari_fuzzyseg.plots import VIEWS
from napari_fuzzyseg.widgets.explore._overlays import COLORS, SELECTED, UNLIKE

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def scene():
    """RGB bands of 60, 40 and 20 columns."""
    colors = np.array([[200, 60, 60], [60, 200, 60], [60, 60, 200]]).repeat([60, 40, 20], axis=0)
    image = colors + np.random.default_rng(0).normal(0, 8, (96, 120, 3))
    return SimpleNamespace(image=image.astype(np.uint8))


class Hands:
    def __init__(self, hand):
        self.hand, self.layers = hand, hand.viewer.layers
        window = hand.viewer.window
        self.dock, self.panel = window.add_plugin_dock_widget("napari-fuzzyseg", "Explore")
        self.explorer = self.panel.explorer
        self.settle()

    def settle(self):
        self.hand.settle()
        self.hand.pause(0.2)
        self.hand.until(lambda: not self.explorer.busy)
        self.hand.pause(0.05)

    def click(self, button):
        QTest.mouseClick(button, LEFT)
        self.settle()

    def explore(self, n_regions=3):
        self.panel.n_regions.setValue(n_regions)
        self.click(self.panel.explore_button)

    def on_map(self, place):
        canvas = self.panel.plot.canvas
        canvas.draw()
        x, y = canvas.figure.axes[0].transData.transform(place[::-1]) / canvas.device_pixel_ratio
        return QPoint(round(x), round(canvas.height() - y))

    def click_prototype(self, unit):
        place = self.on_map(self.explorer.model.survey.layout[unit])
        QTest.mouseClick(self.panel.plot.canvas, LEFT, pos=place)
        self.settle()

    def class_under(self, y, x):
        self.hand.hover(y, x)
        return self.explorer.model.classifier.label_vectors[self.explorer.hovered].argmax() + 1


@pytest.fixture
def opened(hand):
    made = []

    def open_panel():
        made.append(Hands(hand))
        return made[-1]

    yield open_panel
    for hands in made:
        hands.explorer.close()
        vars(hands).clear()


@pytest.fixture
def painted(hand, show, scene, opened):
    show(scene.image, name="bands")
    hand.paint(1, (10, 10), (80, 45))
    hand.paint(2, (10, 70), (80, 88))
    return opened()


def test_proposals_become_classes_and_a_segmentation(hand, show, scene, opened):
    show(scene.image)
    user = opened()
    user.explore()
    assert [user.class_under(48, x) for x in (30, 80, 112)] == [1, 2, 3]
    expected = user.explorer.exploration.predict(scene.image).colors.compute()[48, 80]
    np.testing.assert_allclose(hand.color_on_screen(48, 80), expected, atol=25)
    for button in user.panel.adopt_buttons:
        user.click(button)
    names = hand.session.training.segmenter.class_names_
    labels = hand.session.training.segmenter.predict(scene.image).labels.compute()
    assert [names[k] for k in labels[48, [30, 80, 112]]] == ["region 1", "region 2", "region 3"]
    user.click(user.panel.adopt_buttons[0])
    assert "painted already" in user.panel.status.text()


def test_pixels_and_prototypes_are_linked_both_ways(painted, hand):
    assert [painted.class_under(48, x) for x in (30, 80)] == [1, 2]
    unit = painted.explorer.hovered
    assert f"Prototype {unit}" in painted.panel.pointed.text()
    assert painted.panel.caption.text() == VIEWS[0].caption
    (ring,) = painted.panel.plot.canvas.figure.axes[0].patches
    np.testing.assert_allclose(ring.center, painted.explorer.model.survey.layout[unit, ::-1])

    hand.hover(-9, -9)
    assert painted.explorer.hovered is None
    before = hand.color_on_screen(48, 30)
    painted.click_prototype(unit)
    assert painted.explorer.selected == {unit}
    assert painted.layers[SELECTED].data[48, 80, 0] == 255
    assert hand.color_on_screen(48, 30).sum() < 0.6 * before.sum()
    assert painted.panel.patches.canvas.figure.axes
    assert painted.layers.selection.active.name == "strokes"

    count = np.count_nonzero(hand.strokes == 2)
    painted.panel.target.setCurrentIndex(painted.panel.target.findData(2))
    painted.click(painted.panel.assign_button)
    assert np.count_nonzero(hand.strokes == 2) > count
    assert not (hand.strokes[:, :55] == 2).any()
    assert SELECTED not in painted.layers


def test_circling_selects_and_every_view_shows(painted):
    canvas = painted.panel.plot.canvas
    corners = [painted.on_map(p) for p in ((-0.5, -0.5), (-0.5, 1.5), (1.5, 1.5), (1.5, -0.5))]
    QTest.mousePress(canvas, LEFT, pos=corners[0])
    for corner in corners[1:]:
        QTest.mouseMove(canvas, corner)
    QTest.mouseRelease(canvas, LEFT, pos=corners[-1])
    side = painted.explorer.model.facts["grid"][1]
    assert painted.explorer.selected == {0, 1, side, side + 1}
    for index in range(1, len(VIEWS)):
        painted.panel.view.setCurrentIndex(index)
        painted.hand.until(lambda: not painted.explorer.busy)
        assert painted.panel.plot.canvas is not canvas, painted.panel.status.text()
        canvas = painted.panel.plot.canvas
        canvas.draw()


def test_unlike_pixels_follow_the_strokes_also_behind_the_workbench(painted, hand):
    painted.panel.unlike.click()
    assert painted.layers[UNLIKE].data[:, 105:, 3].astype(bool).mean() > 0.9
    hand.dock.raise_()
    hand.paint(1, (10, 108), (80, 114))
    painted.settle()
    assert painted.layers[UNLIKE].data[:, 105:, 3].astype(bool).mean() < 0.2


def test_its_layers_leave_with_the_panel_and_with_the_image(hand, show, scene, opened):
    layer = show(scene.image)
    user = opened()
    user.explore()
    assert hand.dock in hand.window.tabifiedDockWidgets(user.dock)
    for dock in hand.dock, user.dock:
        dock.raise_()
        user.settle()
        assert (COLORS in user.layers) == (dock is user.dock)
    hand.viewer.window.remove_dock_widget(user.dock)
    assert COLORS not in user.layers

    user = opened()
    user.explore()
    user.layers.remove(layer)
    user.settle()
    assert COLORS not in user.layers
    assert not user.panel.adopt_buttons
    user.explore()
    assert "no image" in user.panel.status.text()


def test_it_follows_the_plane_of_a_placed_stack(hand, show, opened):
    stack = np.random.default_rng(0).normal(size=(6, 60, 80)).astype(np.float32)
    stack[:3, :, :40] += 20
    stack[3:, :, 60:] += 20
    layer = show(stack, scale=(5, 2, 2), translate=(10, 100, -50), axis_labels=("t", "y", "x"))
    user = opened()
    user.explore(2)
    for moment, bright in (1, 20), (4, 70):
        hand.viewer.dims.set_point(0, 10 + 5 * moment)
        user.settle()
        assert user.class_under(30, bright) == 2
        assert user.class_under(30, 50) == 1
        corner = user.layers[COLORS].data_to_world((0, 0, 0))
        np.testing.assert_allclose(corner, layer.data_to_world((moment, 0, 0)))
    user.click(user.panel.adopt_buttons[1])
    moments, _, columns = np.nonzero(hand.strokes)
    assert set(moments) == {4}
    assert columns.min() >= 58


def test_on_a_large_image_the_linked_window_follows_the_view(hand, show, opened):
    import dask.array as da

    noise = da.random.default_rng(0).normal(size=(4096, 4096), chunks=512).astype("f4")
    image = noise + 20 * (da.arange(4096, chunks=512) // 400 % 2).astype("f4")
    show([image[::step, ::step] for step in (1, 8)], contrast_limits=(-3, 23))
    user = opened()
    user.explore(2)
    hand.look_at(3500, 1200, zoom=2)
    user.settle()
    assert user.class_under(3500, 1140) != user.class_under(3500, 1260)
    overlay = user.layers[COLORS]
    assert max(overlay.data.shape) < 2000
    assert overlay.extent.world[0, 0] < 3500 < overlay.extent.world[1, 0]
