"""Images as they really arrive."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr


def choose_axes(hand, axes):
    box = hand.panel.images.axes
    box.setCurrentText(axes)
    box.lineEdit().returnPressed.emit()
    hand.settle()


def tick(hand, row):
    hand.panel.images.ticks[row].click()
    hand.settle()


def assert_bands_found(hand):
    labels = np.asarray(hand.result("labels").data)
    assert (labels[..., 85, 5] == 1).all() and (labels[..., 85, 115] == 2).all()


def test_unnamed_axes_are_asked_for_and_can_be_corrected(hand, bands, paint_bands, tmp_path):
    tifffile.imwrite(tmp_path / "cube.tif", np.tile(bands.transpose(2, 0, 1), (10, 1, 1)))
    hand.viewer.open(tmp_path / "cube.tif", plugin="napari-fuzzyseg")
    hand.settle()
    assert "What are the axes" in hand.panel.status.text() and hand.session.images.current is None
    choose_axes(hand, "XX")
    assert "must include Y and X" in hand.panel.status.text()
    choose_axes(hand, "cyx")
    assert "30 channels" in hand.panel.images.reading.text()
    paint_bands()
    assert hand.session.training.segmenter.summary_["axes"] == "CYX"
    painted = hand.strokes

    choose_axes(hand, "ZYX")
    assert (
        "30 planes" in hand.panel.images.reading.text() and hand.session.training.segmenter is None
    )
    choose_axes(hand, "CYX")
    np.testing.assert_array_equal(hand.strokes, painted)
    assert_bands_found(hand)


@pytest.mark.parametrize("axes", ["ZYX", "TYX", "ZCYX", "TCZYX", "TYXC"])
def test_stacks_and_series(hand, show, bands, paint_bands, axes):
    from napari_fuzzyseg._core import rearrange

    image = rearrange(bands if "C" in axes else bands[..., :1], "YXC", axes)
    sizes = [4 if axis in "TZ" else size for axis, size in zip(axes, image.shape, strict=True)]
    show(np.broadcast_to(image, sizes), rgb=axes.endswith("C"))
    choose_axes(hand, axes)
    paint_bands()
    assert hand.strokes.any(axis=(-1, -2)).sum() == 1
    assert hand.session.training.model.volumetric == ("Z" in axes)
    assert_bands_found(hand)
    hand.viewer.dims.set_current_step(0, 3)
    hand.settle()
    hand.hover(85, 115)
    assert hand.panel.result.legend.shares[2] > 0.8
    if axes == "ZYX":
        hand.panel.result.settings.container["per_plane"].value = True
        hand.viewer.dims.ndisplay = 3
        hand.settle()
        assert not hand.session.training.model.volumetric and not hand.session.status.is_problem


def test_a_layer_per_channel_and_layers_of_other_shapes(hand, show, bands, paint_bands):
    show(bands, channel_axis=2, name=["red", "green", "blue"])
    paint_bands()
    np.testing.assert_array_equal(hand.session.images.current.data, bands.transpose(2, 0, 1))
    assert_bands_found(hand)

    show(np.zeros((50, 60)), name="small")
    tick(hand, 3)
    assert all(s in hand.panel.status.text() for s in ("'small'", "(50, 60)", "'red'", "(96, 120)"))
    assert len(hand.bench.images.chosen) == 3
    hand.viewer.add_labels(np.ones((7, 8), int), name="mask")
    hand.settle()
    hand.panel.classes.use.click()
    hand.settle()
    assert all(s in hand.panel.status.text() for s in ("'mask'", "(7, 8)", "'red'", "(96, 120)"))
    assert_bands_found(hand)


@pytest.mark.parametrize(
    "place",
    [
        {"scale": (0.5, 0.25), "translate": (100, -30), "units": ("um", "um")},
        {"scale": (2, 2), "rotate": 30, "affine": [[1, 0.1, 5], [0, 1, 9], [0, 0, 1]]},
    ],
)
def test_strokes_and_results_sit_on_the_image(hand, show, bands, paint_bands, place):
    image = show(bands, **place)
    paint_bands()
    assert (hand.strokes[45, 17], hand.strokes[45, 102]) == (1, 2)
    assert hand.session.training.segmenter.summary_["spacing"] == pytest.approx(
        dict(zip("YX", place["scale"], strict=True)), rel=0.05
    )
    for _ in "as opened", "moved":
        assert len(hand.viewer.layers) == 5
        for layer in hand.viewer.layers:
            assert layer.units == image.units
            for corner in (0, 0), (95, 0), (95, 119):
                assert layer.data_to_world(corner) == pytest.approx(image.data_to_world(corner))
        image.translate = (7, 7)
        hand.settle()
    assert_bands_found(hand)


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array, lambda a: [a, a[::2, ::2]]])
def test_lazy_and_multiscale_layers(hand, show, bands, paint_bands, wrap):
    show(wrap(bands))
    paint_bands()
    layer = hand.result("labels")
    labels = layer.data[0] if layer.multiscale else layer.data
    assert labels[85, [5, 115]].tolist() == [1, 2]


def test_a_slide_is_computed_only_where_it_is_seen(hand, show):
    read = set()

    def chunk(step, block_info=None):
        (top, bottom), (left, right) = block_info[None]["array-location"]
        read.add((step, top, left))
        stripes = np.arange(left, right) * step // 200 % 2 * 100
        return (stripes + np.random.default_rng(top).integers(0, 20, (bottom - top, 1))).astype(
            "u1"
        )

    def level(step):
        chunks = da.core.normalize_chunks(512, (50_000 // step,) * 2)
        return da.map_blocks(chunk, step, chunks=chunks, meta=np.empty((0, 0), "u1"))

    show([level(2**n) for n in range(7)], contrast_limits=(0, 120))
    hand.look_at(30_000, 40_200, zoom=1.0)
    hand.paint(1, (29_900, 40_100), (30_100, 40_100))
    hand.paint(2, (29_900, 40_300), (30_100, 40_300))
    hand.settle()
    assert hand.session.images.current.strokes.at(np.array([[30_000, 40_100]])) == [1]
    assert hand.result("colors").multiscale and "preview" not in hand.result("colors").name
    hand.hover(30_200, 40_300)
    assert hand.panel.result.legend.shares[2] > 0.9
    assert sum(step == 1 for step, *_ in read) < 100  # of 9,604

    read.clear()
    hand.session.recovery.note_edit()
    hand.session.recovery.autosave()  # It reads no pixels, whenever its timer may fire.
    hand.look_at(5_000, 5_100, zoom=1.0)
    hand.settle()
    near = [abs(top - 5000) < 2000 and abs(left - 5000) < 2000 for s, top, left in read if s == 1]
    assert near and all(near)
    hand.paint(2, (4_900, 5_100), (5_100, 5_100))
    assert hand.session.images.current.strokes.at(np.array([[5_000, 5_100]])) == [2]
    hand.undo()
    hand.undo()  # the stroke that is far out of view by now
    assert set(hand.session.images.current.strokes.counts()) == {1}
    hand.undo(redo=True)
    hand.settle()

    read.clear()
    hand.viewer.reset_view()
    hand.pause(0.3)
    hand.settle()
    assert "preview" in hand.result("colors").name and "Preview" in hand.panel.result.note.text()
    assert all(step > 1 for step, *_ in read)


def test_two_images_train_one_model(hand, show, bands):
    show(bands, name="first")
    hand.paint(1, (20, 15), (70, 20))
    show(bands[:80, ::-1].copy(), name="second")
    hand.panel.images.add.click()
    hand.settle()
    hand.paint(2, (20, 15), (70, 20))
    hand.settle()
    assert hand.result("labels").data[5, [5, 115]].tolist() == [2, 1]
    hand.panel.images.images.activated.emit(0)
    hand.settle()
    assert_bands_found(hand)
    assert hand.viewer.layers["first"].visible and not hand.viewer.layers["second"].visible
    hand.panel.images.remove.click()
    hand.panel.images.remove_menu.actions()[0].trigger()
    hand.panel.images.remove_menu.close()
    hand.reply("Remove")
    hand.settle()
    assert hand.session.images.current.name == "second" and hand.session.training.segmenter is None
    assert hand.viewer.layers["second"].visible


def test_the_model_carries_over_to_the_next_image(trained, show, bands):
    hand = trained
    hand.viewer.layers.remove("bands")
    hand.settle()
    show(bands[:, ::-1].copy(), name="next")
    assert hand.result("labels").data[85, [5, 115]].tolist() == [2, 1]
    show(bands, name="third")
    assert "To use 'third', press Add" in hand.panel.status.text()
