"""GRLVQ, LiRaM LVQ and localised LiRaM, each by its published descent on the strokes' classes."""

from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans

from napari_fuzzyseg.models import (
    GRLVQ,
    Classifier,
    balanced_weights,
    liram_epoch,
    local_liram_epoch,
    nearest_by_class,
    sharpness,
)

from ._problem import Problem, Solution

PROTOTYPES_PER_CLASS = 3
# Short and slow: the pixels of a stroke are near copies, which a long descent would memorise.
STEPS, PROTOTYPE_RATE, METRIC_RATE, LOCAL_RATE = 10_000, 0.01, 1e-5, 0.002
GRLVQ_FEATURES, GRLVQ_PROTOTYPES, GRLVQ_EPOCHS = 24, 5, 30


class _ClusteredGRLVQ(GRLVQ):
    """Starts from k-means. From the class means, a class in several parts may never come apart."""

    def _initial_prototypes(
        self,
        samples: np.ndarray,
        classes: np.ndarray,
        owners: np.ndarray,
        random: np.random.RandomState,
    ) -> np.ndarray:
        same, seed = np.eye(samples.shape[1]), random.randint(2**31)
        groups = (
            _centres(samples[classes == k], same, GRLVQ_PROTOTYPES, seed) for k in np.unique(owners)
        )
        return np.vstack([np.resize(g, (GRLVQ_PROTOTYPES, samples.shape[1])) for g in groups])


def learn_liram(problem: Problem) -> Solution:
    omega, prototypes, owners = _liram(problem)
    return _with_memberships(problem, _crisp(problem, omega, prototypes, owners))


def learn_local_liram(problem: Problem) -> Solution:
    omega, prototypes, owners = _liram(problem)
    rank, (rows, classes) = len(omega), _draws(problem)
    psi = np.tile(np.eye(rank), (problem.targets.shape[1], 1, 1))
    points, metric = problem.painted[rows] @ omega.T, (np.eye(rank), psi, owners)
    order = np.arange(len(rows))
    local_liram_epoch(points, classes, order, prototypes, owners, metric, (0.0, 0.0, LOCAL_RATE))
    crisp = replace(_crisp(problem, omega, prototypes, owners), metrics=psi[owners])
    return _with_memberships(problem, crisp)


def learn_grlvq(problem: Problem) -> Solution:
    painted, classes = problem.painted, problem.targets.argmax(axis=1)
    if len(np.unique(classes)) < problem.targets.shape[1]:
        raise ValueError(
            "GRLVQ needs each class to be the largest share of some stroke. "
            'Paint such strokes, or use method="flsom".'
        )
    model = _ClusteredGRLVQ(
        GRLVQ_PROTOTYPES, epochs=problem.steps(GRLVQ_EPOCHS), random_state=problem.seed
    )
    # Each kept feature is a dimension of the pixel kernel, so only the most telling ones stay.
    model.fit(painted, classes)
    telling = model.relevances_ * model.prototypes_.var(axis=0)
    kept = np.argsort(-telling, kind="stable")[:GRLVQ_FEATURES]
    weights = np.sqrt(model.fit(painted[:, kept], classes).relevances_)
    omega = weights[:, None] * np.eye(painted.shape[1])[kept]
    crisp = _crisp(problem, omega, model.prototypes_ * weights, model.prototype_classes_)
    return _with_memberships(problem, crisp)


def _liram(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Omega, the projected prototypes and their classes, from the starting projection on."""
    rows, classes = _draws(problem)
    omega = problem.omega / np.linalg.norm(problem.omega)
    # The published rates are for projected samples of about unit variance.
    scale = 1 / ((problem.painted @ omega.T).std() or 1)
    samples = problem.painted[rows].astype(np.float64) * scale
    groups = [
        _centres(samples[classes == k][:500], omega, PROTOTYPES_PER_CLASS, problem.seed)
        for k in range(problem.targets.shape[1])
    ]
    prototypes, owners = np.vstack(groups), np.repeat(range(len(groups)), list(map(len, groups)))
    order, rates = np.arange(len(rows)), (PROTOTYPE_RATE, METRIC_RATE)
    liram_epoch(samples, classes, order, prototypes, owners, omega, rates)
    return omega * scale, prototypes @ omega.T, owners


def _draws(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Rows and classes for the steps: classes evenly, and a fuzzy row's class by its shares."""
    chances, random = balanced_weights(problem.targets), np.random.default_rng(problem.seed)
    chances = (chances / chances.sum(axis=0, dtype=np.float64)).ravel()
    drawn = random.choice(len(chances), STEPS, p=chances / chances.sum())
    return np.divmod(drawn, problem.targets.shape[1])


def _centres(samples: np.ndarray, omega: np.ndarray, most: int, seed: int) -> np.ndarray:
    points = samples @ omega.T
    count = min(most, len(np.unique(points.round(4), axis=0)))
    groups = KMeans(count, n_init=1, random_state=seed).fit_predict(points)
    return np.stack([samples[groups == group].mean(axis=0) for group in np.unique(groups)])


def _crisp(
    problem: Problem, omega: np.ndarray, prototypes: np.ndarray, owners: np.ndarray
) -> Classifier:
    return problem.classifier(omega, prototypes, np.eye(problem.targets.shape[1])[owners], 1.0)


def _with_memberships(problem: Problem, crisp: Classifier) -> Solution:
    owners = crisp.label_vectors.argmax(axis=1)
    distances = nearest_by_class(crisp.distances(crisp.places(problem.painted)), owners)
    width = (2 * sharpness(distances, problem.targets)) ** -0.5
    even = replace(crisp, width=width, log_weights=-np.log(np.bincount(owners))[owners])
    return Solution(even.with_priors(problem.odds(even)))
