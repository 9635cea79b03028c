"""A new process, for which no kernel is compiled yet."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# Numba takes its lock to compile a kernel.
FIRST_RUN = """
import runpy, sys, threading
import napari, numpy as np
from numba.core import event

viewer = napari.Viewer()
colors = np.array([[200, 60, 60], [60, 60, 200]]).repeat(60, axis=0)
viewer.add_image((colors + np.random.default_rng(0).normal(0, 9, (96, 120, 3))).astype("u1"))
gate, waiting, on_the_window = threading.Event(), threading.Event(), []

class SlowCompiler(event.Listener):
    def on_start(self, _):
        if threading.current_thread() is not threading.main_thread():
            waiting.set()
            gate.wait(120)

    def on_end(self, _):
        if threading.current_thread() is threading.main_thread():
            on_the_window.append(1)

event.register("numba:compiler_lock", SlowCompiler())
hand = runpy.run_path(sys.argv[1])["Driver"](viewer)
hand.until(waiting.is_set)
viewer.reset_view()
hand.paint(1, (20, 15), (70, 20))
hand.paint(2, (20, 100), (70, 105))
hand.panel.classes.table.topLevelItem(0).setText(1, "gland")
hand.until(lambda: "first run" in hand.panel.status.text())
assert hand.session.training.model is None and hand.strokes[45, 17] == 1
gate.set()
hand.settle()
hand.hover(50, 50)
hand.choose(hand.panel.result.output, "outlines")
hand.choose(hand.panel.result.output, "where it is unsure")
hand.panel.result.where_next.click()
hand.settle()
assert not on_the_window
assert hand.session.training.segmenter.class_names_[1] == "gland"
assert hand.result("labels").data[85, [5, 115]].tolist() == [1, 2]
hand.bench.close()
viewer.close()
"""


@pytest.mark.skipif(
    sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ},
    reason="needs a display; on Linux, run under xvfb-run",
)
def test_the_window_is_usable_while_kernels_compile(tmp_path):
    command = [sys.executable, "-c", FIRST_RUN, Path(__file__).with_name("driver.py")]
    environment = os.environ | {
        "FUZZYSEG_AUTOSAVE": str(tmp_path),
        "NUMBA_CACHE_DIR": str(tmp_path / "kernels"),
    }
    subprocess.run(command, env=environment, check=True, timeout=600)
