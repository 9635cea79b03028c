"""How well SOM, ViSOM and PRSOM keep distances, and at what quantisation error."""

import numpy as np
from common import data_folder, print_table
from scipy.spatial.distance import cdist
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale

from napari_fuzzyseg.models import PRSOM, SOM, ViSOM
from napari_fuzzyseg.models._unlabelled._maps import flat_grid

SHAPE = (20, 20)


def wisconsin():
    rows = np.genfromtxt(data_folder() / "tables" / "breast-cancer-wisconsin.data", delimiter=",")
    return rows[np.isfinite(rows).all(axis=1), 1:-1]


def maps():
    # The paper's settings: PRSOM's resolution and regularization, and ViSOM's resolution.
    for name, X, resolution, gamma, visom_resolution, paper in [
        ("Wine", scale(load_wine().data), 0.3, 5.0, 0.8, "0.03"),
        ("Wisconsin", wisconsin(), 3.0, 3.0, 3.0, "0.04"),
    ]:
        contenders = {
            "PRSOM": PRSOM(SHAPE, resolution),
            "PRSOM, automatic resolution": PRSOM(SHAPE),
            "PRSOM, sequential": PRSOM(SHAPE, resolution, mode="sequential"),
            f"PRSOM, the paper's regularization of {gamma:g}": PRSOM(SHAPE, resolution, gamma),
            "ViSOM, batch": ViSOM(SHAPE, visom_resolution, mode="batch"),
            "ViSOM, sequential": ViSOM(SHAPE, visom_resolution),
            "SOM": SOM(SHAPE),
        }
        rows = []
        for title, model in contenders.items():
            model.set_params(random_state=0).fit(X)
            step, flat = getattr(model, "resolution_", None), ""
            if step is not None:
                flat = cdist(X, flat_grid(X, SHAPE, step)).min(axis=1).mean()
            rows.append(
                [
                    title,
                    "" if step is None else f"{step:.2f}",
                    paper if "paper" in title else "",
                    model.rsd_,
                    model.quantization_error(X),
                    flat,
                    model.topographic_error(X),
                ]
            )
        print(f"{name}, on a 20 x 20 map")
        header = ["Map", "Resolution", "Published RSD", "RSD", "Quantisation error"]
        print_table([*header, "That of a flat grid", "Topographic error"], rows)
