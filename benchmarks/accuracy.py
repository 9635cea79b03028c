"""Mean IoU and calibration beside the forest: on the stored scribbles, and on new ones."""

from collections import defaultdict
from unittest.mock import patch

import numpy as np
import tifffile
from common import data_folder, print_table, scribble_tool
from sklearn.ensemble import RandomForestClassifier

from napari_fuzzyseg import Segmenter

SCORED_PIXELS = 30_000
AMOUNTS = {"quarter": 0.25, "new seeds": 1, "fourfold": 4}
NEW_SEEDS = (101, 102)


def axes_of(image):
    return "CYX" if image.ndim == 3 else "CZYX"


def sets():
    return [path for path in sorted((data_folder() / "scribbled").iterdir()) if path.is_dir()]


def fit_adapting(image, scribbles):
    model = Segmenter().fit(image, scribbles, axes_of(image))

    def predict(other):
        chosen = model if other is image else model.adapted_to(other)
        return np.asarray(chosen.predict(other).labels)

    return predict


def draw(truth, seed, amount):
    """The tool's scribbles, with its number of strokes scaled."""
    tool = scribble_tool()
    strokes = tool._strokes

    def scaled(plane, rng, count, length, wide):
        return strokes(plane, rng, max(1, round(count * amount)), length, wide)

    with patch.object(tool, "_strokes", scaled):
        return tool.draw_scribbles(truth, seed)


def calibration_error(memberships, correct):
    """The mean gap between confidence and accuracy, over ten bins of confidence."""
    confidence = memberships.max(axis=1)
    bins = np.minimum(confidence * 10, 9).astype(int)
    return np.abs(np.bincount(bins, confidence - correct)).sum() / len(bins)


def compare(image, features, truth, scribbles):
    """(IoU, calibration error) of the product, the forest and the corrected forest."""
    painted, random = scribbles.ravel() > 0, np.random.default_rng(0)
    scored = random.permutation(np.flatnonzero((truth.ravel() > 0) & ~painted))[:SCORED_PIXELS]
    model = Segmenter().fit(image, scribbles, axes_of(image))
    ours = np.asarray(model.predict(image).memberships).reshape(len(model.classes_), -1).T[scored]
    forest = RandomForestClassifier(100, random_state=0, n_jobs=-1)
    forest.fit(features[painted], scribbles.ravel()[painted])
    theirs = forest.predict_proba(features[scored])
    shares = forest.predict_proba(features[random.integers(len(features), size=4000)]).mean(axis=0)
    corrected = theirs * shares / (theirs @ shares)[:, None]
    known, scores = truth.ravel()[scored], []
    for memberships in ours, theirs, corrected:
        labels = model.classes_[memberships.argmax(axis=1)]
        iou = scribble_tool().mean_iou(labels, known, known > 0)
        scores.append((iou, calibration_error(memberships, labels == known)))
    return scores


def compare_set(folder):
    """Scores as (contender, measure), by kind of scribble."""
    tool, scores = scribble_tool(), defaultdict(list)
    for stem, image, truth in tool.cases(folder):
        features = tool.forest_features(image)
        for number in range(tool.DRAWS):
            stored = tifffile.imread(folder / f"{stem}_scribbles_{number}.tif")
            scores["stored"].append(compare(image, features, truth, stored))
        for kind, amount in AMOUNTS.items():
            for seed in NEW_SEEDS:
                scribbles = draw(truth, [int(stem), seed], amount)
                scores[kind].append(compare(image, features, truth, scribbles))
    return {kind: np.mean(values, axis=0) for kind, values in scores.items()}


def with_mean(rows):
    return [*rows, ["mean", *np.mean([row[1:] for row in rows], axis=0)]]


def main():
    tool, scribbled = scribble_tool(), data_folder() / "scribbled"
    print("The stored scribbles")
    tool.leads(scribbled, tool.product())
    print("\nThe same, adapting the model to each next image")
    tool.leads(scribbled, fit_adapting)

    scores = {folder.name: compare_set(folder) for folder in sets()}
    print("\nLead over the forest on other scribbles, and over a forest with class shares")
    rows = [
        [
            name,
            *(s[kind][0, 0] - s[kind][1, 0] for kind in AMOUNTS),
            s["stored"][2, 0] - s["stored"][1, 0],
            s["stored"][0, 0] - s["stored"][2, 0],
        ]
        for name, s in scores.items()
    ]
    print_table(["Set", *AMOUNTS, "forest's gain from shares", "lead over that"], with_mean(rows))
    print("Calibration error")
    rows = [[name, *s["stored"][:2, 1]] for name, s in scores.items()]
    print_table(["Set", "fuzzyseg", "forest"], with_mean(rows))


if __name__ == "__main__":
    main()
