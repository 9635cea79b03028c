import gc
import os
import runpy
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

NO_DISPLAY = sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}


@pytest.fixture
def viewer(request, tmp_path, monkeypatch):
    """A shown window. pytest-qt fails a test in which any Qt slot raises."""
    if NO_DISPLAY:
        pytest.skip("needs a display; on Linux, run under xvfb-run")
    monkeypatch.setenv("FUZZYSEG_AUTOSAVE", str(tmp_path / "autosave"))
    monkeypatch.setattr("napari_fuzzyseg._workbench._trainer.REST_SECONDS", 0.05)
    monkeypatch.setattr("napari_fuzzyseg._workbench._trainer.Trainer.is_warm", True)
    gc.freeze()  # napari collects garbage for each layer that goes; this spares it the modules.
    request.node.addfinalizer(gc.unfreeze)
    return request.getfixturevalue("make_napari_viewer")(show=True)


@pytest.fixture
def drive():
    """Opens the panel in a viewer, and gives the Driver that works it."""
    drivers = []

    def start(viewer):
        drivers.append(runpy.run_path(str(Path(__file__).with_name("driver.py")))["Driver"](viewer))
        drivers[-1].window.resize(1366, 740)
        drivers[-1].pause(0.05)
        return drivers[-1]

    yield start
    for driver in drivers:
        driver.bench.close()
        vars(driver).clear()


@pytest.fixture
def hand(viewer, drive):
    return drive(viewer)


@pytest.fixture
def bands():
    """A 96 x 120 RGB image of three upright bands, each 40 pixels wide."""
    colors = np.array([[200, 60, 60], [60, 200, 60], [60, 60, 200]]).repeat(40, axis=0)
    return (colors + np.random.default_rng(0).normal(0, 10, (96, 120, 3))).astype(np.uint8)


@pytest.fixture
def show(hand):
    """Adds an image layer, and waits until the panel has taken it up."""

    def add(data, **arguments):
        layer = hand.viewer.add_image(data, **arguments)
        hand.settle()
        hand.viewer.reset_view()
        return layer

    return add


@pytest.fixture
def paint_bands(hand):
    """Paints the outer bands as classes 1 and 2, and waits for the result."""

    def paint(wait=True):
        hand.paint(1, (20, 15), (70, 20))
        hand.paint(2, (20, 100), (70, 105))
        if wait:
            hand.settle()

    return paint


@pytest.fixture
def trained(hand, show, bands, paint_bands):
    show(bands, name="bands")
    paint_bands()
    return hand


@pytest.fixture
def answer(monkeypatch):
    """Makes every file dialog return a path."""
    from qtpy.QtWidgets import QFileDialog

    def choose(path):
        for dialog in "getSaveFileName", "getOpenFileName":
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        return path

    return choose


@pytest.fixture
def write_stack(tmp_path):
    """Writes an OME-TIFF with these axes and metadata."""

    def write(name, pixels, axes, **described):
        path = tmp_path / name
        metadata = {"axes": axes, **described}
        tifffile.imwrite(path, pixels, photometric="minisblack", ome=True, metadata=metadata)
        return path

    return write


@pytest.fixture
def export(hand, answer, tmp_path):
    """Presses Results, and gives the new folder."""

    def press():
        folder = answer(tmp_path / f"export {len(list(tmp_path.iterdir()))}")
        hand.panel.export.export.click()
        hand.settle()
        assert not hand.session.status.is_problem, hand.session.status.message
        return folder

    return press


class Gated:
    """An array whose reads, on other threads than the window's, wait while the gate is shut."""

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim
        self.size, self.gate, self.waiting = array.size, threading.Event(), threading.Event()
        self.error = None
        self.gate.set()

    def __getitem__(self, index):
        if threading.current_thread() is not threading.main_thread():
            if self.error:
                raise self.error
            if not self.gate.is_set():
                self.waiting.set()
                self.gate.wait(60)
        return self.array[index]


@pytest.fixture
def gated(bands):
    array = Gated(bands)
    yield array
    array.gate.set()
