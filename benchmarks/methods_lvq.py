"""LiRaM LVQ and its localised form on the UCI segmentation and Landsat tables."""

import numpy as np
from common import data_folder, print_table, uci_segmentation
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_pipeline

from napari_fuzzyseg.models import LiRaMLVQ, LocalLiRaMLVQ

RUNS = 10
RANKS = (1, 2, 3, 4, 5, 8)
LANDSAT_TRAINING_ROWS = 4435  # the table's original split


def landsat():
    rows = np.loadtxt(data_folder() / "tables" / "landsat.csv", str, delimiter=",", skiprows=1)
    X, y, cut = rows[:, :-1].astype(float), rows[:, -1], LANDSAT_TRAINING_ROWS
    X = (X - X[:cut].mean(axis=0)) / X[:cut].std(axis=0)
    return (X[:cut], y[:cut]), (X[cut:], y[cut:])


def runs(estimator, train, first_seed=0, **settings):
    seeds = range(first_seed, first_seed + RUNS)
    return [estimator(random_state=seed, **settings).fit(*train) for seed in seeds]


def percent(share):
    return f"{100 * share:.1f}"


def liram():
    """The paper's protocol: of ten runs, the one with the best training accuracy."""
    train, test = uci_segmentation()
    about_two = [3 if name == "WINDOW" else 2 for name in np.unique(train[1])]
    rows = []
    for name, estimator, counts, paper in [
        ("LiRaM, one prototype a class", LiRaMLVQ, 1, "92.9 / 88.0"),
        ("LiRaM, two a class and three for window", LiRaMLVQ, about_two, "91.9 / 90.3"),
        ("Localised LiRaM, one a class", LocalLiRaMLVQ, 1, "89.0 / 85.7"),
    ]:
        scores = []
        for first_seed in range(0, 3 * RUNS, RUNS):
            models = runs(estimator, train, first_seed, n_components=2, prototypes_per_class=counts)
            best = max(models, key=lambda model: model.score(*train))
            scores.append([percent(best.score(*part)) for part in (train, test)])
        rows.append([name, paper, " / ".join(scores[0]), ", ".join(s[1] for s in scores[1:])])
    print("UCI segmentation at M = 2: train / test accuracy in %")
    print_table(["Method", "Published", "Measured", "Test, two more sets of seeds"], rows)


def accuracy_when_cut(model, rank, X, y):
    omega = model.omega_[:rank]
    nearest = cdist(X @ omega.T, model.prototypes_ @ omega.T).argmin(axis=1)
    return np.mean(model.prototype_classes_[nearest] == y)


def ranks():
    for name, (train, test) in {
        "UCI segmentation": uci_segmentation(),
        "Landsat": landsat(),
    }.items():
        full, n_classes, rows = runs(LiRaMLVQ, train), len(set(train[1])), []
        for rank in (*RANKS, train[0].shape[1]):
            limited = runs(LiRaMLVQ, train, n_components=rank) if rank in RANKS else full
            fisher = LinearDiscriminantAnalysis(n_components=min(rank, n_classes - 1))
            peers = (
                make_pipeline(PCA(rank), LinearDiscriminantAnalysis()),
                make_pipeline(fisher, NearestCentroid()),
            )
            scores = [
                np.mean([model.score(*test) for model in limited]),
                np.mean([accuracy_when_cut(model, rank, *test) for model in full]),
                *(peer.fit(*train).score(*test) for peer in peers),
            ]
            rows.append([rank, *map(percent, scores)])
        print(f"{name}: test accuracy in %, one prototype a class, the mean of {RUNS} runs")
        print_table(["M", "LiRaM", "Full matrix, cut", "PCA, then LDA", "LDA's own axes"], rows)
