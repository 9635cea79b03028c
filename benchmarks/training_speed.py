"""Training speed on one core, beside the forest, sklvq and MiniSom."""

import numpy as np
import sklvq
import tifffile
from common import best_time, data_folder, print_table, uci_segmentation
from forest import Forest
from minisom import MiniSom
from sklearn.utils.validation import validate_data
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.models import FLSOM, LiRaMLVQ

EPOCHS, MAP_SIDE = 20, 10


class GMLVQ(sklvq.GMLVQ):
    """sklvq validates its input with a method that scikit-learn has since removed."""

    def _validate_data(self, *data, force_all_finite=True, **options):
        return validate_data(self, *data, ensure_all_finite=force_all_finite, **options)


def whole_fits():
    folder = data_folder() / "scribbled" / "brain_tem"
    image, truth = (tifffile.imread(folder / f"01_{name}.tif") for name in ("image", "truth"))
    strokes = np.maximum(*(tifffile.imread(folder / f"01_scribbles_{n}.tif") for n in (0, 1)))
    strokes.flat[np.flatnonzero(strokes)[5000:]] = 0
    painted = strokes.ravel() > 0

    def forest():
        Forest(jobs=1).fit(image, strokes)

    def ours(labels):
        return best_time(lambda: Segmenter().fit(image, labels, "CYX"))

    return [
        [f"fit, {painted.sum():,} painted pixels", ours(strokes), "forest", best_time(forest)],
        [f"fit, {np.count_nonzero(truth):,} painted pixels", ours(truth), "", None],
    ]


def estimators():
    _, (X, y) = uci_segmentation()
    ours = LiRaMLVQ(epochs=EPOCHS, keep_best=False, random_state=0)
    steps = {"max_runs": EPOCHS, "batch_size": 1, "step_size": np.array([0.01, 0.001])}
    theirs = GMLVQ(solver_type="steepest-gradient-descent", solver_params=steps, random_state=0)
    som = FLSOM((MAP_SIDE, MAP_SIDE), epochs=EPOCHS, random_state=0)

    def minisom():
        peer = MiniSom(MAP_SIDE, MAP_SIDE, X.shape[1], sigma=MAP_SIDE / 4, random_seed=0)
        peer.train(X, EPOCHS * len(X), random_order=True)

    work = f"{EPOCHS * len(X):,} steps"
    liram, gmlvq = best_time(lambda: ours.fit(X, y)), best_time(lambda: theirs.fit(X, y), 1)
    return [
        [f"LiRaM at full rank, {work}", liram, "sklvq", gmlvq],
        [f"FLSOM 10 x 10, {work}", best_time(lambda: som.fit(X, y)), "MiniSom", best_time(minisom)],
    ]


def main():
    with threadpool_limits(1):
        rows = whole_fits() + estimators()
    rows = [
        [what, ours, peer, f"{theirs:.2f} ({theirs / ours:.1f} x)" if theirs else ""]
        for what, ours, peer, theirs in rows
    ]
    print_table(["Work", "fuzzyseg, s", "Peer", "its time, s"], rows)


if __name__ == "__main__":
    main()
