"""How long it takes to get going: a vast prediction set up, and the command on a small image."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import dask.array as da
import tifffile
import zarr
from common import best_time, print_table

from napari_fuzzyseg import Segmenter, sample_data
from napari_fuzzyseg.io import read_image, write_result

SHAPE = (200_000, 200_000, 3)


class Started(Exception):
    pass


def set_up(model, image):
    result = model.predict(image, "YXC")
    return result.labels, result.colors, result.memberships, result.uncertainty


def write_first_tile(model, path):
    def stop(share):
        if share > 0:
            raise Started

    try:
        result = model.predict(read_image(path).data)
        write_result(result, path.parent, "vast", format="zarr", progress=stop)
    except Started:
        pass


def main(folder):
    sample = sample_data.immunohistochemistry()
    model = Segmenter().fit(sample.image, sample.strokes)
    model.save(folder / "model")
    tifffile.imwrite(folder / "small.tif", sample.image)
    vast = folder / "vast.ome.tif"
    # Empty tiles take no room in a TIFF.
    blank = (b"" for _ in range((-(-SHAPE[0] // 1024)) ** 2))
    tifffile.imwrite(vast, blank, shape=SHAPE, dtype="u1", tile=(1024, 1024), compression="zlib")
    stored = zarr.create_array({}, shape=SHAPE, chunks=(1024, 1024, 3), dtype="u1")
    lazy = da.zeros(SHAPE, dtype="u1", chunks=(1024, 1024, 3))
    command = [sys.executable, "-m", "napari_fuzzyseg.cli", "predict", "model", "small.tif", "-o."]
    jobs = {
        "All four lazy outputs of a 200,000-pixel-square Dask array": lambda: set_up(model, lazy),
        "The same, of a Zarr array": lambda: set_up(model, stored),
        "The same, of an OME-TIFF, opening included": lambda: set_up(model, read_image(vast).data),
        "Opening that file, writing its first tiles, cancelling": lambda: write_first_tile(
            model, vast
        ),
        "`fuzzyseg predict` on 512 x 512 RGB pixels, start to end": lambda: subprocess.run(
            command, cwd=folder, check=True, capture_output=True
        ),
    }
    print_table(
        ["Job", "Seconds, best of 3"], [[name, best_time(job)] for name, job in jobs.items()]
    )
    print(f"Load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
