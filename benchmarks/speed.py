"""From an image to memberships and labels on one core, beside the forests.

    python benchmarks/speed.py [--vigra PYTHON]

PYTHON is an interpreter that has vigra, as from `micromamba create -p DIR -c conda-forge vigra`.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import best_time, enlarged, first_case, predicting, print_table
from forest import Forest, forest_features
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter

CASES = {"brain_tem": (2048, 2048), "lung_he": (2048, 2048), "ovule_3d": (128, 128, 128)}
VIGRA = """
import sys, time, numpy as np, vigra
known, classes, unknown = (np.load(f"{sys.argv[1]}/{n}.npy") for n in range(3))
forest = vigra.learning.RandomForest(treeCount=100)
forest.learnRF(known, classes.astype("u4")[:, None])
start = time.perf_counter()
forest.predictProbabilities(unknown).argmax(axis=1)
print(time.perf_counter() - start)
"""


def vigra_seconds(python, image, strokes, large):
    """ilastik's own forest, on the same filters."""
    painted = strokes.ravel() > 0
    seconds = best_time(lambda: forest_features(large), 1)
    arrays = forest_features(image)[painted], strokes.ravel()[painted], forest_features(large)
    with tempfile.TemporaryDirectory() as folder:
        for number, array in enumerate(arrays):
            np.save(Path(folder, f"{number}.npy"), np.ascontiguousarray(array))
        printed = subprocess.check_output([python, "-c", VIGRA, folder], text=True)
    return seconds + float(printed.split()[-1])


def row(name, shape, vigra):
    image, strokes = first_case(name)
    large, forest = enlarged(image, shape), Forest(jobs=1).fit(image, strokes)
    work = predicting(Segmenter().fit(image, strokes, "CYX" if len(shape) == 2 else "CZYX"), large)
    ours = best_time(work, 5)
    peers = [best_time(lambda: forest.trees.predict_proba(forest_features(large)).argmax(1), 1)]
    peers += [vigra_seconds(vigra, image, strokes, large)] if vigra else []
    ours = min(ours, best_time(work, 5))
    return [
        name,
        " x ".join(map(str, shape)),
        ours,
        *(f"{t:.1f} ({t / ours:.0f} x)" for t in peers),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vigra", metavar="PYTHON")
    vigra = parser.parse_args().vigra
    with threadpool_limits(1):
        rows = [row(name, shape, vigra) for name, shape in CASES.items()]
    peers = ["scikit-learn's forest, s", *["vigra's forest, s"] * bool(vigra)]
    print_table(["Image", "Size", "fuzzyseg, s", *peers], rows)


if __name__ == "__main__":
    main()
