import time

import numpy as np
import pytest

from napari_fuzzyseg.project._picture import Frame, Part, Picture
from napari_fuzzyseg.widgets._session import Session


class WaitingSession(Session):
    def wait(self, *lanes):
        """In place of an event loop: deliver results until it, and these lanes, are done."""
        deadline = time.monotonic() + 120
        while any(worker.busy for worker in (*lanes, self)):
            assert time.monotonic() < deadline, f"Still at work: {self.message}"
            self.inbox.deliver()
            time.sleep(0.005)


@pytest.fixture(scope="session")
def picture_of():
    def make(image, axes="YXC", path=None):
        rgb = axes.endswith("C")
        n = len(axes) - rgb
        frame = Frame([1.0] * n, [0.0] * n, np.eye(n + 1).tolist(), ["pixel"] * n, [1.0] * n)
        return Picture([Part("image", [image], rgb, path and str(path))], axes, frame)

    return make


@pytest.fixture
def ramp():
    """64 x 96 RGB: red up to column 32, blue from 64, and a gradual border between."""
    share = np.clip((np.arange(96) - 32) / 32, 0, 1)[:, None]
    colors = (1 - share) * [200, 80, 60] + share * [60, 80, 200]
    return (colors + np.random.default_rng(0).normal(0, 5, (64, 96, 3))).astype(np.uint8)


@pytest.fixture
def session(picture_of, ramp, monkeypatch, tmp_path):
    """Trained on a stroke at each side of the ramp, with all of it in view."""
    monkeypatch.setenv("FUZZYSEG_AUTOSAVE", str(tmp_path / "autosave"))
    monkeypatch.setattr("napari_fuzzyseg.widgets._trainer.REST_SECONDS", 0.0)
    session = WaitingSession()
    session.put(picture_of(ramp))
    session.view.look_at(0, np.s_[0:1, 0:1, 0:64, 0:96], (0, 0, 32, 48))
    session.picture.strokes[10:50, 8:12], session.picture.strokes[10:50, 84:88] = 1, 2
    session.strokes_changed()
    session.wait()
    yield session
    session.close()
