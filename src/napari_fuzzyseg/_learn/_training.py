"""From strokes to a model: sample, weight the features, learn, and choose the colours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.features import Weighting
from napari_fuzzyseg.models import Classifier, main_directions

from ._inputs import describe, image_stack
from ._methods import Problem, Solution, learn_by, survey_of
from ._model import Model, Source
from ._palette import Legend, choose_colors
from ._profile import profile_of, value_range
from ._samples import Samples, collect_samples
from ._settings import Settings
from ._soften import softened
from ._strokes import Mixtures, check_mixtures, find_strokes, label_stack
from ._threads import one_thread
from ._weighting import WEIGHTINGS, Choice, choose_weighting, thin_out

TRAINING_ROWS = 2000
MEMBERSHIP_FLOOR, GRADUAL_FLOOR = 0.01, 0.06
LOOK_COMPONENTS, OWN_LOOK_WEIGHT = 8, 0.7


@dataclass(frozen=True)
class TrainingSet:
    """All that one fit is given."""

    pairs: list[tuple[Array, Array, str | None]]  # image, labels, axes
    spacing: Mapping[str, float] | None
    channel_names: Sequence[str] | None
    mixtures: Mixtures
    legend: Legend
    settings: Settings


def learn(training: TrainingSet, report: Callable[[float], None]) -> tuple[Model, Samples]:
    images, stacks, settings = [], [], training.settings
    for number, (data, painted, axes) in enumerate(training.pairs, 1):
        images.append(image_stack(data, axes))
        names = f"image {number}", f"Label array {number}"
        stacks.append(label_stack(painted, images[-1], names))
    source = describe(images, training.spacing, training.channel_names)
    # The images' sample has its own stream, so that another stroke does not change it.
    random, for_images = np.random.default_rng(settings.random_state).spawn(2)
    report(0.0)
    strokes = find_strokes(stacks, random, check_mixtures(training.mixtures))
    with one_thread():
        samples = collect_samples(
            images,
            strokes,
            source.spacing,
            settings,
            for_images,
            lambda done: report(0.1 + done / 2),
        )
        report(0.6)
        choice = choose_weighting(samples, settings.weighting, random)
        report(0.8)
        scaling = samples.scaling(choice.weighting)
        problem = problem_of(samples, scaling, settings, choice, int(random.integers(2**31)))
        solution = learn_by(settings.method, problem)
        facts = {
            "weighting": choice.name,
            "weights": choice.weighting._asdict(),
            "curved": choice.curved,
            "ridge": choice.ridge,
            "held_out_accuracy": choice.accuracies,
        }
        solution = replace(solution, facts=facts | solution.facts)
        model = assemble(samples, scaling, problem, solution, source, settings, training.legend)
    report(1.0)
    return model, samples


def choice_of(model: Model) -> Choice:
    facts = model.facts
    weighting, accuracies = Weighting(**facts["weights"]), facts["held_out_accuracy"]
    return Choice(facts["weighting"], weighting, accuracies, facts["curved"], facts["ridge"])


def problem_of(
    samples: Samples, scaling: np.ndarray, settings: Settings, choice: Choice, seed: int
) -> Problem:
    rows = thin_out(samples.strokes.targets, TRAINING_ROWS)
    painted, targets = samples.scaled(samples.painted[rows], scaling), samples.strokes.targets[rows]
    targets = softened(painted, targets) if settings.soften else targets
    typical = samples.scaled(samples.typical, scaling)
    return Problem(painted, targets, typical, seed, choice.curved, ridge=choice.ridge)


def of_raw_features(solved: Classifier, samples: Samples, scaling: np.ndarray) -> Classifier:
    """From a classifier of weighted features to one of the extractor's own."""
    # Crisp strokes teach a steep border, where such an image has shares of both classes.
    gradual = samples.mixes_linearly and bool(samples.strokes.targets.max(axis=1).min() == 1)
    floor = min(GRADUAL_FLOOR if gradual else MEMBERSHIP_FLOOR, 0.5 / solved.label_vectors.shape[1])
    projection = solved.projection @ scaling.T
    return replace(solved, mean=samples.mean, projection=projection, floor=floor, gradual=gradual)


def likeness_of(samples: Samples, classifier: Classifier) -> np.ndarray:
    """The main directions of the features, and those that the classifier reads."""
    scaling = samples.scaling(WEIGHTINGS["balanced"])
    rows = np.vstack([samples.typical[:1500], samples.painted[::8]])
    scaled = samples.scaled(rows, scaling)
    main = main_directions(scaled - scaled.mean(axis=0), LOOK_COMPONENTS)[1] @ scaling.T
    n_classes = classifier.label_vectors.shape[1]
    own = classifier.projection[: min(n_classes - 1, LOOK_COMPONENTS)]
    main, own = (axes / np.sqrt((rows @ axes.T).var(axis=0).sum() or 1) for axes in (main, own))
    return np.vstack([main, OWN_LOOK_WEIGHT * own])


def assemble(
    samples: Samples,
    scaling: np.ndarray,
    problem: Problem,
    solution: Solution,
    source: Source,
    settings: Settings,
    legend: Legend,
) -> Model:
    classifier = of_raw_features(solution.classifier, samples, scaling)
    classes = samples.strokes.classes
    if not len(classes):  # Exploring names its regions by their order.
        classes = np.arange(1, classifier.label_vectors.shape[1] + 1, dtype=np.uint8)
    survey, facts = survey_of(solution, problem)
    profile = profile_of(classifier, samples)
    colors = choose_colors(
        classifier, _class_looks(samples, profile.means), legend.colors_of(classes), settings
    )
    return Model(
        source=source,
        extractor=samples.extractor,
        classifier=classifier,
        classes=classes,
        class_names=legend.names_of(classes),
        class_colors=legend.colors_of(classes),
        colors=colors.of_prototypes,
        palette=colors.palette,
        blend_colors=bool(settings.blend_colors),
        facts=solution.facts | facts,
        feature_spread=samples.spread,
        likeness=likeness_of(samples, classifier),
        profile=profile,
        survey=survey,
        appearance=_appearance(classifier, samples),
        value_range=value_range(samples.typical_scores.T),
    )


def _class_looks(samples: Samples, means: np.ndarray) -> np.ndarray:
    """Each class's mean channel values and, counting less, its mean texture.

    The weighting is fixed: the one that training chooses could change with any stroke.
    """
    count, targets = samples.typical_scores.shape[1], samples.strokes.targets
    if len(targets):
        means = (targets / targets.sum(axis=0)).T @ np.c_[samples.painted_scores, samples.painted]
    textures = means[:, count:] @ samples.scaling(WEIGHTINGS["fine"])
    return np.c_[means[:, :count] / np.sqrt(count), 0.5 * textures]


def _appearance(classifier: Classifier, samples: Samples) -> np.ndarray:
    """Each prototype's mean channel values."""
    features = np.vstack([samples.typical, samples.painted[::4]])
    distances = classifier.distances(classifier.places(features))
    # Weights fall with distance, so that a prototype that wins no pixel takes the closest ones.
    weights = np.exp(2 * (distances.min(axis=0) - distances) / classifier.width**2)
    scores = np.vstack([samples.typical_scores, samples.painted_scores[::4]])
    return weights.T @ scores / weights.sum(axis=0)[:, None]
