"""Memberships against known fractions, and colours against memberships."""

import numpy as np
import tifffile
from common import data_folder, print_table, scribble_tool
from scipy.ndimage import binary_dilation
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.color import hit_mds
from napari_fuzzyseg.sample_data import synthetic_grain


def rmse(found, truth):
    return np.sqrt(np.mean((np.asarray(found) - truth) ** 2))


def our_memberships(image, strokes):
    return Segmenter().fit(image, strokes, "CYX").predict(image).memberships.compute()


def forest_memberships(image, strokes):
    features, painted = scribble_tool().forest_features(image), strokes.ravel() > 0
    forest = RandomForestClassifier(100, random_state=0, n_jobs=-1)
    forest.fit(features[painted], strokes.ravel()[painted])
    return forest.predict_proba(features).T.reshape(-1, *strokes.shape)


def fractions():
    folder = data_folder() / "scribbled" / "jasper_ridge"
    image, truth = (tifffile.imread(folder / f"01_{name}.tif") for name in ("image", "fractions"))
    draws = [tifffile.imread(path) for path in sorted(folder.glob("01_scribbles_*.tif"))]
    errors = [
        np.mean([rmse(method(image, strokes), truth) for strokes in draws])
        for method in (our_memberships, forest_memberships)
    ]
    print_table(["jasper_ridge RMSE", "fuzzyseg", "forest"], [["crisp scribbles", *errors]])

    grain = synthetic_grain()
    truth, mixed = grain.memberships, grain.memberships.max(axis=0) < 0.8
    dabs = binary_dilation(mixed & (np.random.default_rng(0).random(mixed.shape) < 0.003))
    results = {
        "forest, crisp strokes": forest_memberships(grain.image, grain.strokes),
        "crisp strokes": our_memberships(grain.image, grain.strokes),
        "the same strokes, fuzzy": our_memberships(grain.image, truth * (grain.strokes > 0)),
        f"and {dabs.sum()} fuzzy pixels in transitions": our_memberships(
            grain.image, truth * ((grain.strokes > 0) | dabs)
        ),
    }
    rows = [[k, rmse(m, truth), rmse(m[:, mixed], truth[:, mixed])] for k, m in results.items()]
    print_table(["Synthetic grain RMSE", "all pixels", "transitions"], rows)


def correlation(first, second):
    return np.corrcoef(pdist(first), pdist(second))[0, 1]


def colors():
    folder = data_folder() / "scribbled" / "lung_he"
    image, strokes = (tifffile.imread(folder / f"01_{n}.tif") for n in ("image", "scribbles_0"))
    result = Segmenter().fit(image, strokes, "CYX").predict(image)
    chosen = np.random.default_rng(0).choice(strokes.size, 2000, replace=False)
    memberships = result.memberships.compute().reshape(3, -1).T[chosen]
    rgb = result.colors.compute().reshape(-1, 3)[chosen]
    grain = synthetic_grain()
    vectors = Segmenter().fit(grain.image, grain.strokes, grain.axes)._model.label_vectors
    embedded, components = hit_mds(squareform(pdist(vectors))), PCA(3).fit_transform(vectors)
    rows = [
        ["lung_he: pixel colours and memberships", correlation(rgb, memberships)],
        ["11-class label vectors: HiT-MDS-2", correlation(embedded, vectors)],
        ["11-class label vectors: 3 principal components", correlation(components, vectors)],
    ]
    print_table(["Correlation of distances", "r"], rows)


def main():
    fractions()
    colors()


if __name__ == "__main__":
    main()
