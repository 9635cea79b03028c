"""Channels go by identity and name, whatever happens in the layer list."""

import numpy as np
import pandas as pd
import pytest

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.io import read_image

NAMES = ["DAPI", "GFP", "RFP"]


def test_dragging_layers_changes_neither_the_model_nor_the_table(
    hand, show, bands, paint_bands, export
):
    red, green, blue = show(bands, channel_axis=2, name=["red", "green", "blue"])
    paint_bands()
    before = pd.read_csv(next(export().glob("*.csv")))
    hand.viewer.layers.move(2, 0)
    red.name = "renamed"
    for _ in "leave green out", "take it back":
        hand.settle()
        next(tick for tick in hand.panel.images.ticks if tick.text() == "green").click()
    hand.settle()
    assert hand.bench.images.chosen == [red, green, blue]
    after = pd.read_csv(next(export().glob("*.csv")))
    pd.testing.assert_frame_equal(before.drop(columns="image"), after.drop(columns="image"))
    brightness = after.filter(like="red").iloc[:, 0]
    assert brightness[0] > 2 * brightness[1]

    # The next image comes with the same names in another order.
    hand.viewer.layers.clear()
    hand.settle()
    show(bands[..., ::-1].copy(), channel_axis=2, name=["blue", "green", "red"])
    assert hand.result("labels").data[85, [5, 115]].tolist() == [1, 2]


@pytest.mark.parametrize("described", [{"Channel": {"Name": NAMES}}, {}], ids=["named", "unnamed"])
def test_a_model_without_one_channel_runs_on_the_whole_file(
    hand, bands, paint_bands, write_stack, answer, tmp_path, described
):
    path = write_stack("a.ome.tif", bands.transpose(2, 0, 1), "CYX", **described)
    hand.open(path)
    hand.panel.images.ticks[1].click()
    paint_bands()
    saved = answer(tmp_path / "two.fuzzyseg")
    hand.panel.export.save_model.click()
    hand.panel.result.model_alone.click()
    hand.settle()
    expected, source = np.asarray(hand.result("labels").data), read_image(path)
    names = source.channel_names or ["Channel 1", "Channel 2", "Channel 3"]
    found = Segmenter.load(saved).predict(source.data, "CYX", channel_names=names)
    np.testing.assert_array_equal(found.labels, expected)

    hand.start_again()
    hand.open(path)
    hand.open(saved)
    assert len(hand.bench.images.chosen) == 3
    np.testing.assert_array_equal(hand.result("labels").data, expected)


def test_strokes_painted_after_a_change_of_channels_are_recovered(
    hand, bands, write_stack, make_napari_viewer, drive, tmp_path
):
    path = write_stack("a.ome.tif", bands.transpose(2, 0, 1), "CYX", Channel={"Name": NAMES})
    hand.open(path)
    hand.panel.result.live.click()
    hand.panel.classes.table.topLevelItem(0).setText(1, "tumour")
    hand.paint(1, (20, 15), (70, 20))
    hand.session.recovery.autosave()
    hand.panel.images.ticks[0].click()
    hand.paint(2, (20, 100), (70, 105))
    hand.until(lambda: len(list((tmp_path / "autosave").glob("*.fuzzyproj"))) == 2)
    hand.settle()  # Nothing is saved or closed: what is on disk now is what a crash leaves.

    later = drive(make_napari_viewer(show=True))
    later.open(path)
    assert later.panel.offer.isVisible()
    later.panel.restore.click()
    later.settle()
    np.testing.assert_array_equal(later.strokes, hand.strokes)
    assert later.session.training.segmenter.class_names_ == {1: "tumour", 2: "class 2"}
    assert not later.panel.offer.isVisible() and len(list((tmp_path / "autosave").iterdir())) == 1


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["GFP", "Hoechst", "RFP"], "'DAPI' is missing"),
        (["GFP", "DAPI", "RFP", "GFP"], "'GFP' stands for more than one"),
    ],
    ids=["missing", "doubled"],
)
def test_a_loaded_model_names_the_channel_that_it_cannot_find(
    hand, bands, write_stack, answer, tmp_path, names, words
):
    strokes = np.zeros((96, 120), int)
    strokes[20:70, 15], strokes[20:70, 60], strokes[20:70, 100] = 1, 2, 3
    Segmenter().fit(bands, strokes, channel_names=NAMES).save(model := tmp_path / "a.fuzzyseg")
    planes = bands.transpose(2, 0, 1)[[1, 0, 2, 2][: len(names)]]
    layers = hand.open(write_stack("b.ome.tif", planes, "CYX", Channel={"Name": names}))
    hand.open(model)
    assert words in hand.panel.status.text() and not np.any(hand.result("labels").data)
    folder = answer(tmp_path / "out")
    hand.panel.export.export.click()
    hand.settle()
    assert words in hand.panel.status.text() and not list(folder.glob("*"))

    if "missing" in words:
        layers[1].name = "b: DAPI"
    else:
        hand.panel.images.ticks[3].click()
    hand.settle()
    assert not hand.session.status.is_problem
    assert hand.result("labels").data[85, [5, 60, 115]].tolist() == [1, 2, 3]
    hand.panel.export.export.click()
    hand.settle()
    np.testing.assert_array_equal(
        read_image(folder / "b_labels.ome.tif").data, hand.result("labels").data
    )
