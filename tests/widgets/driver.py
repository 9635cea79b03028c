"""Works a real napari window with Qt's mouse and key events: for tests, benchmark and pictures."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QEventLoop, QPointF, Qt, QTimer
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMessageBox, QWidget

from napari_fuzzyseg.widgets.layers import world_point
from napari_fuzzyseg.widgets.viewer import workbench_for

LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
MOVE_SECONDS = 0.025  # napari drops mouse moves that come faster


class Driver:
    def __init__(self, viewer):
        self.viewer, self.bench = viewer, workbench_for(viewer)
        self.session = self.bench.session
        self.open_panel()
        self.window = self.panel.window()
        self.canvas = next(
            w for w in self.window.findChildren(QWidget) if w.inherits("QOpenGLWidget")
        )

    def open_panel(self):
        self.dock, self.panel = self.viewer.window.add_plugin_dock_widget(
            "napari-fuzzyseg", "Workbench"
        )

    def open(self, path):
        """As if the file were dropped on the window."""
        layers = self.viewer.open(path, plugin="napari-fuzzyseg")
        self.settle()
        self.viewer.reset_view()
        return layers

    def start_again(self):
        self.viewer.layers.clear()
        self.panel.export.new.click()
        self.settle()

    def choose(self, box, text):
        """An entry of a drop-down list."""
        box.setCurrentText(text)
        assert box.currentText() == text
        box.activated.emit(box.currentIndex())
        self.settle()

    @staticmethod
    def pause(seconds):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    def until(self, condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"Still waiting, at: {self.session.status.message}"
            self.pause(0.01)

    def settle(self):
        """Wait until nothing is left to do, in the background or on a timer."""
        bench, quiet = self.bench, []

        def is_idle():
            busy = bench.session.busy or bench.results.busy
            quiet[:] = [] if busy else [*quiet, True]
            return len(quiet) > 4

        self.until(is_idle)

    def on_canvas(self, y, x):
        """Where a pixel of the current image is drawn."""
        camera, dims, picture = (
            self.viewer.scene.camera,
            self.viewer.dims,
            self.session.images.current,
        )
        world = world_point(picture, {"Y": y, "X": x})
        world = world[[index - dims.ndim for index in dims.displayed[-2:]]]
        down, right = (world - camera.center[-2:]) * camera.zoom
        return QPointF(self.canvas.width() / 2 + right, self.canvas.height() / 2 + down)

    def send(self, kind, point, button=NO_BUTTON, held=NO_BUTTON):
        place, plain = self.on_canvas(*point), Qt.KeyboardModifier.NoModifier
        event = QMouseEvent(kind, place, self.canvas.mapToGlobal(place), button, held, plain)
        QApplication.sendEvent(self.canvas, event)

    def hover(self, y, x):
        self.send(QEvent.Type.MouseMove, (y, x))
        self.pause(MOVE_SECONDS)

    def drag(self, *points, on_move=lambda: None):
        """Press, move through these (y, x) pixels, and let go."""
        self.send(QEvent.Type.MouseButtonPress, points[0], LEFT, LEFT)
        for point in points[1:]:
            self.pause(MOVE_SECONDS)
            self.send(QEvent.Type.MouseMove, point, held=LEFT)
            on_move()
        self.pause(MOVE_SECONDS)
        self.released_at = time.perf_counter()
        self.send(QEvent.Type.MouseButtonRelease, points[-1], LEFT)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        QTest.keyClick(self.canvas, getattr(Qt.Key, f"Key_{key}"), modifier)

    def paint(self, number, *points):
        """A stroke with the brush that this number key picks."""
        self.press(number)
        self.drag(*points)
        self.pause(0.01)

    def reply(self, text):
        """Press a button of the question that is open."""
        (box,) = [box for box in self.window.findChildren(QMessageBox) if box.isVisible()]
        next(button for button in box.buttons() if text in button.text()).click()
        self.pause(0.02)

    def undo(self, redo=False):
        keys = Qt.KeyboardModifier
        self.press("Z", keys.ControlModifier | (keys.ShiftModifier if redo else keys.NoModifier))

    def look_at(self, y, x, zoom):
        camera = self.viewer.scene.camera
        camera.center, camera.zoom = (
            world_point(self.session.images.current, {"Y": y, "X": x})[-2:],
            zoom,
        )
        self.pause(0.2)

    def color_on_screen(self, y, x):
        picture, place = self.canvas.grabFramebuffer(), self.on_canvas(y, x)
        place = (place * self.canvas.devicePixelRatioF()).toPoint()
        return np.array(picture.pixelColor(place).getRgb()[:3])

    @property
    def strokes(self):
        return np.asarray(self.session.images.current.strokes)

    def result(self, output):
        return self.bench.results.layers[output]
