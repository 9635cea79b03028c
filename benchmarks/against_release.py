"""This checkout's times beside those of an earlier release, each in a process of its own. Linux.

git worktree add ../release-1 c171909
python benchmarks/against_release.py ../release-1 [small] [slide] [memory]
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tifffile
from common import print_table
from scale import write_image

from napari_fuzzyseg.sample_data import immunohistochemistry

HERE = Path(__file__).resolve().parent
IN_MEMORY = """
import json, dask.array as da, zarr
from common import best_time, enlarged, first_case, predicting
from napari_fuzzyseg import Segmenter
times = {}
for name in "brain_tem", "lung_he":
    image, strokes = first_case(name)
    model = Segmenter().fit(image, strokes, "CYX")
    times[f"Predicting {name}, 2048 x 2048, one core, s"] = best_time(
        predicting(model, enlarged(image, (2048, 2048))), 5)
def set_up(image):
    result = model.predict(image)
    return result.labels, result.colors, result.memberships, result.uncertainty
vast = {"shape": (3, 200_000, 200_000), "chunks": (3, 1024, 1024), "dtype": "u1"}
for kind, image in ("Dask", da.zeros(**vast)), ("Zarr", zarr.create_array({}, **vast)):
    times[f"Setting up four lazy outputs of 200,000 x 200,000 {kind} pixels, s"] = best_time(
        lambda: set_up(image))
print(json.dumps(times))
"""
# The peak of this process alone: getrusage would include what its parent held at the fork.
WITH_PEAK = """
import atexit, re, runpy
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
runpy.run_module("napari_fuzzyseg.cli", run_name="__main__")
"""


class Release:
    def __init__(self, checkout, folder):
        self.folder = folder
        folder.mkdir()
        compileall.compile_dir(checkout / "src", quiet=1)  # as an installation does
        self._environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(checkout / "src"), str(HERE)]),
            "NUMBA_CACHE_DIR": str(folder / "kernels"),
        }

    def python(self, *arguments):
        """The seconds that it took, and what it printed."""
        start, command = time.perf_counter(), [sys.executable, *arguments]
        options = {"cwd": self.folder, "env": self._environment, "stderr": subprocess.DEVNULL}
        printed = subprocess.check_output(command, text=True, **options)
        return time.perf_counter() - start, printed

    def command(self, *arguments):
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        seconds, printed = self.python("-c", WITH_PEAK, *arguments)
        return seconds, int(printed.split()[-1]) / 1024

    def train(self):
        return self.command("train", "../small.tif", "../strokes.tif", "-o", "model")[0]


def small(release):
    def both():
        return release.train(), release.command("predict", "model", "../small.tif", "-o", "out")[0]

    shutil.rmtree(release.folder / "kernels", ignore_errors=True)
    first, cached = sum(both()), [min(times) for times in zip(both(), both(), strict=True)]
    return {
        "`fuzzyseg train` on 512 x 512 RGB, s": cached[0],
        "`fuzzyseg predict` on it, s": cached[1],
        "Compiling, when both first run, s": first - sum(cached),
    }


def slide(release):
    release.train()
    arguments = "predict", "model", "../slide.ome.tif", "-o", "out", "--format", "zarr"
    seconds, peak = release.command(*arguments)
    return {"12,288 x 12,288 RGB OME-TIFF to OME-Zarr, s": seconds, "Its peak memory, MiB": peak}


def memory(release):
    return json.loads(release.python("-c", IN_MEMORY)[1])


def main(earlier, *names):
    sample, rows = immunohistochemistry(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tifffile.imwrite(folder / "small.tif", sample.image)
        tifffile.imwrite(folder / "strokes.tif", sample.strokes)
        write_image(folder / "slide.ome.tif", (12_288, 12_288, 3), sample.image, "YXC")
        both = Release(Path(earlier).resolve(), folder / "a"), Release(HERE.parent, folder / "b")
        for part in (
            part for part in (small, slide, memory) if part.__name__ in names or not names
        ):
            turns = 4 if part is small else 2  # Compiling is a difference of times, and noisier.
            runs = [[part(release) for release in both] for _ in range(turns)]
            for work in runs[0][0]:
                then, now = (min(run[side][work] for run in runs) for side in (0, 1))
                rows.append([work, then, now, f"{then / now:.2f}"])
    print_table(["Work", "Earlier release", "This one", "Ratio"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
