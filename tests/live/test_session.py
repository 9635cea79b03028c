"""The workbench's state, without a window."""

import gc
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._engine._live_view import THREADS
from napari_fuzzyseg.color._palette import to_rgb
from napari_fuzzyseg.models._shared._descent import descend, interruptible
from napari_fuzzyseg.project._history import History
from napari_fuzzyseg.segment import segmenter_of
from napari_fuzzyseg.widgets._chores import Chores
from napari_fuzzyseg.widgets._jobs import CancelledError, Inbox, Job
from napari_fuzzyseg.widgets._recovery import Recovery


def shown(session, output, wait=False):
    """What the view holds for the plane."""
    out = np.zeros((1, 1, *session.picture.strokes.shape, *[3] * (output == "colors")))
    region = tuple(slice(0, n) for n in out.shape[:4])
    session.view.read(0, region, lambda tile, _: getattr(tile, output), out, wait)
    return out[0, 0]


def paint(session, region, brush):
    session.picture.strokes[region] = brush
    session.strokes_changed()


def test_the_state_needs_neither_napari_nor_qt():
    code = "import sys, napari_fuzzyseg.widgets._chores; print({'napari', 'qtpy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_draft_comes_first_and_the_full_fit_forgets_the_history(session, ramp):
    drafts = []
    session.trainer.drafted.connect(drafts.append)
    session.add_class()
    paint(session, np.s_[10:50, 46:50], 3)
    session.wait()
    assert [draft.classes.tolist() for draft in drafts] == [[1, 2, 3]]
    afresh = Segmenter(**session.project.settings).fit(**session.project.fit_arguments())
    np.testing.assert_array_equal(shown(session, "colors"), afresh.predict(ramp).colors)
    drafted = segmenter_of(drafts[0], session.project._settings).predict(ramp).labels
    assert np.mean(drafted.compute() == shown(session, "labels")) > 0.9


def test_newer_strokes_cancel_older_training(session):
    fits = []
    session.trainer.fitted.connect(fits.append)
    for brush in 3, 4, 5:
        paint(session, np.s_[10:50, 46:50], brush)
    session.wait()
    assert [fit.classes_.tolist() for fit in fits] == [[1, 2, 5]]


@pytest.mark.parametrize("space", ["rgb", "oklab"])
def test_colours_hold_still_and_lean_toward_the_classes(session, space):
    session.configure(color_space=space)
    session.wait()
    before = shown(session, "colors")
    paint(session, np.s_[55:58, 2:25], 1)
    session.wait()
    assert np.abs(shown(session, "colors") - before).mean() < 8
    for k, column in (1, 2), (2, 94):
        wish = 255 * to_rgb(session.brushes[k].color)
        assert np.abs(before[:, column].mean(axis=0) - wish).max() < 50


def test_softening_shares_a_crisp_stroke_in_the_border(session):
    paint(session, np.s_[10:50, 42:46], 1)
    session.wait()
    crisp = shown(session, "uncertainty")[10:50, 42:46].mean()
    session.configure(soften=True)
    session.wait()
    assert shown(session, "uncertainty")[10:50, 42:46].mean() > crisp + 0.05


def test_merging_follows_through_mixtures(session):
    third = session.add_class()
    mixed = session.add_mixture({1: 0.6, third: 0.4})
    paint(session, np.s_[10:50, 46:50], mixed)
    session.merge(third, 2)
    assert session.brushes[mixed].shares == {1: 0.6, 2: 0.4}
    session.merge(2, 1)
    assert session.picture.strokes.counts() == {1: 480} and list(session.brushes) == [1]


def test_undoing_a_merge_restores_every_image_and_mixture(session, picture_of, ramp):
    first, third = session.picture, session.add_class(name="fat")
    mixed = session.add_mixture({1: 0.6, third: 0.4})
    first.strokes[:2, :2], first.strokes[5:7, :2] = third, mixed
    session.put(picture_of(ramp.copy()))
    session.picture.strokes[:3, :3] = third
    history, brushes = History(session.project), dict(session.brushes)
    session.merge(third, 2)
    history.note_strokes()
    assert history.undo() and not history.undo() and session.brushes == brushes
    assert [picture.strokes.counts()[third] for picture in session.pictures] == [4, 9]
    assert history.redo() and third not in first.strokes.counts()
    assert session.brushes[mixed].shares == {1: 0.6, 2: 0.4}


def test_accuracy_comes_from_held_out_strokes(session, picture_of):
    """In noise, training pixels can be learnt by heart, and other strokes cannot."""
    noise = np.random.default_rng(0).integers(0, 255, (200, 200, 3), np.uint8)
    session.put(picture_of(noise), instead_of=session.picture)
    for number, (y, x) in enumerate(np.ndindex(4, 4)):
        corner = np.s_[20 + 50 * y : 26 + 50 * y, 20 + 50 * x : 26 + 50 * x]
        session.picture.strokes[corner] = 1 + (number + y) % 2
    session.configure(weighting="coarse")
    session.wait()
    strokes = np.asarray(session.picture.strokes)
    assert np.mean((shown(session, "labels", wait=True) == strokes)[strokes > 0]) > 0.95
    assert session.evaluation.confusion.sum() == 16 * 36 and session.evaluation.accuracy < 0.8


def test_where_next_leads_into_the_border(session):
    chores, places = Chores(session, Recovery(session)), []
    chores.place_found.connect(places.append)
    chores.where_next()
    session.wait(chores.lane)
    assert 38 < places[0]["X"] < 58


def test_images_with_other_channels_are_named(session, picture_of, ramp):
    session.put(picture_of(ramp[..., 0], "YX"))
    assert session.is_problem and "3 channels" in session.message
    paint(session, np.s_[:5, :5], 1)
    assert session.is_problem and "same channels" in session.message


def test_a_failed_save_says_so_and_keeps_the_autosave(session, tmp_path):
    recovery = Recovery(session)
    chores = Chores(session, recovery)
    paint(session, np.s_[:5, :5], 1)
    recovery.autosave()
    (tmp_path / "file").touch()
    chores.save(tmp_path / "file" / "a.fuzzyproj")
    session.wait(chores.lane, recovery.lane)
    assert recovery.has_edits and len(list((tmp_path / "autosave").iterdir())) == 1
    chores.save(tmp_path / "a.fuzzyproj")
    session.wait(chores.lane, recovery.lane)
    assert not recovery.has_edits and not list((tmp_path / "autosave").iterdir())


def test_500_strokes_leave_memory_and_threads_flat(session):
    """Strokes come in bursts, so that most training is cancelled, and some runs to its end."""
    random, memory, threads = np.random.default_rng(0), [], []
    tracemalloc.start()
    for number in range(1, 501):
        y, x = random.integers(0, (60, 28))
        paint(session, np.s_[y : y + 3, x : x + 3], 1)
        session.inbox.deliver()
        if number % 100 == 0:
            session.wait()
            gc.collect()
            memory.append(tracemalloc.get_traced_memory()[0])
            threads.append(threading.active_count())
    tracemalloc.stop()
    assert not session.is_problem
    assert memory[-1] - memory[1] < 2**20 and threads[-1] <= threads[0] + THREADS


def test_a_draft_keeps_the_colours_of_the_full_fit(session):
    drafts, fit = [], session.model
    session.trainer.drafted.connect(drafts.append)
    paint(session, np.s_[55:58, 2:25], 1)
    session.wait()
    ramp = session.picture.data
    before, after = (
        segmenter_of(model, session.project._settings).predict(ramp).colors.compute().astype(int)
        for model in (fit, drafts[0])
    )
    assert len(drafts[0].prototypes) < len(fit.prototypes)
    assert np.abs(after - before).mean() < 8


def test_a_cancelled_fit_stops_within_a_step():
    steps = []

    def cost(x):
        steps.append(x)
        return rosen(x), rosen_der(x)

    job = Job(Inbox())
    job.cancelled.set()
    with pytest.raises(CancelledError), interruptible(job.check):
        descend(cost, np.zeros(10), 50)
    stopped_after = len(steps)
    descend(cost, np.zeros(10), 50)
    assert stopped_after < 5 and len(steps) > 50
