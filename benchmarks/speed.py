"""Prediction speed on one core beside two forests, its stages, and its use of a second core."""

import cProfile
import json
import os
import pstats
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import numpy as np
import tifffile
from common import best_time, data_folder, print_table, scribble_tool
from skimage.feature import multiscale_basic_features
from sklearn.ensemble import RandomForestClassifier
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._engine._pixels import classify_places, tables_of

SIDE = 2048
STAGES = {
    "blurs": {"_blur_planes", "_blur_slices"},
    "derivatives and texture": {"_derive_planes", "_plane_textures", "_central_moments"},
    "projection": {"add_mixed", "_enlarge"},
    "prototypes to outputs": {"classify_places"},
}
# Compiles afresh, as cached kernels cannot be inspected; counts packed and scalar float operations.
VECTOR_PROBE = """
import json, re, numpy as np
from napari_fuzzyseg import Segmenter, _mix
from napari_fuzzyseg.features._filters import _blur, _derivatives, _readout
from napari_fuzzyseg.segment import _pixels
image = np.random.default_rng(0).random((4, 40, 40))
strokes = 1 + (image > 0.5)
for per_plane in (False, True):
    Segmenter(per_plane=per_plane).fit(image, strokes, "ZYX").predict(image).labels.compute()
kernels = [_blur._across_rows, _blur._along_row, _derivatives._curvatures,
           _derivatives._eigenvalues, _readout._enlarge, _mix.add_mixed, _pixels._exponentiate,
           _pixels._write]
pattern = r"(?:fmul|fadd|fdiv)[a-z ]*<(\\d+) x float>"
print(json.dumps({k.__name__: max(map(int, re.findall(pattern, k.inspect_llvm(k.signatures[0]))),
                                  default=1) for k in kernels}))
"""


def load(name):
    folder = data_folder() / "scribbled" / name
    return [tifffile.imread(folder / f"01_{part}.tif") for part in ("image", "scribbles_0")]


def enlarged(image, shape):
    image = image[(slice(None), *map(slice, shape))]
    padding = [(0, size - now) for size, now in zip(shape, image.shape[1:], strict=True)]
    return np.pad(image, [(0, 0), *padding], "symmetric")


def skimage_features(image):
    stack = multiscale_basic_features(image.astype("f4"), channel_axis=0, workers=1)
    return stack.reshape(-1, stack.shape[-1])


def forest_time(features, image, strokes, large):
    painted = strokes.ravel() > 0
    forest = RandomForestClassifier(100, random_state=0)
    forest.fit(features(image)[painted], strokes.ravel()[painted])
    return best_time(lambda: forest.predict_proba(features(large)).argmax(axis=1), repeats=1)


def predicting(model, image, **scheduler):
    def work():
        result = model.predict(image)
        dask.compute(result.memberships, result.labels, **scheduler)

    return work


def one_core():
    cube, cube_strokes = load("jasper_ridge")
    cases = [
        ("brain_tem", *load("brain_tem"), (SIDE, SIDE)),
        ("lung_he", *load("lung_he"), (SIDE, SIDE)),
        ("ovule_3d", *load("ovule_3d"), (128, 128, 128)),
        ("40 bands of jasper_ridge", cube[::5], cube_strokes, (512, 512)),
    ]
    rows = []
    for name, image, strokes, shape in cases:
        large, planar = enlarged(image, shape), image.ndim == 3
        model = Segmenter().fit(image, strokes, "CYX" if planar else "CZYX")
        ours = best_time(predicting(model, large, scheduler="synchronous"), 5)
        row = [name, " x ".join(map(str, shape)), ours]
        # In 3-D, which fastfilters2 lacks, the scoring tool uses scikit-image's filters.
        ilastik = scribble_tool().forest_features
        for features in (ilastik, skimage_features) if planar else (None, ilastik):
            theirs = features and forest_time(features, image, strokes, large)
            row.append(f"{theirs:.1f} ({theirs / ours:.0f} x)" if theirs else "-")
        rows.append(row)
    print_table(["Image", "Size", "fuzzyseg, s", "fastfilters2, s", "scikit-image, s"], rows)


def sharing_nothing(model, threads):
    """The pixel kernel alone, twice, on buffers in the cache: all that a second core can give."""
    tables, size = tables_of(model._model), 16384
    places = np.random.default_rng(0).random((tables.directions.shape[1], size), np.float32)

    def half(_):
        kinds = (size, "u1"), ((len(model.classes_), size), "f4"), (3 * size, "u1"), (size, "f4")
        outputs = tuple(np.empty(*kind) for kind in kinds)
        for _ in range(SIDE**2 // size // 2):
            classify_places(places, tables, outputs, 0)

    def work():
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(half, range(2)))

    return work


def stages_and_threads():
    rows = []
    for name in "brain_tem", "lung_he":
        image, strokes = load(name)
        model, large = Segmenter().fit(image, strokes, "CYX"), enlarged(image, (SIDE, SIDE))
        works = [predicting(model, large, scheduler="threads", num_workers=n) for n in (1, 2)]
        works += [sharing_nothing(model, n) for n in (1, 2)]
        times = np.min([[best_time(work, 1) for work in works] for _ in range(15)], axis=0)
        profile = cProfile.Profile()
        for _ in range(5):
            profile.runcall(predicting(model, large, scheduler="synchronous"))
        spent = [(key[2], value[2]) for key, value in pstats.Stats(profile).stats.items()]
        total = sum(time for _, time in spent)
        shares = [sum(t for f, t in spent if f in names) / total for names in STAGES.values()]
        percent = (f"{share:.0%}" for share in [*shares, 1 - sum(shares)])
        rows.append([name, *percent, *(f"{gain:.2f}" for gain in times[::2] / times[1::2])])
    gains = ["two threads over one", "the same, of the bare kernel"]
    print_table(["Image", *STAGES, "copies, Python, Dask", *gains], rows)


def start_up():
    folder = data_folder() / "scribbled" / "blood_smear"
    image, strokes = folder / "01_image.tif", folder / "01_scribbles_0.tif"
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "model.fuzzyseg")

        def run(cache, *arguments):
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch, cache))}
            command = [sys.executable, *map(str, arguments)]
            return subprocess.run(command, env=environment, check=True, capture_output=True)

        def train():
            run("a", "-m", "napari_fuzzyseg.cli", "train", image, strokes, "-o", model)

        def predict():
            out = tempfile.mkdtemp(dir=scratch)
            run("b", "-m", "napari_fuzzyseg.cli", "predict", model, image, "-o", out)

        rows = [[work.__name__, best_time(work, 1), best_time(work)] for work in (train, predict)]
        print_table(["fuzzyseg, 300 x 300", "very first run, s", "kernels cached, s"], rows)
        lanes = json.loads(run("c", "-c", VECTOR_PROBE).stdout)
        print_table(["Kernel", "float32 lanes"], lanes.items())


def main():
    with threadpool_limits(1):
        one_core()
        stages_and_threads()
    start_up()


if __name__ == "__main__":
    main()
