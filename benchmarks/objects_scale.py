"""Memory and time of `find_objects` and its table on a large image that is never held whole.

    python benchmarks/objects_scale.py [--side 32768] [--workers N] [--write]

The image has a pair of touching discs in every 64 x 32 pixels, so the default side is a
gigapixel with 1,048,576 objects. Many of them lie across the borders of tiles.
"""

import argparse
import contextlib
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from common import print_table

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import write_objects
from napari_fuzzyseg.objects import find_objects

CELL, RADIUS, SHIFT = (32, 64), 10, (16, 32)


def pattern():
    y, x = np.ogrid[: CELL[0], : CELL[1]]
    return np.hypot(y - 16, np.abs(x - 32) - 8.5) <= RADIUS


class Discs:
    """Makes any slice on demand. The edge of the image cuts through the outer pairs."""

    dtype = np.dtype(np.uint8)

    def __init__(self, side):
        self.shape = side, side
        clean = np.roll(np.tile(pattern(), (8, 5)), SHIFT, (0, 1))
        self.mask = clean
        self.pixels = np.random.default_rng(0).normal(50 + 130 * clean, 10).astype(np.uint8)

    def __getitem__(self, index):
        spans = zip(index, self.shape, self.pixels.shape, strict=True)
        return self.pixels[np.ix_(*(np.arange(*cut.indices(n)) % side for cut, n, side in spans))]

    @property
    def n_objects(self):
        return 2 * (self.shape[0] // CELL[0] + 1) * (self.shape[1] // CELL[1])


@contextlib.contextmanager
def peak_memory():
    """Yields a list whose one item is the most that this process and its workers have held."""
    peak, over, own = [0], threading.Event(), psutil.Process()

    def watch():
        while not over.wait(0.02):
            with contextlib.suppress(psutil.NoSuchProcess):
                held = sum(p.memory_info().rss for p in [own, *own.children(recursive=True)])
                peak[0] = max(peak[0], held)

    threading.Thread(target=watch, daemon=True).start()
    yield peak
    over.set()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=32768, help="a multiple of 64")
    parser.add_argument("--workers", type=int, help="processes of a local cluster")
    parser.add_argument("--write", action="store_true", help="also write the table and the labels")
    options = parser.parse_args()
    image, rows = Discs(options.side), []
    strokes = (image.mask + 1) * (np.arange(image.mask.shape[1]) % 11 == 0)
    model = Segmenter().fit(image.pixels, strokes)

    def measured(name, work):
        start = time.perf_counter()
        with peak_memory() as peak:
            outcome = work()
        rows.append([name, f"{time.perf_counter() - start:.0f}", f"{peak[0] / 2**20:.0f}"])
        return outcome

    with contextlib.ExitStack() as stack:
        if options.workers:
            from distributed import Client

            cluster = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
            stack.enter_context(Client(n_workers=options.workers, **cluster))
        objects = measured("`find_objects`", lambda: find_objects(model.predict(image), 2))
        pixels = measured("`table`", lambda: objects.table().pixels.sum())
        labelled = measured("`labels`", lambda: (objects.labels > 0).sum().compute())
        if options.write:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for name in "objects.csv", "objects.ome.zarr":
                measured(name, lambda name=name: write_objects(objects, folder / name))
    print(f"{options.side**2:,} pixels; {len(objects):,} objects found, {image.n_objects:,} drawn")
    print_table(["Step", "Seconds", "Peak MiB"], rows)
    if len(objects) != image.n_objects or pixels != labelled:
        raise SystemExit("The objects are wrong.")


if __name__ == "__main__":
    main()
