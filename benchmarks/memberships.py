"""Memberships against known areas and fractions, their calibration, and colours against spectra."""

import numpy as np
import tifffile
from common import cases, data_folder, print_table, sets_in
from forest import Forest
from scipy.ndimage import binary_dilation
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from scribbles import draws

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.sample_data import synthetic_grain

AREA_SETS = ("nuclei", "blood_smear", "retina_vessels")


def ours(image, strokes, anchored=False):
    model = Segmenter().fit(image, strokes, "CYX" if image.ndim == 3 else "CZYX")
    return model.predict(image, strokes=strokes if anchored else None).memberships.compute()


def rmse(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


def areas():
    """Summed memberships over the true area, for each class but the largest."""
    rows = []
    for folder in sets_in("scribbled", AREA_SETS):
        for anchored in False, True:
            ratios = []
            for stem, image, truth in cases(folder):
                true = np.bincount(truth.ravel())[1:]
                for strokes in draws(folder, stem):
                    found = ours(image, strokes, anchored)[:, truth > 0].sum(axis=1)
                    ratios += np.delete(found / true, true.argmax()).tolist()
            kind = "with its strokes" if anchored else "the model alone"
            rows.append([folder.name, kind, min(ratios), np.mean(ratios), max(ratios)])
    print_table(["Found over true area", "", "least", "mean", "most"], rows)


def calibration_error(memberships, truth):
    """The mean gap between confidence and accuracy, over ten bins of confidence."""
    confidence, correct = memberships.max(axis=0), memberships.argmax(axis=0) == truth
    bins = np.minimum(confidence * 10, 9).astype(int)
    return np.abs(np.bincount(bins, confidence - correct)).sum() / len(bins)


def calibration():
    rows, forest = [], Forest()
    for folder in sets_in("scribbled"):
        errors = []
        for stem, image, truth in cases(folder):
            strokes = next(draws(folder, stem))
            scored = np.flatnonzero((truth > 0) & (strokes == 0))[::7]
            known = np.searchsorted(np.unique(strokes)[1:], truth.ravel()[scored])
            found = [ours(image, strokes, anchored) for anchored in (False, True)]
            found = [m.reshape(len(m), -1)[:, scored] for m in found]
            trees = forest.fit(image, strokes).trees
            found.append(trees.predict_proba(forest.features(image)[scored]).T)
            errors.append([calibration_error(m, known) for m in found])
        rows.append([folder.name, *np.mean(errors, axis=0)])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    print_table(["Calibration error", "the model alone", "with its strokes", "forest"], rows)


def fractions():
    folder = data_folder() / "scribbled" / "jasper_ridge"
    image, truth = (tifffile.imread(folder / f"01_{name}.tif") for name in ("image", "fractions"))
    errors = [
        [rmse(m, truth) for m in (ours(image, s), ours(image, s, True), _forest(image, s))]
        for s in draws(folder, "01")
    ]
    header = ["jasper_ridge RMSE", "the model alone", "with its strokes", "forest"]
    print_table(header, [["crisp strokes", *np.mean(errors, axis=0)]])

    grain = synthetic_grain()
    truth, mixed = grain.memberships, grain.memberships.max(axis=0) < 0.8
    dabs = binary_dilation(mixed & (np.random.default_rng(0).random(mixed.shape) < 0.003))
    results = {
        "forest, crisp strokes": _forest(grain.image, grain.strokes),
        "crisp strokes": ours(grain.image, grain.strokes),
        "the same strokes, fuzzy": ours(grain.image, truth * (grain.strokes > 0)),
        f"and {dabs.sum()} fuzzy pixels in transitions": ours(
            grain.image, truth * ((grain.strokes > 0) | dabs)
        ),
    }
    rows = [[k, rmse(m, truth), rmse(m[:, mixed], truth[:, mixed])] for k, m in results.items()]
    print_table(["Synthetic grain RMSE", "all pixels", "transitions"], rows)


def _forest(image, strokes):
    return Forest().fit(image, strokes).memberships(image)


def colors():
    """Distances between the classes' colours, against those between their spectra."""
    grain, rows = synthetic_grain(), []
    pure = grain.memberships > 0.9
    spectra = [grain.image[:, inside].mean(axis=1) for inside in pure]
    for settings in {}, {"color_space": "oklab"}, {"color_by": "prototypes"}:
        model = Segmenter(**settings).fit(grain.image, grain.strokes, grain.axes)
        shown = model.predict(grain.image).colors.compute()
        apart = pdist([shown[inside].mean(axis=0) for inside in pure])
        rows.append([settings or "default", spearmanr(apart, pdist(spectra))[0], apart.min()])
    print_table(["Colours", "rank correlation", "closest two classes, in RGB steps"], rows)


def main():
    for part in areas, fractions, colors, calibration:
        part()


if __name__ == "__main__":
    main()
