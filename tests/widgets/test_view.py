"""What is on screen: at every zoom, in every direction, and beside other layers."""

import numpy as np
from qtpy.QtWidgets import QDockWidget


def seen_as(hand, y, x):
    """The class whose colour lies over a black image at this pixel, or 0."""
    from napari_fuzzyseg.color import to_rgb

    seen = hand.color_on_screen(y, x) / 255 / hand.result("colors").opacity
    colors = {k: to_rgb(color) for k, color in hand.session.results.class_colors.items()}
    return min((np.linalg.norm(seen - c), k) for k, c in (colors | {0: 0}).items())[1]


def test_a_pyramid_has_a_result_at_every_zoom_and_in_any_units(hand, show):
    image = np.random.default_rng(0).normal(0, 5, (1400, 1400)) + 100 * (np.arange(1400) >= 700)
    image = (image + 30).astype(np.uint8)
    place = {"scale": (0.5, 0.5), "units": ("um", "um")}
    show([image, image[::2, ::2], image[::4, ::4]], **place).opacity = 0
    hand.look_at(700, 700, zoom=2)
    hand.paint(1, (600, 600), (800, 600))
    hand.paint(2, (600, 800), (800, 800))
    for zoom, level in (2, 0), (0.8, 1), (0.3, 2):
        hand.look_at(700, 700, zoom)
        hand.settle()
        assert hand.bench.results.level == level
        assert (seen_as(hand, 700, 520), seen_as(hand, 700, 900)) == (1, 2)
    hand.session.strokes.merge(1, hand.session.strokes.add_class())
    hand.settle()
    assert seen_as(hand, 700, 300) == 3  # Also the coarsest level follows a new model.

    hand.look_at(700, 700, zoom=2)
    hand.viewer.add_points([[1000, 1000]], units=("nm", "nm"))
    hand.settle()
    assert (seen_as(hand, 700, 520), seen_as(hand, 700, 900)) == (3, 2)
    hand.bench.strokes.take_brush()
    hand.paint(1, (900, 800), (900, 850))
    assert hand.strokes[900, 825] == 2
    hand.viewer.add_points([[5, 5]])  # with no unit at all
    hand.settle()
    assert seen_as(hand, 700, 900) == 2


def test_strokes_stand_out_and_the_result_makes_way(trained, bands):
    hand = trained
    across = np.array([hand.color_on_screen(45, x) for x in range(10, 26)])
    assert np.abs(np.diff(across, axis=0)).sum(axis=1).max() > 200  # at the stroke's edge
    assert across.sum(axis=1).min() < 30 or across.sum(axis=1).max() > 735

    hand.press("I")
    hand.settle()
    assert hand.panel.result.image_only.isChecked()
    for y, x in (45, 17), (85, 115):
        np.testing.assert_allclose(hand.color_on_screen(y, x), bands[y, x], atol=2)
    hand.press("I")
    hand.settle()
    assert hand.result("colors").visible and hand.bench.strokes.layer.mode == "paint"

    hand.choose(hand.panel.result.output, "outlines")
    np.testing.assert_allclose(hand.color_on_screen(85, 5), bands[85, 5], atol=2)
    along = np.array([hand.color_on_screen(85, x) for x in range(5, 115)])
    assert 1 <= np.count_nonzero(np.abs(along - bands[85, 5:115]).max(axis=1) > 2) < 20


def test_a_volume_can_be_rolled_and_its_classes_hidden(hand, show):
    """It is opened after all layers were deleted, which crashes an unguarded canvas in Mesa."""
    show(np.zeros((40, 50), np.uint8))
    hand.start_again()
    volume = np.random.default_rng(0).normal(40, 4, (24, 64, 80))
    volume[8:16, 20:44, 45:70] += 100
    show(volume.astype(np.uint8), axis_labels=("z", "y", "x"), scale=(2, 1, 1)).opacity = 0
    assert hand.viewer.dims.axis_labels == ("Z", "Y", "X")
    hand.session.training.configure(per_plane=True)
    hand.viewer.dims.set_current_step(0, 12)
    hand.paint(1, (10, 10), (50, 15))
    hand.paint(2, (28, 55), (36, 60))
    hand.settle()

    places = []
    hand.session.suggestions.found.connect(places.append)
    hand.viewer.dims.roll()
    hand.panel.result.where_next.click()
    hand.settle()
    dims, world = hand.viewer.dims, np.array([2 * places[0]["Z"], places[0]["Y"], places[0]["X"]])
    assert dims.displayed != (1, 2) and dims.point[dims.order[0]] == world[dims.order[0]]
    np.testing.assert_allclose(hand.viewer.scene.camera.center[-2:], world[list(dims.displayed)])

    dims.order, dims.ndisplay = (0, 1, 2), 3
    hand.viewer.reset_view()
    hand.settle()
    assert hand.color_on_screen(55, 30).any()
    table = hand.panel.classes.table
    table.itemWidget(table.topLevelItem(0), 3).click()
    hand.settle()
    assert not hand.color_on_screen(55, 30).any() and hand.color_on_screen(32, 57).any()
    assert hand.color_on_screen(30, 12).any()  # The hidden class's stroke still shows.
    assert hand.result("colors").data[12, 55, 30].any()  # The data keep every class.


def test_there_is_one_workbench_however_it_is_opened(trained, answer, tmp_path):
    from napari_fuzzyseg.widgets.panel import Panel

    hand, path = trained, answer(tmp_path / "a.fuzzyseg")
    hand.panel.export.save_model.click()
    hand.settle()
    # This is what napari's menu does, under another title than its API.
    hand.viewer.window.add_dock_widget(panel := Panel(hand.viewer), name="Workbench (FuzzySeg)")
    hand.open(path)
    docked = [dock.widget() for dock in hand.window.findChildren(QDockWidget)]
    assert [widget for widget in docked if isinstance(widget, Panel)] == [panel]
    assert panel.classes.table.topLevelItemCount() == 2


def test_a_correction_holds_until_the_model_is_shown_alone(trained, export, answer, tmp_path):
    import tifffile

    hand = trained
    hand.paint(2, (85, 5), (85, 12))  # Only its place tells this from class 1.
    hand.settle()
    alone = hand.session.training.segmenter.predict(hand.session.images.current.data).labels
    for is_alone in False, True, False:
        if hand.panel.result.model_alone.isChecked() != is_alone:
            hand.panel.result.model_alone.click()
            hand.settle()
        shown = np.asarray(hand.result("labels").data)
        assert np.array_equal(shown, alone.compute()) if is_alone else (shown[85, 5:12] == 2).all()
        np.testing.assert_array_equal(tifffile.imread(next(export().glob("*labels*"))), shown)

    shares = np.asarray(hand.result("colors").data)
    path = answer(tmp_path / "a.fuzzyproj")
    hand.panel.export.save.click()
    hand.settle()
    hand.start_again()
    hand.open(path)
    np.testing.assert_array_equal(hand.result("colors").data, shares)


def test_a_tiled_ome_tiff_has_a_result_when_zoomed_out(hand, data_folder):
    layers = hand.open(data_folder / "formats" / "2048x2048_ome6_tiled.ome.tif")
    hand.look_at(1024, 1024, zoom=1 / layers[0].scale[-1])
    hand.paint(1, (900, 900), (950, 900))
    hand.paint(2, (1100, 1150), (1150, 1150))
    for layer in layers:
        layer.opacity = 0
    hand.viewer.reset_view()
    hand.settle()
    assert hand.bench.results.level == 1
    assert all(hand.color_on_screen(y, x).any() for y in (100, 1900) for x in (100, 1900))


def test_an_image_unlike_the_painted_ones_is_pointed_out(trained, show, bands):
    hand, box = trained, trained.panel.result
    assert not box.note.isVisible()
    hand.panel.classes.add.click()
    hand.paint(3, (20, 60), (70, 60))
    hand.settle()
    for image, unlike in (bands[::-1].copy(), False), (255 - bands, True):
        show(image)
        hand.panel.images.add.click()
        hand.settle()
        assert box.note.isVisible() == box.adapt.isVisible() == unlike
    assert "unlike the training images" in box.note.text()
    hand.paint(1, (20, 15), (70, 20))
    hand.settle()
    assert not box.note.isVisible()


def test_strokes_stand_out_when_zoomed_far_out(hand, show):
    show(np.full((1500, 1500), 200, np.uint8))
    hand.look_at(750, 750, zoom=1)
    hand.paint(1, (600, 750), (900, 750))
    hand.settle()
    for zoom in 0.23, 0.15:
        hand.look_at(750, 750, zoom)
        hand.settle()
        across = [hand.color_on_screen(750, 750 + step / zoom).sum() for step in range(-4, 5)]
        assert min(across[:4]) < 30 and min(across[5:]) < 30  # a dark edge on either side


def test_each_image_fills_the_view_wherever_its_stage_was(hand, show):
    def is_in_view(height, width):
        first, last = hand.on_canvas(0, 0), hand.on_canvas(height - 1, width - 1)
        inside = all(hand.canvas.rect().contains(place.toPoint()) for place in (first, last))
        return inside and (last - first).x() > 0.8 * hand.canvas.width()

    names = [f"plate 7, the third day after treatment, well B{number}" for number in (1, 2)]
    show(np.zeros((3, 200, 400), np.uint8), name=names[0], axis_labels=tuple("zyx"))
    hand.paint(1, (20, 15), (70, 20))
    place = {"translate": (40, 9000, -7000), "axis_labels": tuple("zyx")}
    hand.viewer.add_image(np.zeros((2, 50, 90), np.uint8), name=names[1], **place)
    hand.settle()
    box = hand.panel.images
    box.add.click()
    hand.settle()
    assert is_in_view(50, 90) and hand.viewer.dims.point[0] == 40
    assert box.images.view().minimumWidth() > box.images.fontMetrics().horizontalAdvance(names[0])
    hand.choose(box.images, names[0])
    assert is_in_view(200, 400) and hand.viewer.dims.point[0] == 2
