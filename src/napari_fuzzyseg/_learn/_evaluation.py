"""How good a model is on strokes it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ._appearance import memberships_at, places_of
from ._model import Model
from ._samples import Samples
from ._settings import Settings
from ._training import Legend, one_thread, train
from ._weighting import FOLDS, deal_folds


@dataclass(frozen=True)
class Evaluation:
    classes: list[int]
    confusion: np.ndarray  # held-out pixels: painted class by predicted class

    @property
    def accuracy(self) -> float:
        """The mean over the classes that could be tested."""
        totals = self.confusion.sum(axis=1)
        return float(np.mean(self.confusion.diagonal()[totals > 0] / totals[totals > 0]))


def evaluate(
    model: Model, samples: Samples, settings: Settings, report: Callable[[float], None]
) -> Evaluation | None:
    """Cross-validate over whole strokes. None where no class has a stroke to spare."""
    strokes, random = samples.strokes, np.random.default_rng(0)
    truth = strokes.targets.argmax(axis=1)
    folds = deal_folds(strokes.stroke, truth, random, fewest_strokes=2)
    if folds.max() < 0:
        return None
    settings = replace(settings, weighting=model.facts["weighting"])
    confusion = np.zeros((len(model.classes),) * 2, int)
    for fold in np.unique(folds[folds >= 0]):
        report(fold / FOLDS)
        held = folds == fold
        rest = replace(samples, strokes=strokes.only(~held), painted=samples.painted[~held])
        with one_thread():
            trial = train(rest, model.bank, model.source, settings, Legend(), random, report)
            shares = memberships_at(trial, places_of(trial, samples.painted[held]))
        guesses = trial.classes[shares.argmax(axis=1)]
        np.add.at(confusion, (truth[held], np.searchsorted(model.classes, guesses)), 1)
    return Evaluation(model.classes.tolist(), confusion)
