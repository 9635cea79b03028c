"""The workbench's state, without a window."""

import gc
import subprocess
import sys
import threading
import tracemalloc
from dataclasses import asdict

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._engine._live_view import THREADS
from napari_fuzzyseg._workbench import CancelledError, Job
from napari_fuzzyseg.color import to_rgb
from napari_fuzzyseg.models import descend, interruptible
from napari_fuzzyseg.segment import segmenter_of


def test_the_state_needs_neither_napari_nor_qt():
    code = "import sys, napari_fuzzyseg._workbench as w; w.Session, w.Explorer; print(*sys.modules)"
    assert not {"napari", "qtpy"} & {
        *subprocess.check_output([sys.executable, "-c", code], text=True).split()
    }


def test_a_draft_comes_first_and_the_full_fit_forgets_the_history(session, ramp):
    session.results.show_model_alone(True)
    drafts = []
    session.training.trainer.drafted.connect(lambda model: drafts.append(model))
    session.strokes.add_class()
    session.paint(np.s_[10:50, 46:50], 3)
    session.wait()
    assert [draft.classes.tolist() for draft in drafts] == [[1, 2, 3]]
    afresh = Segmenter(**asdict(session.project.settings)).fit(**session.project.fit_arguments())
    np.testing.assert_array_equal(session.shown("colors"), afresh.predict(ramp).colors)
    drafted = segmenter_of(drafts[0], session.project.settings).predict(ramp).labels
    assert np.mean(drafted.compute() == session.shown("labels")) > 0.9


def test_newer_strokes_cancel_older_training(session):
    fits = []
    session.training.trainer.fitted.connect(lambda model: fits.append(model))
    for brush in 3, 4, 5:
        session.paint(np.s_[10:50, 46:50], brush)
    session.wait()
    assert [fit.classes_.tolist() for fit in fits] == [[1, 2, 5]]


@pytest.mark.parametrize("space", ["rgb", "oklab"])
def test_colours_hold_still_and_lean_toward_the_classes(session, space):
    session.training.configure(color_space=space)
    session.wait()
    before = session.shown("colors")
    session.paint(np.s_[55:58, 2:25], 1)
    session.wait()
    assert np.abs(session.shown("colors") - before).mean() < 8
    for k, column in (1, 2), (2, 94):
        wish = 255 * to_rgb(session.strokes.brushes[k].color)
        assert np.abs(before[:, column].mean(axis=0) - wish).max() < 50


def test_softening_shares_a_crisp_stroke_in_the_border(session):
    session.results.show_model_alone(True)
    session.paint(np.s_[10:50, 42:46], 1)
    session.wait()
    crisp = session.shown("uncertainty")[10:50, 42:46].mean()
    session.training.configure(soften=True)
    session.wait()
    assert session.shown("uncertainty")[10:50, 42:46].mean() > crisp + 0.05


def test_merging_follows_through_mixtures(session):
    third = session.strokes.add_class()
    mixed = session.strokes.add_mixture({1: 0.6, third: 0.4})
    session.paint(np.s_[10:50, 46:50], mixed)
    session.strokes.merge(third, 2)
    assert session.strokes.brushes[mixed].shares == {1: 0.6, 2: 0.4}
    session.strokes.merge(2, 1)
    assert session.images.current.strokes.counts() == {1: 480} and list(
        session.strokes.brushes
    ) == [1]


def test_undoing_a_merge_restores_every_image_and_mixture(session, picture_of, ramp):
    first, third = session.images.current, session.strokes.add_class(name="fat")
    mixed = session.strokes.add_mixture({1: 0.6, third: 0.4})
    first.strokes[:2, :2], first.strokes[5:7, :2] = third, mixed
    session.images.put(picture_of(ramp.copy()))
    session.images.current.strokes[:3, :3] = third
    session.strokes.commit()
    brushes = dict(session.strokes.brushes)
    session.strokes.merge(third, 2)
    session.strokes.undo()
    assert session.strokes.brushes == brushes
    assert [picture.strokes.counts()[third] for picture in session.images.all] == [4, 9]
    session.strokes.redo()
    assert third not in first.strokes.counts()
    assert session.strokes.brushes[mixed].shares == {1: 0.6, 2: 0.4}


def test_accuracy_comes_from_held_out_strokes(session, picture_of):
    """In noise, training pixels can be learnt by heart, and other strokes cannot."""
    noise = np.random.default_rng(0).integers(0, 255, (200, 200, 3), np.uint8)
    session.images.put(picture_of(noise), instead_of=session.images.current)
    for number, (y, x) in enumerate(np.ndindex(4, 4)):
        corner = np.s_[20 + 50 * y : 26 + 50 * y, 20 + 50 * x : 26 + 50 * x]
        session.images.current.strokes[corner] = 1 + (number + y) % 2
    session.training.configure(weighting="coarse")
    session.wait()
    strokes = np.asarray(session.images.current.strokes)
    assert np.mean((session.shown("labels") == strokes)[strokes > 0]) > 0.95
    assert (
        session.training.evaluation.confusion.sum() == 16 * 36
        and session.training.evaluation.accuracy < 0.8
    )


def test_where_next_leads_into_the_border(session):
    places = []
    session.suggestions.found.connect(places.append)
    session.suggestions.next()
    session.wait()
    assert 38 < places[0]["X"] < 58


def test_images_with_other_channels_are_named(session, picture_of, ramp):
    session.images.put(picture_of(ramp[..., 0], "YX"))
    assert session.status.is_problem and "3 channels" in session.status.message
    session.paint(np.s_[:5, :5], 1)
    assert session.status.is_problem and "same channels" in session.status.message


def test_a_failed_save_says_so_and_keeps_the_autosave(session, tmp_path):
    recovery = session.recovery
    session.paint(np.s_[:5, :5], 1)
    recovery.autosave()
    (tmp_path / "file").touch()
    session.files.save(tmp_path / "file" / "a.fuzzyproj")
    session.wait()
    assert recovery.has_unsaved_strokes and len(list((tmp_path / "autosave").iterdir())) == 1
    session.files.save(tmp_path / "a.fuzzyproj")
    session.wait()
    assert not recovery.has_unsaved_strokes and not list((tmp_path / "autosave").iterdir())


def test_500_strokes_leave_memory_and_threads_flat(session):
    """Strokes come in bursts, so that most training is cancelled, and some runs to its end."""
    random, memory, threads = np.random.default_rng(0), [], []
    sheet = session.images.current.strokes
    tracemalloc.start()
    for number in range(1, 501):
        sheet[:63, :31] = 0  # The samples rightly grow with the painted area.
        sheet[10:50, 10:14] = 1
        y, x = random.integers(0, (60, 28))
        session.paint(np.s_[y : y + 3, x : x + 3], 1)
        session.wait(until=session.host.calls.empty)
        if number % 100 == 0:
            session.wait()
            gc.collect()
            memory.append(tracemalloc.get_traced_memory()[0])
            threads.append(threading.active_count())
    tracemalloc.stop()
    assert not session.status.is_problem
    assert memory[-1] - memory[1] < 2**20 and threads[-1] <= threads[0] + THREADS


def test_a_draft_keeps_the_colours_of_the_full_fit(session):
    drafts, fit = [], session.training.model
    session.training.trainer.drafted.connect(lambda model: drafts.append(model))
    session.paint(np.s_[55:58, 2:25], 1)
    session.wait()
    ramp = session.images.current.data
    before, after = (
        segmenter_of(model, session.project.settings).predict(ramp).colors.compute().astype(int)
        for model in (fit, drafts[0])
    )
    assert drafts[0].classifier is not fit.classifier
    assert np.abs(after - before).mean() < 8


def test_a_cancelled_fit_stops_within_a_step():
    steps = []

    def cost(x):
        steps.append(x)
        return rosen(x), rosen_der(x)

    job = Job(None)
    job.cancelled.set()
    with pytest.raises(CancelledError), interruptible(job.check):
        descend(cost, np.zeros(10), 50)
    stopped_after = len(steps)
    descend(cost, np.zeros(10), 50)
    assert stopped_after < 5 and len(steps) > 50
