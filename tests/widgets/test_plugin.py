"""The plugin as napari sees it."""

import ast
from pathlib import Path

import numpy as np

import napari_fuzzyseg

PACKAGE = Path(napari_fuzzyseg.__file__).parent


def nodes(folder):
    return (n for file in folder.rglob("*.py") for n in ast.walk(ast.parse(file.read_bytes())))


def test_only_public_names_of_other_packages_are_used():
    """Every private name that the widgets import or reach for is this package's."""
    own = set()
    for node in nodes(PACKAGE):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            own.add(getattr(node, "attr", None) or getattr(node, "id", None))
        own.add(node.name if isinstance(node, ast.FunctionDef) else None)
    used = set()
    for node in nodes(PACKAGE / "widgets"):
        if isinstance(node, ast.Attribute) and node.attr not in own:
            used.add(node.attr)
        elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            paths = [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
            used.update(part for p in paths if "napari_fuzzyseg" not in p for part in p.split("."))
    private = {name for name in used if name.startswith("_") and not name.endswith("__")}
    assert not private


def test_the_window_plays_no_trick_with_the_call_stack_or_the_garbage_collector():
    found = set()
    for node in (n for part in ("widgets", "_workbench", "project") for n in nodes(PACKAGE / part)):
        found.update(getattr(node, field, None) for field in ("module", "name", "attr"))
    assert "psygnal" in found
    assert not found & {"gc", "inspect", "traceback", "_getframe", "f_back"}


def test_a_new_panel_shows_all_that_was_chosen_in_the_old_one(trained):
    from qtpy.QtWidgets import QCheckBox, QComboBox

    def choices():
        boxes = hand.panel.findChildren(QCheckBox), hand.panel.findChildren(QComboBox)
        return [box.isChecked() for box in boxes[0]], [box.currentText() for box in boxes[1]]

    hand, panel = trained, trained.panel
    before = choices()
    hand.choose(panel.result.output, "outlines")
    hand.choose(panel.export.format, "OME-Zarr")
    panel.result.settings.container["soften"].value = True
    hand.settle()
    hide = panel.classes.table.itemWidget(panel.classes.table.topLevelItem(0), 3)
    for box in hide, panel.result.live, panel.result.model_alone, panel.export.outputs["colors"]:
        box.click()
    chosen = choices()
    hand.dock.destroyOnClose()
    hand.open_panel()
    hand.settle()
    assert hand.panel is not panel and choices() == chosen != before


def test_drawing_never_computes_on_the_interface_thread(trained, monkeypatch):
    """This fails if a newer napari reads its layers at other moments."""
    import threading

    from napari_fuzzyseg._engine import FeatureCache

    threads, classify = set(), FeatureCache.classify

    def watched(*arguments):
        threads.add(threading.current_thread())
        return classify(*arguments)

    monkeypatch.setattr(FeatureCache, "classify", watched)
    trained.session.results.show_image_only(True)
    trained.paint(2, (85, 90), (85, 115))
    trained.settle()
    for output in "labels", 1, "colors":
        trained.session.results.choose(output)
    trained.settle()
    assert threads and threading.main_thread() not in threads


def test_result_layers_work_with_napari_s_own_tools(trained, tmp_path):
    import tifffile

    trained.result("labels").save(str(tmp_path / "labels.tif"), plugin="napari")
    saved = tifffile.imread(tmp_path / "labels.tif")
    assert saved[85, [5, 115]].tolist() == [1, 2]
    layer = trained.bench.strokes.layer
    layer.fill((0, 60), 2)
    trained.settle()
    assert trained.strokes[0, 0] == 2
    layer.undo()
    trained.settle()
    assert trained.strokes[0, 0] == 0
    layer.data = np.where(trained.strokes > 0, 3 - trained.strokes, 0)
    trained.pause(0.5)
    trained.settle()
    assert trained.result("labels").data[85, [5, 115]].tolist() == [2, 1]


def test_the_demo_opens_with_its_model(viewer, drive):
    from napari_fuzzyseg import Segmenter, sample_data
    from napari_fuzzyseg.widgets._samples import open_demo

    sample = sample_data.immunohistochemistry()
    open_demo(viewer, sample, model := Segmenter().fit(sample.image, sample.strokes))
    assert "Workbench (napari-fuzzyseg)" in viewer.window.dock_widgets
    hand = drive(viewer)
    hand.settle()
    assert (
        np.mean(hand.result("labels").data == model.predict(sample.image).labels.compute()) > 0.95
    )
    np.testing.assert_array_equal(hand.strokes, sample.strokes)
