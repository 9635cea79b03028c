"""Paints in a real napari window, and times the way from a stroke's end to the repainted view.

    xvfb-run -a -s '-screen 0 1600x1000x24' python benchmarks/window.py [small] [slide] [long]

Each case runs in a process of its own. Run it twice after an install: the first run compiles.
With --release-1 DIR, that checkout paints the same strokes straight afterwards.
"""

import argparse
import gc
import os
import re
import runpy
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
from common import best_time, print_table
from scipy import ndimage

from napari_fuzzyseg.sample_data import immunohistochemistry

ROOT, MEDIAN = Path(__file__).resolve().parents[1], "stroke to repainted view, median"
FRAME = "of which drawing one frame in software"
SAMPLE = immunohistochemistry()
SMALL_SIDE, SLIDE_SIDE, CHUNK = 1024, 50_000, 512
STROKES, LONG_STROKES = 30, 500
ILASTIK_SCALES = (0.7, 1.0, 1.6, 3.5, 5.0, 10.0)


def mirrored(index):
    """Positions in the sample, which repeats without seams."""
    side = len(SAMPLE.image)
    return np.minimum(index % (2 * side), 2 * side - 1 - index % (2 * side))


def tiled(array, rows, columns):
    return array[mirrored(rows)][:, mirrored(columns)]


def slide():
    """A Dask pyramid of the repeated sample, whose chunks are made when they are read."""

    def chunk(step, block_info=None):
        rows, columns, _ = block_info[None]["array-location"]
        return tiled(SAMPLE.image, np.arange(*rows) * step, np.arange(*columns) * step)

    levels = []
    for step in (2**level for level in range(7)):
        chunks = da.core.normalize_chunks((CHUNK, CHUNK, 3), (SLIDE_SIDE // step,) * 2 + (3,))
        levels.append(da.map_blocks(chunk, step, chunks=chunks, meta=np.empty((0, 0, 0), "u1")))
    return levels


class Watch:
    """A timer that should tick every 5 ms: a longer gap is time for which the window was held."""

    def __init__(self):
        from qtpy.QtCore import QTimer

        self.gaps, self.last, self.peak, self.timer = [], time.perf_counter(), 0, QTimer()
        self.process, self.drawing = psutil.Process(), 0.0
        self.timer.timeout.connect(self.tick)
        self.timer.start(5)

    def tick(self):
        now = time.perf_counter()
        self.gaps.append((now - self.last, now - self.last - self.drawing))
        self.last, self.drawing = now, 0.0
        if len(self.gaps) % 10 == 0:
            self.peak = max(self.peak, self.process.memory_info().rss)

    def time_drawing(self, canvas):
        """Without a graphics card, the window is drawn on the interface thread. It counts apart."""
        from qtpy.QtCore import QEvent, QObject

        draw, self.frames, starts = canvas.paintGL, [], []

        def timed(call, *arguments):
            before, start = self.drawing, time.perf_counter()
            answer = call(*arguments)
            self.drawing = before + time.perf_counter() - start  # Calls within it count once.
            return answer

        class Repaints(QObject):
            def eventFilter(self, window, event):
                return event.type() == QEvent.Type.UpdateRequest and timed(window.event, event)

        def on_draw():
            starts.append(time.perf_counter())
            timed(draw)

        def on_screen():
            if starts:
                self.frames.append((starts[-1], time.perf_counter()))
            starts.clear()

        canvas.paintGL = on_draw
        canvas.frameSwapped.connect(on_screen)
        canvas.window().installEventFilter(Repaints(canvas))


class Painter:
    def __init__(self, data, corner):
        import napari

        driver = runpy.run_path(str(ROOT / "tests/widgets/driver.py"))
        self.viewer, self.corner = napari.Viewer(), corner
        self.viewer.add_image(data, rgb=True)
        self.hand = driver["Driver"](self.viewer)
        self.hand.window.resize(1440, 900)
        self.hand.panel.result.live.click()
        for k in SAMPLE.class_names:
            self.hand.session.strokes.paint(np.argwhere(SAMPLE.strokes == k) + corner, k)
        self.hand.until(lambda: not self.hand.bench.results.busy)
        self.hand.look_at(*[corner + SMALL_SIDE / 2] * 2, self.hand.canvas.height() / SMALL_SIDE)
        self.watch = Watch()
        self.watch.time_drawing(self.hand.canvas)
        self.hand.panel.result.live.click()  # The first training, while the kernels still load.
        self.hand.settle()
        assert not self.hand.session.status.is_problem, self.hand.session.status.message
        self.first_hold = max(apart for _, apart in self.watch.gaps)
        side = np.arange(SMALL_SIDE)
        found = self.hand.session.training.segmenter.predict(tiled(SAMPLE.image, side, side))
        self.labels, self.random = found.labels.compute(), np.random.default_rng(0)
        self.hand.pause(0.1)
        self.watch.gaps.clear()

    def stroke(self, points=6):
        """Paint the class that is there. Returns the seconds until the whole view is new."""
        hand, session = self.hand, self.hand.session
        start = self.random.integers(50, SMALL_SIDE - 50, 2)
        hand.press(int(self.labels[tuple(start)]))
        hand.pause(0.05)
        hand.drag(
            *np.linspace(start, start + self.random.integers(-21, 22, 2), points) + self.corner
        )
        released, before, whole = hand.released_at, session.training.model, []

        def on_new_pixels():
            if session.training.model is not before and session.results.view.complete:
                whole.append(time.perf_counter())

        with_pixels = hand.result("colors").events.set_data
        with_pixels.connect(on_new_pixels)
        hand.until(lambda: whole and self.watch.frames[-1][0] > whole[0])
        with_pixels.disconnect(on_new_pixels)
        assert session.results.view.model.anchors is not None
        return next(end for start, end in self.watch.frames if start > whole[0]) - released

    def report(self, name):
        waits = []
        for _ in range(STROKES):
            waits.append(self.stroke())
            self.hand.pause(self.random.uniform(0.2, 2.5))  # Some strokes interrupt a full fit.
        self.hand.settle()
        held, apart = 1000 * np.max(self.watch.gaps, axis=0)
        frame = np.median([end - start for start, end in self.watch.frames])
        median, slow = 1000 * np.percentile(waits, [50, 90])
        rows = [
            [MEDIAN, f"{median:.0f} ms"],
            ["the same, 90th percentile", f"{slow:.0f} ms"],
            [FRAME, f"{1000 * frame:.0f} ms"],
            ["longest hold of the interface thread, without drawing", f"{apart:.0f} ms"],
            ["the same, with drawing", f"{held:.0f} ms"],
            ["without drawing, in the first training", f"{1000 * self.first_hold:.0f} ms"],
            ["peak memory", f"{self.watch.peak / 2**30:.2f} GiB"],
            ["pyramid level in view", self.hand.bench.results.level],
            ["load average", f"{psutil.getloadavg()[0]:.1f}"],
        ]
        print_table([name, ""], rows)


def ilastik_recipe(image, strokes):
    """Seconds to retrain 100 trees and predict the image, on every core, features at hand."""
    import fastfilters2
    from sklearn.ensemble import RandomForestClassifier

    planes = []
    for channel in np.moveaxis(image, -1, 0).astype("f4", order="C"):
        planes.append(ndimage.gaussian_filter(channel, 0.3)[None])
        planes += [fastfilters2.compute_filters(channel, scale) for scale in ILASTIK_SCALES]
    features = np.ascontiguousarray(np.concatenate(planes).reshape(-1, strokes.size).T)
    painted, forest = strokes.ravel() > 0, RandomForestClassifier(100, n_jobs=-1)
    return best_time(
        lambda: forest.fit(features[painted], strokes.ravel()[painted]).predict_proba(features)
    )


def small_image():
    return tiled(SAMPLE.image, np.arange(SMALL_SIDE), np.arange(SMALL_SIDE))


def small():
    painter = Painter(small_image(), 0)
    painter.report("1024 x 1024, three channels")
    try:
        seconds = ilastik_recipe(small_image(), painter.hand.strokes)
        print(f"ilastik's recipe on the same strokes, with no window: {1000 * seconds:.0f} ms\n")
    except ImportError:
        print("Install the 'benchmark' extra to time ilastik's recipe.\n")
    return painter


def large():
    painter = Painter(slide(), 24 * 1024)
    painter.report("50,000 x 50,000, lazy pyramid")
    return painter


def long():
    painter, rows = Painter(small_image(), 0), []
    for number in range(1, LONG_STROKES + 1):
        painter.stroke(points=2)
        painter.watch.gaps.clear()
        if number % 50 == 0:
            painter.hand.settle()  # a full fit and its evaluation
        if number % 100 == 0:
            gc.collect()
            memory, threads = psutil.Process().memory_info().rss, threading.active_count()
            rows.append([number, f"{memory / 2**20:.0f}", threads, psutil.Process().num_threads()])
            print(*rows[-1], file=sys.stderr)  # progress: this case takes about ten minutes
    print_table(["strokes", "memory, MiB", "Python threads", "all threads"], rows)
    return painter


CASES = {"small": small, "slide": large, "long": long}


def measure_here(case):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FUZZYSEG_AUTOSAVE"] = folder
        finished = CASES[case]()
        finished.hand.bench.close()
        finished.viewer.close()


def measure(checkout, *arguments):
    """Run a checkout's own copy of this script on its own source.

    Returns the median wait and that of drawing a frame, in ms, where the case has them.
    """
    command = [sys.executable, checkout / "benchmarks" / "window.py", *arguments]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    print(table := subprocess.check_output(command, env=environment, text=True), flush=True)
    return [int(ms) for ms in re.findall(rf"(?:{MEDIAN}|{FRAME}) \| (\d+)", table)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--release-1", type=Path, metavar="DIR", help="its checkout, to compare")
    parser.add_argument("--here", choices=CASES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := {*options.cases} - {*CASES}:
        parser.error(f"there is no case {unknown.pop()!r}; choose among {', '.join(CASES)}")
    if options.release_1 and not (options.release_1 / "benchmarks" / "window.py").is_file():
        parser.error(f"{options.release_1} is no checkout of napari-fuzzyseg")
    if options.here:
        measure_here(options.here)
        return
    rows = []
    for case in options.cases or CASES:
        now = measure(ROOT, "--here", case)
        if options.release_1 and now:
            print("Release 1:\n", flush=True)
            before = measure(options.release_1.resolve(), case)
            for name, drawing in (case, 0), (f"{case}, less that frame", 1):
                old, new = (wait - drawing * frame for wait, frame in (before, now))
                rows.append([name, old, new, f"{new / old:.2f}"])
    if rows:
        print_table([f"{MEDIAN}, ms", "release 1", "now", "ratio"], rows)


if __name__ == "__main__":
    main()
