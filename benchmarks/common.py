"""What the benchmarks share: the public data, the scoring tool, timing and tables."""

import functools
import importlib.util
import os
import sys
import time
from pathlib import Path

import numpy as np


def data_folder():
    if not os.environ.get("FUZZYSEG_DATA"):
        sys.exit("Set FUZZYSEG_DATA to the folder that holds scribbled/ and tables/.")
    return Path(os.environ["FUZZYSEG_DATA"]).resolve()


@functools.cache
def scribble_tool():
    """tools/scribble_benchmark.py, from beside the data, as a module."""
    path = data_folder().parent / "tools" / "scribble_benchmark.py"
    spec = importlib.util.spec_from_file_location("scribble_benchmark", path)
    module = importlib.util.module_from_spec(spec)
    exec(compile(path.read_text("utf-8"), path, "exec"), vars(module))  # leaves no cache there
    return module


def uci_segmentation():
    """(X, y) for training and for testing: features 3 to 5 dropped, z-scored on the former."""
    parts = []
    for name in ("segmentation.data", "segmentation.test"):
        lines = (data_folder() / "tables" / name).read_text().splitlines()
        rows = np.array([line.split(",") for line in lines if line.count(",") == 19])
        parts.append((np.delete(rows[:, 1:].astype(float), [2, 3, 4], axis=1), rows[:, 0]))
    mean, spread = parts[0][0].mean(axis=0), parts[0][0].std(axis=0)
    return [((X - mean) / spread, y) for X, y in parts]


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
