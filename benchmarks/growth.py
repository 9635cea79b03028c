"""Time and memory on one core, at a usual size of job and at ten times that."""

import tracemalloc

import dask
import numpy as np
from common import best_time, enlarged, first_case, print_table
from objects_scale import Discs
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core._pixel_kernels._planes import _Loan
from napari_fuzzyseg.objects import find_objects


def pixels(times):
    image, strokes = first_case("lung_he")
    model, large = Segmenter().fit(image, strokes, "CYX"), enlarged(image, (2048, 2048 * times))
    return lambda: model.predict(large).labels.compute()


def voxels(times):
    image, strokes = first_case("ovule_3d")
    model, large = Segmenter().fit(image, strokes, "CZYX"), enlarged(image, (100, 512, 512 * times))
    return lambda: model.predict(large).labels.compute()


def strokes(times):
    """Short strokes of the first model's classes, all over the image."""
    image, first = first_case("lung_he")
    large, random = enlarged(image, (1024, 1024)), np.random.default_rng(0)
    classes = Segmenter().fit(image, first, "CYX").predict(large).labels.compute()
    painted = np.zeros_like(classes)
    for y, x in random.integers(0, 990, (30 * times, 2)):
        painted[y : y + 3, x : x + 30] = classes[y, x]
    model = Segmenter()
    return lambda: model.fit(large, painted, "CYX").predict(large, strokes=painted).labels.compute()


def channels(times):
    cube, painted = first_case("jasper_ridge")
    cube = cube[np.linspace(0, len(cube) - 1, 4 * times).astype(int)]
    large = enlarged(cube, (1024, 1024))
    return lambda: Segmenter().fit(cube, painted, "CYX").predict(large).labels.compute()


def objects(times):
    image = Discs(2048)
    image.shape = 2048, 2048 * times
    model = Segmenter().fit(image.pixels, (image.mask + 1) * (np.arange(320) % 11 == 0))
    return lambda: find_objects(model.predict(image), 2).table()


JOBS = {
    "Predicting 4 and 42 megapixels": pixels,
    "Predicting 26 and 262 megavoxels": voxels,
    "Training and predicting with 30 and 300 strokes": strokes,
    "Training and predicting with 4 and 40 channels": channels,
    "Finding and measuring 4,000 and 40,000 objects": objects,
}


def cost(work):
    seconds = best_time(work, 2)
    _Loan._spare.clear()  # Memory that is kept for reuse must count too.
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main():
    rows = []
    with threadpool_limits(1), dask.config.set(scheduler="synchronous", num_workers=1):
        for name, job in JOBS.items():
            pairs = zip(cost(job(1)), cost(job(10)), strict=True)
            rows.append([name, *(f"{a:.3g} to {b:.3g} ({b / a:.1f} x)" for a, b in pairs)])
    print_table(["Job", "Seconds", "Peak MiB allocated"], rows)


if __name__ == "__main__":
    main()
