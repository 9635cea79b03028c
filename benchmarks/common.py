"""What the benchmarks share: the public data, timing and tables."""

import os
import sys
import time
from pathlib import Path

import dask
import numpy as np
import tifffile


def data_folder():
    if not os.environ.get("FUZZYSEG_DATA"):
        sys.exit("Set FUZZYSEG_DATA to the folder that holds scribbled/ and tables/.")
    return Path(os.environ["FUZZYSEG_DATA"]).resolve()


def sets_in(collection, names=None):
    folders = sorted(path for path in (data_folder() / collection).iterdir() if path.is_dir())
    return [folder for folder in folders if not names or folder.name in names]


def cases(folder):
    """Each image (CYX or CZYX) of a set, with its number and its truth, in which 0 is unknown."""
    for path in sorted(folder.glob("*_image.tif")):
        stem = path.name.removesuffix("_image.tif")
        yield stem, tifffile.imread(path), tifffile.imread(folder / f"{stem}_truth.tif")


def first_case(name):
    """A set's first image, and its first strokes."""
    folder = data_folder() / "scribbled" / name
    return [tifffile.imread(folder / f"01_{part}.tif") for part in ("image", "scribbles_0")]


def enlarged(image, shape):
    """Cut or mirrored to a shape, after the channels."""
    image = image[(slice(None), *map(slice, shape))]
    padding = [(0, size - now) for size, now in zip(shape, image.shape[1:], strict=True)]
    return np.pad(image, [(0, 0), *padding], "symmetric")


def uci_segmentation():
    """(X, y) for training and for testing: features 3 to 5 dropped, z-scored on the former."""
    parts = []
    for name in ("segmentation.data", "segmentation.test"):
        lines = (data_folder() / "tables" / name).read_text().splitlines()
        rows = np.array([line.split(",") for line in lines if line.count(",") == 19])
        parts.append((np.delete(rows[:, 1:].astype(float), [2, 3, 4], axis=1), rows[:, 0]))
    mean, spread = parts[0][0].mean(axis=0), parts[0][0].std(axis=0)
    return [((X - mean) / spread, y) for X, y in parts]


def predicting(model, image):
    """The work that is timed: memberships and labels, in the calling thread."""

    def work():
        result = model.predict(image)
        dask.compute(result.memberships, result.labels, scheduler="synchronous")

    return work


def best_time(work, repeats=3):
    """The shortest of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header, rows):
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        cells = (f"{cell:.3f}" if isinstance(cell, float | np.floating) else cell for cell in row)
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
