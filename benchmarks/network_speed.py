"""What the pretrained features cost: beside the bare network, and in a repaint beside filters."""

import dask
import numpy as np
from common import best_time, enlarged, first_case, predicting, print_table

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core import Stack, boxes
from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._learn import with_anchors
from napari_fuzzyseg.features._network import _running
from napari_fuzzyseg.segment import model_of


def beside_the_bare_network(model, image):
    windows, run = [], _running.run_network
    _running.run_network = lambda *given: windows.append(given) or run(*given)

    def predict():
        _running._answers.clear()
        windows.clear()
        predicting(model, image)()

    whole = best_time(predict, 2)
    _running.run_network = run
    return whole, best_time(lambda: [run(*given) for given in windows], 2)


def repaint(model, image, strokes):
    """From a retrained model to colours, with anchors, as the window does it."""
    stack, cache = Stack(image, "CYX"), FeatureCache()

    def work():
        anchored = with_anchors(model_of(model), stack, strokes, cache=cache)
        return [
            cache.classify(anchored, stack, 0, box).colors
            for box in boxes(stack.volume, (1, 512, 512))
        ]

    return best_time(work, 5)


def main():
    image, strokes = first_case("lung_he")
    view = enlarged(image, (1024, 1024))
    painted = np.pad(strokes, [(0, 1024 - side) for side in strokes.shape])
    plain, deep = (Segmenter(features=f).fit(view, painted, "CYX") for f in ("filters", "dinov2"))
    large = enlarged(image, (2048, 2048))
    large = np.maximum(large, 3) - np.random.default_rng(0).integers(0, 3, large.shape, "u1")
    with dask.config.set(scheduler="synchronous"):
        rows = [
            ["Predicting 2048 x 2048; the bare network", *beside_the_bare_network(deep, large)],
            [
                "Repainting 1024 x 1024; filters",
                *(repaint(m, view, painted) for m in (deep, plain)),
            ],
        ]
    print_table(["Work; its peer", "s", "peer, s", "ratio"], [[*r, r[1] / r[2]] for r in rows])


if __name__ == "__main__":
    main()
