"""How good a model is on strokes it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._methods import learn_by
from ._model import Model
from ._samples import Samples
from ._settings import Settings
from ._threads import one_thread
from ._training import choice_of, of_raw_features, problem_of
from ._weighting import deal_folds

FOLDS = 3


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
    """Cross-validate the model alone, without anchors, over whole strokes.

    None where no class has a stroke to spare.
    """
    strokes, random = samples.strokes, np.random.default_rng(0)
    truth = strokes.targets.argmax(axis=1)
    folds = deal_folds(strokes.stroke, truth, random, fewest_strokes=2, count=FOLDS)
    if folds.max() < 0:
        return None
    choice, confusion = choice_of(model), np.zeros((len(model.classes),) * 2, int)
    for fold in np.unique(folds[folds >= 0]):
        report(fold / FOLDS)
        held = folds == fold
        rest = samples.only(~held)
        with one_thread():
            scaling = rest.scaling(choice.weighting)
            solution = learn_by(settings.method, problem_of(rest, scaling, settings, choice, 0))
            trial = of_raw_features(solution.classifier, rest, scaling)
            shares = trial.memberships(trial.places(samples.painted[held]))
        guesses = rest.strokes.classes[shares.argmax(axis=1)]
        np.add.at(confusion, (truth[held], np.searchsorted(model.classes, guesses)), 1)
    return Evaluation(model.classes.tolist(), confusion)
