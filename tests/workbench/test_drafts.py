"""The quick result that is shown between a stroke and the full fit."""

import numpy as np
import pytest

from napari_fuzzyseg._core import whole
from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._workbench._anchoring import levels_for
from napari_fuzzyseg.segment import segmenter_of


@pytest.fixture
def draft_after(session, monkeypatch):
    """Paints, and gives the draft with its anchors. The full fit never comes."""
    monkeypatch.setattr("napari_fuzzyseg._workbench._trainer.REST_SECONDS", 600.0)
    drafts = []
    session.training.trainer.drafted.connect(lambda _, anchored: drafts.append(anchored.model))

    def paint(region, brush):
        drafts.clear()
        session.paint(region, brush)
        session.wait(until=lambda: drafts)
        return drafts[0]

    return paint


@pytest.fixture
def wide(session, picture_of, ramp):
    """The ramp four times, with a correction in the first."""
    session.images.put(picture := picture_of(np.tile(ramp, (1, 4, 1))))
    picture.strokes[10:50, 8:12], picture.strokes[10:50, 84:88] = 1, 2
    session.paint(np.s_[20:26, 20:26], 2)
    session.wait()
    return picture


def tile_of(model, picture, cache=None):
    image = levels_for(model, picture)[0]
    return (cache or FeatureCache()).classify(model, image, 0, whole(image.volume))


def test_a_draft_moves_the_border_beyond_the_stroke(session, draft_after, ramp):
    fit = session.training.model
    draft = draft_after(np.s_[2:22, 52:56], 1)
    before, after = (
        segmenter_of(model, session.project.settings).predict(ramp).labels[44:, 52:54].compute()
        for model in (fit, session.training.model)
    )
    assert np.mean(before == 1) < 0.1 and np.mean(after == 1) > 0.5
    assert draft.classifier.label_vectors is fit.classifier.label_vectors


def test_a_stroke_that_agrees_hardly_changes_the_draft(session, draft_after):
    before = session.shown("labels")
    draft = draft_after(np.s_[55:58, 2:20], 1)
    assert np.mean(tile_of(draft, session.images.current).labels[0] == before) > 0.98


def test_a_draft_obeys_new_and_old_strokes_and_forgets_erased_ones(session, wide, draft_after):
    old, new = np.s_[20:26, 20:26], np.s_[40:46, 372:378]
    assert (tile_of(session.training.model, wide).labels[0][new] == 2).all()
    painted = draft_after(new, 1)
    assert painted.anchors.is_mended
    labels = tile_of(painted, wide).labels[0]
    assert (labels[old] == 2).all() and (labels[new] == 1).all()
    erased = draft_after(new, 0)
    assert erased.anchors.places[:, 2].max() < 96
    labels = tile_of(erased, wide).labels[0]
    assert (labels[old] == 2).all() and (labels[new] == 2).all()


def test_building_on_the_last_draft_gives_what_a_fresh_start_does(wide, draft_after):
    cache = FeatureCache()
    for region, brush in (np.s_[40:46, 300:306], 2), (np.s_[5:9, 270:280], 1), (np.s_[:, 290:], 0):
        draft = draft_after(region, brush)
        built, fresh = tile_of(draft, wide, cache), tile_of(draft, wide)
        np.testing.assert_allclose(built.memberships, fresh.memberships, atol=1e-4)


def test_the_full_fit_keeps_nothing_of_the_drafts(session, wide):
    session.results.view.look_at(0, np.s_[0:1, 0:1, 0:64, 0:384], (0, 0, 32, 192))
    for region in np.s_[40:46, 300:306], np.s_[5:9, 200:210]:
        session.paint(region, 2)
        session.wait()
    expected = segmenter_of(session.training.model, session.project.settings).predict(
        wide.data, strokes=wide.strokes[:, :]
    )
    np.testing.assert_array_equal(session.shown("labels"), expected.labels)
    np.testing.assert_allclose(session.shown("uncertainty"), expected.uncertainty, atol=1e-4)
