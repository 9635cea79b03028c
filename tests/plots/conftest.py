from types import SimpleNamespace

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter

ODD_NAMES = {1: '<img src=x onerror="alert(1)">', 2: r"$\nosuch{$ & more", 3: "_hidden\x07"}


@pytest.fixture(scope="session")
def scene():
    """RGB bands of 60, 40 and 20 columns. The third is left out of `two_painted`."""
    truth = np.broadcast_to(np.repeat([1, 2, 3], [60, 40, 20]), (96, 120))
    colors = np.array([[0, 0, 0], [200, 60, 60], [60, 200, 60], [60, 60, 200]])
    image = colors[truth] + np.random.default_rng(0).normal(0, 8, (96, 120, 3))
    strokes = np.zeros_like(truth)
    for column in 10, 30, 50, 70, 80, 90, 106, 114:
        strokes[5:-5, column] = truth[0, column]
    return SimpleNamespace(
        image=image.astype(np.uint8),
        truth=truth,
        strokes=strokes,
        two_painted=strokes * (strokes < 3),
    )


@pytest.fixture(scope="session")
def model(scene):
    names = {"class_names": ODD_NAMES, "channel_names": ["<b>red", "$green^$", "blue"]}
    return Segmenter().fit(scene.image, scene.strokes, "YXC", **names)
