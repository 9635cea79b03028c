"""The choice of the pretrained network: its wait, its failures and its result."""

import sys
import threading

import numpy as np
import pytest

CHOICE = "shape too (pretrained network)"


@pytest.fixture
def unloaded(monkeypatch):
    monkeypatch.setattr("napari_fuzzyseg.features._network._running._loaded", {})
    monkeypatch.delenv("FUZZYSEG_WEIGHTS", raising=False)


def ask_for_the_network(hand):
    box = hand.panel.result.features
    box.activated.emit(box.setCurrentText(CHOICE) or box.currentIndex())


def assert_nothing_is_lost(hand, strokes):
    assert "texture" in hand.panel.result.features.currentText()
    np.testing.assert_array_equal(hand.strokes, strokes)
    assert hand.session.training.segmenter.features == "filters"
    assert hand.result("labels").data[85, [5, 115]].tolist() == [1, 2]
    assert not hand.panel.progress.isVisible()


def test_without_the_extra_it_says_what_to_install(trained, unloaded, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors.torch", None)
    strokes = trained.strokes
    ask_for_the_network(trained)
    trained.settle()
    assert 'pip install "napari-fuzzyseg[deep]"' in trained.panel.notice.text()
    assert trained.panel.notice.isVisible()
    assert_nothing_is_lost(trained, strokes)


def test_a_download_shows_progress_and_its_failure_loses_nothing(trained, unloaded, monkeypatch):
    pytest.importorskip("transformers")
    hub, hand, cut = pytest.importorskip("huggingface_hub"), trained, threading.Event()

    def download(*_, tqdm_class):
        tqdm_class(total=100, disable=True).update(80)
        cut.wait(60)
        raise ConnectionError

    monkeypatch.setattr(hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(hub, "hf_hub_download", download)
    ask_for_the_network(hand)
    hand.until(lambda: hand.panel.progress.value() > 15 and hand.session.status.progress)
    assert "download" in hand.panel.status.text() and hand.panel.progress.isVisible()
    hand.paint(1, (85, 5), (85, 30))
    strokes = hand.strokes
    cut.set()
    hand.settle()
    assert "could not be downloaded" in hand.panel.notice.text()
    assert_nothing_is_lost(hand, strokes)


def test_strokes_get_the_filters_result_until_the_network_is_done(trained, monkeypatch):
    pytest.importorskip("transformers")
    from napari_fuzzyseg.features._network import _running

    hand, gate, threads, run = trained, threading.Event(), set(), _running.run_network

    def held(*arguments):
        threads.add(threading.current_thread())
        gate.wait(120)
        return run(*arguments)

    monkeypatch.setattr(_running, "run_network", held)
    _running._answers.clear()
    ask_for_the_network(hand)
    hand.until(lambda: threads or hand.session.status.notice)
    if "could not be downloaded" in (hand.session.status.notice or ""):
        pytest.skip("needs the network's weights")
    hand.panel.classes.add.click()
    hand.paint(3, (20, 60), (70, 60))
    hand.until(lambda: len(hand.session.results.view.model.classes) == 3)
    assert hand.result("labels").data[85, [5, 60, 115]].tolist() == [1, 3, 2]
    assert hand.session.training.model.extractor.name == "filters"
    gate.set()
    hand.settle()
    assert hand.session.training.model.extractor.name == "dinov2"
    assert hand.result("labels").data[85, [5, 60, 115]].tolist() == [1, 3, 2]
    assert threading.main_thread() not in threads
