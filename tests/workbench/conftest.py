import queue
import threading

import numpy as np
import pytest

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg._workbench import Session
from napari_fuzzyseg.project import Frame, Part, Picture


class PlainHost:
    """In place of an event loop."""

    def __init__(self):
        self.calls = queue.SimpleQueue()
        self.call_soon = self.calls.put

    def start_worker(self, work):
        threading.Thread(target=work).start()


class WaitingSession(Session):
    def wait(self, until=None):
        """Make the calls that come in, until there is no more work or a condition holds."""
        for _ in range(24_000):
            if until() if until else not self.busy and self.host.calls.empty():
                return
            try:
                self.host.calls.get(timeout=0.005)()
            except queue.Empty:
                continue
        raise AssertionError(f"Still at work: {self.status.message}")

    def paint(self, region, brush):
        self.images.current.strokes[region] = brush
        self.strokes.commit()

    def shown(self, output):
        """What the view gives for the plane."""
        out = np.zeros((1, 1, *self.images.current.strokes.shape, *[3] * (output == "colors")))
        region = tuple(slice(0, n) for n in out.shape[:4])
        self.results.view.read(0, region, lambda tile, _: getattr(tile, output), out, True)
        return out[0, 0]


@pytest.fixture(scope="session")
def picture_of():
    def make(image, axes="YXC", path=None, names=None):
        rgb = axes.endswith("C")
        part = Part("image", [image], rgb, path and str(path), channel_names=names)
        return Picture([part], axes, Frame.calibrated(Calibration(), axes.removesuffix("C")))

    return make


@pytest.fixture
def ramp():
    """64 x 96 RGB: red up to column 32, blue from 64, and a gradual border between."""
    share = np.clip((np.arange(96) - 32) / 32, 0, 1)[:, None]
    colors = (1 - share) * [200, 80, 60] + share * [60, 80, 200]
    return (colors + np.random.default_rng(0).normal(0, 5, (64, 96, 3))).astype(np.uint8)


@pytest.fixture
def blank(monkeypatch, tmp_path):
    monkeypatch.setenv("FUZZYSEG_AUTOSAVE", str(tmp_path / "autosave"))
    monkeypatch.setattr("napari_fuzzyseg._workbench._trainer.REST_SECONDS", 0.0)
    session = WaitingSession(PlainHost())
    yield session
    session.close()


@pytest.fixture
def session(blank, picture_of, ramp):
    """Trained on a stroke at each side of the ramp, with all of it in view."""
    blank.images.put(picture := picture_of(ramp))
    blank.results.view.look_at(0, np.s_[0:1, 0:1, 0:64, 0:96], (0, 0, 32, 48))
    picture.strokes[10:50, 8:12] = 1
    blank.paint(np.s_[10:50, 84:88], 2)
    blank.wait()
    return blank
