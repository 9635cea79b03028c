"""The methods on images: the FLSOM paper's comparison, the scribbles, and exploring."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
import numpy as np
import tifffile
from common import best_time, print_table, sets_in
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from scribbles import Product, score
from sklearn.preprocessing import scale

from napari_fuzzyseg._learn import METHODS, UNSUPERVISED
from napari_fuzzyseg.color import similarity_colors, to_rgb
from napari_fuzzyseg.models import FLSOM, GRLVQ
from napari_fuzzyseg.sample_data import immunohistochemistry, synthetic_grain
from napari_fuzzyseg.segment.exploring import explore

TRAINING_PIXELS = 4418  # as in the paper
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "grain-comparison.png"


def grain():
    sample = synthetic_grain()
    X = scale(sample.image.reshape(len(sample.image), -1).T.astype(float))
    fuzzy = sample.memberships.reshape(len(sample.memberships), -1).T
    crisp = fuzzy.argmax(axis=1)
    train = np.random.default_rng(0).choice(len(X), TRAINING_PIXELS, replace=False)
    contenders = {
        "GRLVQ, 55 prototypes": (GRLVQ(5, random_state=0), crisp, "89.5 / 95.8"),
        "7 x 7 FLSOM, crisp labels": (FLSOM((7, 7), random_state=0), crisp, "77.5 / 73.9"),
        "7 x 7 FLSOM, fuzzy labels": (FLSOM((7, 7), random_state=0), fuzzy, ""),
    }
    palette = np.array([to_rgb(color) for color in sample.class_colors.values()])
    figure, rows = Figure((11, 5.2), layout="constrained"), []
    columns = figure.subplots(2, 3).T
    for panels, (name, (model, labels, paper)) in zip(columns, contenders.items(), strict=True):
        model.fit(X[train], labels[train])
        if isinstance(model, GRLVQ):
            points, prototypes = model.transform(X), model.transform(model.prototypes_)
            vectors = np.eye(len(palette))[model.prototype_classes_]
        else:
            points, prototypes, vectors = X, model.prototypes_, model.label_vectors_
        winners = cdist(points, prototypes).argmin(axis=1)
        right = vectors[winners].argmax(axis=1) == crisp
        error = np.sqrt(np.mean((vectors[winners] - fuzzy) ** 2))
        rows.append(
            [name, paper, f"{100 * right[train].mean():.1f} / {100 * right.mean():.1f}", error]
        )
        embedded = {"label vectors": vectors, "prototypes": prototypes}
        for panel, (source, values) in zip(panels, embedded.items(), strict=True):
            colors = similarity_colors(values, vectors @ palette)
            panel.imshow(colors[winners].reshape(*sample.strokes.shape, 3))
            panel.set_title(f"{name}: colours of the {source}", fontsize=8)
            panel.set_axis_off()
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURE, dpi=90, metadata={"Software": None})
    print("The synthetic grain: accuracy in % on the training pixels / on all pixels")
    print_table(["Method", "Published, on barley", "Measured", "Membership RMSE"], rows)


def scribbles():
    rows = []
    for method in METHODS:
        scores = [
            score(folder, Product(method=method), False, 1) for folder in sets_in("scribbled")
        ]
        rows.append(
            [method, *(np.mean([s[k] for s in scores if k in s]) for k in ("same", "next"))]
        )
    print_table(["Mean IoU", "On the painted image", "On the next image"], rows)


def exploring():
    image, rows = np.tile(immunohistochemistry().image, (2, 2, 1)), []

    def work(method):
        result = explore(image, "YXC", method=method).predict(image)
        dask.compute(result.labels, result.colors, scheduler="synchronous")

    for method in UNSUPERVISED:
        rows.append([method, f"{best_time(lambda m=method: work(m)):.2f}"])
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := Path(folder) / "image.tif", image, photometric="rgb")
        command = [sys.executable, "-m", "napari_fuzzyseg.cli", "explore", path, "-o", folder]
        whole = best_time(lambda: subprocess.run(command, check=True, capture_output=True))
    rows.append(["`fuzzyseg explore`, with Python's start and the files", f"{whole:.2f}"])
    load = f", at a load average of {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    print(f"Exploring 1024 x 1024 RGB pixels, to colours and regions of all, on one core{load}")
    print_table(["Method", "Seconds"], rows)
