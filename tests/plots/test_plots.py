"""The figures, judged by what they draw."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.spatial.distance import cdist

from napari_fuzzyseg import Segmenter, plots
from napari_fuzzyseg.plots._likeness import class_likeness
from napari_fuzzyseg.plots._map import unit_values
from napari_fuzzyseg.plots._relevance import FILTER_NAMES, relevances
from napari_fuzzyseg.plots._views import VIEWS
from napari_fuzzyseg.segment import segmenter_of
from napari_fuzzyseg.segment.exploring import explore


def rendered(figure):
    figure.set_dpi(50)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def changed(segmenter, model):
    return segmenter_of(model, segmenter._trained[1])


def prototypes_of(segmenter, index):
    return np.flatnonzero(segmenter._model.classifier.label_vectors.argmax(axis=1) == index)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["flsom", "local-liram", "exploration"])
def test_every_view_draws_something_of_its_own(kind, model, scene):
    if kind == "local-liram":  # on one channel, with two classes
        grey = scene.image[..., 0]
        shown = Segmenter(kind).fit(grey, scene.two_painted)
    else:
        shown = model if kind == "flsom" else explore(scene.image, "YXC")
    pictures = [rendered(view.draw(shown))[25:] for view in VIEWS]  # below the titles
    assert min((picture < 250).any(axis=2).mean() for picture in pictures) > 0.01
    assert len({picture.tobytes() for picture in pictures}) == len(VIEWS)


def test_units_take_the_images_own_colours(model, scene):
    figure = plots.plot_map(model, "image")
    picture, layout = rendered(figure), model._model.survey.layout
    for index, true_color in enumerate([(200, 60, 60), (60, 200, 60), (60, 60, 200)]):
        unit = (model._model.classifier.label_vectors[:, index] * model._model.survey.hits).argmax()
        x, y = figure.axes[0].transData.transform(layout[unit, ::-1])
        np.testing.assert_allclose(picture[-int(y), int(x)], true_color, atol=20)


def test_the_maps_statistics(model):
    trained, side = model._model, model.summary_["grid"][1]
    prototypes, survey = trained.classifier.prototypes, trained.survey
    apart = cdist(prototypes, prototypes)
    assert unit_values(trained, "distance")[0][0] == pytest.approx(apart[0, [1, side]].mean())
    assert survey.assigned.sum() == pytest.approx(survey.hits.sum())
    by_class = survey.hits @ trained.classifier.label_vectors / survey.hits.sum()
    np.testing.assert_allclose(by_class, [1 / 2, 1 / 3, 1 / 6], atol=0.05)


def test_relevance_finds_the_channel_that_tells(scene):
    image = np.random.default_rng(0).normal(size=(3, 96, 120))
    image[1] += 4 * scene.truth
    fitted = Segmenter("liram").fit(image, scene.strokes, "CYX", channel_names=["a", "DAPI", "c"])
    groups = relevances(fitted._model)
    assert max(groups["channel"], key=lambda bar: bar[1])[0] == "DAPI"
    assert [sum(share for _, share in bars) for bars in groups.values()] == pytest.approx([1] * 3)
    assert {name for name, _ in groups["filter"]} <= set(FILTER_NAMES.values())


def test_close_classes_are_alike(scene):
    image = np.array([0, 0, 4, 30])[scene.truth] + np.random.default_rng(0).normal(size=(96, 120))
    likeness = class_likeness(Segmenter().fit(image, scene.strokes)._model)
    assert likeness[0, 1] > 2 * likeness[0, 2]
    np.testing.assert_allclose(likeness.diagonal(), 1)


def test_chosen_prototypes_light_up_their_pixels_and_give_patches(model, scene):
    chosen = prototypes_of(model, 1)
    overlay = plots.plot_pixels(model, scene.image, chosen).axes[0].images[1].get_array()
    assert np.mean((overlay[..., 0] > 0) == (scene.truth == 2)) > 0.95
    patches = plots.plot_patches(model, scene.image, chosen).axes
    assert len(patches) >= 2
    for patch in patches:
        x, y = patch.lines[0].get_xydata()[0].astype(int)
        assert patch.images[0].get_array()[y, x].argmax() == 1  # green


@pytest.mark.parametrize("method", ["flsom", "liram", "local-liram", "gcs"])
def test_the_unpainted_band_is_unlike_anything_painted(method, scene):
    strokes = np.zeros_like(scene.truth)
    strokes[4::22, :96] = scene.truth[4::22, :96]  # across, as features see the surroundings
    strokes[:, 56:64] = 0
    fitted = Segmenter(method).fit(scene.image, strokes, "YXC")
    overlay = plots.plot_pixels(fitted, scene.image, "unlike").axes[0].images[1].get_array()
    marked = overlay[..., 3] > 0
    assert marked[:, 105:].mean() > 0.9
    assert marked[:, :52].mean() < 0.05


def test_classes_of_any_id_get_their_colours(scene):
    colors = {2: "#ff0000", 30: "#00ff00", 700: "#0000ff"}
    strokes = np.array([0, *colors])[scene.strokes]
    fitted = Segmenter().fit(scene.image, strokes, "YXC", class_colors=colors)
    drawn = plots.plot_pixels(fitted, scene.image, "classes").axes[0].images[0].get_array()
    np.testing.assert_array_equal(drawn[48, [30, 80, 112]], np.eye(3))


def test_mistakes_are_explained(model, scene):
    bare = changed(model, replace(model._model, survey=None))
    for draw, words in [
        (lambda: plots.plot_map(model, "heat"), "u-map"),
        (lambda: plots.plot_map(Segmenter()), "not trained"),
        (lambda: plots.plot_map(bare), "Train it again"),
        (lambda: plots.plot_projection(model, 4), "2 or 3"),
        (lambda: plots.plot_pixels(model, scene.image, "odd"), "unlike"),
        (lambda: plots.plot_pixels(model, scene.image[..., :2]), "channels"),
        (lambda: plots.plot_patches(model, scene.image, [999]), "numbered from 0"),
    ]:
        with pytest.raises(ValueError, match=words):
            draw()


def test_figures_need_neither_napari_nor_qt_nor_pyplot():
    code = (
        "import sys; from napari_fuzzyseg.plots import *; import napari_fuzzyseg.segment.exploring;"
        "sys.exit(any(name in sys.modules for name in ('napari', 'qtpy', 'matplotlib.pyplot')))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
