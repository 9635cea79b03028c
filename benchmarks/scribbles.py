"""Mean IoU on unpainted pixels, beside the forest: from fixed strokes, and while correcting.

    python benchmarks/scribbles.py score|correct scribbled|human [NAME=VALUE ...] [--sets a,b]

NAME=VALUE goes to `Segmenter`. The forest's scores are read from forest.json and
forest_corrected.json in the data's folder; where these are missing, or with --forest, it is run.

score     same     on the painted image
          next     the first image's model on the set's other images
          adapted  the same, through `adapted_to`, beside the forest's "next"
correct   start, soon, end   from two strokes a class, and after 4 and 12 rounds
          next     the last model on another image
          obeyed   the share of a correcting stroke's pixels that then have its class
          worse    the share of rounds after which the score is over 0.01 lower
"""

import argparse
import ast
import json
from collections import defaultdict
from itertools import islice

import numpy as np
import tifffile
from common import cases, data_folder, sets_in
from forest import Forest
from simulated_user import corrections, first_strokes

from napari_fuzzyseg import Segmenter

ROUNDS, SOON, CROP = 12, 4, 512


class Product:
    def __init__(self, **settings):
        self.model = Segmenter(**settings)

    def fit(self, image, strokes):
        self._image, self._strokes = image, strokes
        self.model.fit(image, strokes, "CYX" if image.ndim == 3 else "CZYX")
        return self

    def result(self, image):
        return self.model.predict(image, strokes=self._strokes if image is self._image else None)

    def memberships(self, image):
        return self.result(image).memberships.compute()

    def labels(self, image):
        return self.result(image).labels.compute()

    def adapted_labels(self, image):
        return self.model.adapted_to(image).predict(image).labels.compute()


def mean_iou(found, truth, strokes=0):
    scored = (truth > 0) & (strokes == 0)
    found, truth = found[scored], truth[scored]
    pairs = ((found == k, truth == k) for k in np.unique(truth))
    return float(np.mean([(ours & true).sum() / (ours | true).sum() for ours, true in pairs]))


def draws(folder, stem):
    return map(tifffile.imread, sorted(folder.glob(f"{stem}_scribbles_*.tif")))


def score(folder, contender, adapting=True, most_draws=None):
    images, scores = list(cases(folder)), defaultdict(list)
    for index, (stem, image, truth) in enumerate(images):
        for strokes in islice(draws(folder, stem), most_draws):
            contender.fit(image, strokes)
            scores["same"].append(mean_iou(contender.labels(image), truth, strokes))
            for _, other, known in [] if index else images[1:]:
                scores["next"].append(mean_iou(contender.labels(other), known))
                if adapting and getattr(contender, "adapted_labels", None):
                    scores["adapted"].append(mean_iou(contender.adapted_labels(other), known))
    return {kind: float(np.mean(values)) for kind, values in scores.items()}


def cropped(image, truth):
    """Of nine windows, the one with the most of its rarest class."""
    rows, columns = (np.linspace(0, max(0, n - CROP), 3).astype(int) for n in truth.shape[-2:])
    windows = [np.s_[..., y : y + CROP, x : x + CROP] for y in rows for x in columns]
    labels = np.unique(truth[truth > 0])
    best = max(windows, key=lambda w: np.bincount(truth[w].ravel(), minlength=256)[labels].min())
    return np.ascontiguousarray(image[best]), np.ascontiguousarray(truth[best])


def correct(folder, contender, seed=0):
    images = [cropped(image, truth) for _, image, truth in cases(folder)][:2]
    scores = defaultdict(list)
    for index, (image, truth) in enumerate(images):
        random, curve = np.random.default_rng(index + 2 * seed), []
        strokes, new = first_strokes(truth, random), np.zeros_like(truth)
        for _ in range(ROUNDS + 1):
            found = contender.fit(image, strokes).labels(image)
            curve.append(mean_iou(found, truth, strokes))
            if new.any():
                scores["obeyed"].append(np.mean(found[new > 0] == new[new > 0]))
            new = corrections(truth, found, strokes, random)
            strokes = np.where(new > 0, new, strokes)
        for kind, number in ("start", 0), ("soon", SOON), ("end", ROUNDS):
            scores[kind].append(curve[number])
        scores["worse"] += (np.diff(curve) < -0.01).tolist()
        scores["next"] += [mean_iou(contender.labels(o), t) for o, t in images if o is not image]
    return {kind: float(np.mean(values)) for kind, values in scores.items() if values}


PROTOCOLS = {"score": (score, "forest.json"), "correct": (correct, "forest_corrected.json")}


def compare(protocol, collection, contender, names=None, run_forest=False):
    """Print each set with its lead over the forest, and give the means of both."""
    (run, file_name), pairs = PROTOCOLS[protocol], defaultdict(list)
    path = data_folder() / collection / file_name
    stored = json.loads(path.read_text()) if path.exists() and not run_forest else {}
    for folder in sets_in(collection, names):
        ours, theirs = run(folder, contender), stored.get(folder.name) or run(folder, Forest())
        for kind, value in ours.items():
            pairs[kind].append((value, theirs[kind.replace("adapted", "next")]))
        cells = (f"{k} {ours[k]:.3f} ({ours[k] - pairs[k][-1][1]:+.3f})" for k in ours)
        print(f"{folder.name:18}", *cells, sep="  ", flush=True)
    means = {kind: np.mean(values, axis=0) for kind, values in pairs.items()}
    for kind, (ours, theirs) in means.items():
        print(f"mean {kind:8} {ours:.3f}  forest {theirs:.3f}  {ours - theirs:+.3f}")
    return means


def setting(text):
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return name, value


def main():
    parser = argparse.ArgumentParser(None, None, __doc__, None, [], argparse.RawTextHelpFormatter)
    parser.add_argument("protocol", choices=PROTOCOLS)
    parser.add_argument("collection")
    parser.add_argument("settings", nargs="*", type=setting)
    parser.add_argument("--sets", type=lambda text: text.split(","))
    parser.add_argument("--forest", action="store_true")
    given = parser.parse_args()
    product = Product(**dict(given.settings))
    compare(given.protocol, given.collection, product, given.sets, given.forest)


if __name__ == "__main__":
    main()
