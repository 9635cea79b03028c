"""Object F1 of `find_objects` with its default options, beside ilastik's recipe.

    python benchmarks/objects.py [--draws 0]

A found object matches a true one if their intersection is over half their union.
"""

import argparse

import numpy as np
import tifffile
from common import data_folder, print_table
from forest import forest_features
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.objects import find_objects

OBJECT_CLASS = 2
BOUNDARY_CLASSES = {"nuclei": None, "mibi_nuclei": None, "ecoli_phase": 3}


def object_f1(found, true):
    found, true = found.ravel().astype(np.int64), true.ravel().astype(np.int64)
    found_sizes, true_sizes = np.bincount(found), np.bincount(true)
    both = (found > 0) & (true > 0)
    (ours, theirs), shared = np.unique([found[both], true[both]], axis=1, return_counts=True)
    matches = np.sum(2 * shared > found_sizes[ours] + true_sizes[theirs] - shared)
    return 2 * matches / (np.count_nonzero(found_sizes[1:]) + np.count_nonzero(true_sizes[1:]))


def ilastik_objects(image, strokes):
    """The forest's probability, smoothed at sigma 1, cut at a half, in pieces of 10 or more."""
    features, painted = forest_features(image), strokes.ravel() > 0
    forest = RandomForestClassifier(100, random_state=0)
    forest.fit(features[painted], strokes.ravel()[painted])
    probability = forest.predict_proba(features)[:, list(forest.classes_).index(OBJECT_CLASS)]
    pieces = ndimage.label(ndimage.gaussian_filter(probability.reshape(strokes.shape), 1) > 0.5)[0]
    return np.where(np.bincount(pieces.ravel())[pieces] >= 10, pieces, 0)


def scores(image, strokes, true, boundary):
    model = Segmenter().fit(image, strokes, "CYX")
    alone, painted = model.predict(image), model.predict(image, strokes=strokes)
    ours = [
        find_objects(alone, OBJECT_CLASS, splitting=0),
        find_objects(alone, OBJECT_CLASS, boundary),
        find_objects(painted, OBJECT_CLASS, boundary),
    ]
    labels = [ilastik_objects(image, strokes), *(found.labels.compute() for found in ours)]
    return [object_f1(found, true) for found in labels]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", default="0,1,2", help="which sets of strokes")
    draws, means = parser.parse_args().draws.split(","), {}
    for name, boundary in BOUNDARY_CLASSES.items():
        cases = []
        for path in sorted((data_folder() / "scribbled" / name).glob("*_image.tif")):
            for draw in draws:
                kinds = "image", f"scribbles_{draw}", "objects"
                files = (path.with_name(path.name.replace("image", kind)) for kind in kinds)
                cases.append(scores(*map(tifffile.imread, files), boundary))
        means[name] = np.mean(cases, axis=0)
    means["Mean"] = np.mean(list(means.values()), axis=0)
    header = ["Set", "ilastik's recipe", "Without splitting", "`find_objects`", "With `strokes=`"]
    print_table(header, [[name, *values] for name, values in means.items()])


if __name__ == "__main__":
    main()
