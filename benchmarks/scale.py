"""Peak memory and time of `fuzzyseg predict` as images grow. For Linux.

    python benchmarks/scale.py [plane] [stack] [huge] [--scratch DIR]

It needs about 8 GB in the scratch folder, which it empties as it goes.
"""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import tifffile
from common import print_table

from napari_fuzzyseg import Segmenter, sample_data
from napari_fuzzyseg.io import read_image

THREADS = 2
# Each series: a shape so small that its run is all start-up, then the shapes that are measured.
SERIES = {
    "plane": [(64, 64, 3), (3277, 3277, 3), (10_362, 10_362, 3), (32_768, 32_768, 3)],
    "stack": [(8, 64, 64), (356, 356, 356), (768, 768, 768)],
    "huge": [(64, 64), (47_000, 47_000)],
}
# The peak of this process alone: getrusage would include what its parent held at the fork.
COMMAND = """
import re, sys
from napari_fuzzyseg.cli import main
code = main()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(code)
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mib: float


def pattern(series):
    """The sample image and its strokes: in colour, in grey, or drifting through a grey stack."""
    sample = sample_data.immunohistochemistry()
    if series == "plane":
        return sample.image, sample.strokes, "YXC"
    grey = sample.image[..., 2]
    if series == "huge":
        return grey, sample.strokes, "YX"
    stack = np.stack([np.roll(grey, z, axis=0) for z in range(40)])
    strokes = np.zeros_like(stack)
    strokes[16] = np.roll(sample.strokes, 16, axis=0)
    return stack, strokes, "ZYX"


def write_image(path, shape, motif, axes):
    """A tiled, compressed OME-TIFF that repeats the motif, one copy a tile."""
    planes = motif if axes == "ZYX" else [motif]
    encoded = [imagecodecs.deflate_encode(np.ascontiguousarray(plane)) for plane in planes]
    sizes = dict(zip(axes, shape, strict=True))
    per_plane = -(-sizes["Y"] // 512) * -(-sizes["X"] // 512)
    stack = itertools.islice(itertools.cycle(encoded + encoded[::-1]), sizes.get("Z", 1))
    tifffile.imwrite(
        path,
        (tile for tile in stack for _ in range(per_plane)),
        shape=shape,
        dtype=np.uint8,
        tile=(512, 512),
        compression="zlib",
        bigtiff=True,
        photometric="rgb" if "C" in axes else "minisblack",
        metadata={"axes": axes.replace("C", "S")},
    )


def predict(folder, format):
    options = ["-o", "out", "--format", format, "--threads", str(THREADS)]
    command = [sys.executable, "-c", COMMAND, "predict", "model", "image.ome.tif", *options]
    start, before = time.perf_counter(), os.times()
    printed = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True)
    after = os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    return Run(time.perf_counter() - start, cpu, int(printed.stdout.split()[-1]) / 1024)


def check_last_corner(folder, model):
    """The written labels equal the lazy result where the offsets are largest."""
    image = read_image(folder / "image.ome.tif")
    written = read_image(*(folder / "out").glob("*_labels.*")).data
    corner = (slice(-100, None),) * written.ndim
    np.testing.assert_array_equal(written[corner], model.predict(image.data).labels[corner])


def measure_series(series, folder):
    motif, strokes, axes = pattern(series)
    model = Segmenter().fit(motif, strokes, axes)
    model.save(folder / "model")
    rows, start_up = [], {}
    for shape in SERIES[series]:
        write_image(folder / "image.ome.tif", shape, motif, axes)
        grid = [size for size, axis in zip(shape, axes, strict=True) if axis != "C"]
        # A large TIFF is made from Zarr arrays, so one huge run tries both.
        for format in ("tiff",) if series == "huge" else ("zarr", "tiff"):
            if format not in start_up:
                predict(folder, format)  # compiles the kernels
                start_up[format] = predict(folder, format)
            else:
                run, idle = predict(folder, format), start_up[format]
                check_last_corner(folder, model)
                per_pixel = [1e9 * (run[i] - idle[i]) / np.prod(grid, dtype=float) for i in (0, 1)]
                figures = run.peak_mib, run.seconds, *per_pixel, os.getloadavg()[0]
                rows.append([" x ".join(map(str, grid)), format, *(f"{x:.0f}" for x in figures)])
                print(*rows[-1], file=sys.stderr, flush=True)
            shutil.rmtree(folder / "out")
    header = ["Pixels", "Output", "Peak MiB", "Seconds", "ns a pixel", "CPU ns a pixel", "Load"]
    print(f"{series}: labels and colours, {THREADS} threads; times a pixel without start-up\n")
    print_table(header, sorted(rows, key=lambda row: row[1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="*", help=f"out of {', '.join(SERIES)}; default: all")
    parser.add_argument("--scratch")
    arguments = parser.parse_args()
    for name in arguments.series or SERIES:
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
            measure_series(name, Path(scratch))
