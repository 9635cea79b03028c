"""Files open as they say, and exports say what the command's would."""

import numpy as np
import pandas as pd
import pytest
import tifffile
import zarr

from napari_fuzzyseg import io


def exported(folder):
    return io.read_image(next(folder.glob("*_labels.*")))


def test_exports_keep_what_is_known_and_invent_nothing(
    hand, show, bands, paint_bands, write_stack, export
):
    hand.session.training.configure(per_plane=True)
    stack = np.broadcast_to(bands[..., 0], (2, 2, 96, 120))
    sizes = {"PhysicalSizeX": 1.0, "PhysicalSizeY": 1.0, "TimeIncrement": 30.0}
    hand.open(write_stack("a.b.ome.tif", stack, "TZYX", **sizes))
    assert hand.viewer.dims.axis_labels == ("T", "Z", "Y", "X")
    paint_bands()
    folder = export()
    assert {path.name for path in folder.iterdir()} == {
        "a.b_labels.ome.tif",
        "a.b_colors.ome.tif",
        "a.b_measurements.csv",
    }
    assert exported(folder).calibration.spacing == {"T": 30, "Y": 1, "X": 1}

    hand.start_again()
    doubled = [[0, -2, 5], [2, 0, 9], [0, 0, 1]]  # and turned
    show(bands, scale=(250, 500), translate=(3000, 4000), affine=doubled, units=("nm", "nm"))
    paint_bands()
    written = exported(export()).calibration
    assert written.spacing == pytest.approx({"Y": 0.5, "X": 1.0})
    assert written.position == pytest.approx({"Y": -7.995, "X": 6.009})


def test_files_open_as_they_describe_themselves(hand, bands, write_stack, tmp_path):
    planes = bands.transpose(2, 0, 1)
    tifffile.imwrite(tmp_path / "planar.tif", planes, photometric="rgb", planarconfig="separate")
    (layer,) = hand.open(tmp_path / "planar.tif")
    assert layer.rgb
    np.testing.assert_allclose(hand.color_on_screen(85, 5), bands[85, 5], atol=2)

    hand.start_again()
    blue, orange = 0x0000FFFF, 0xFF8000FF - 2**32
    layers = hand.open(
        write_stack("c.ome.tif", planes[:2], "CYX", Channel={"Color": [blue, orange]})
    )
    tops = [layer.colormap.map([1.0])[0, :3] for layer in layers]
    np.testing.assert_allclose(tops, [[0, 0, 1], [1, 0.5, 0]], atol=0.01)

    hand.start_again()
    group = zarr.open_group(tmp_path / "x.zarr", mode="w", zarr_format=2)
    group["0"] = planes[0]
    steps = [{"type": "scale", "scale": [2, 2]}, {"type": "translation", "translation": [70, -30]}]
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    level = {"path": "0", "coordinateTransformations": steps}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    (layer,) = hand.open(f"{tmp_path / 'x.zarr'}/")
    assert layer.name == "x" and layer.data_to_world((1, 1)) == (72, -28)
    assert hand.result("colors").data_to_world((1, 1)) == (72, -28)


def test_all_images_are_exported_with_one_table(
    hand, bands, write_stack, export, answer, monkeypatch
):
    from qtpy.QtWidgets import QFileDialog

    first = write_stack("first.ome.tif", bands[..., 0], "YX")
    hand.open(first)
    hand.paint(1, (20, 15), (70, 20))
    answer(write_stack("second.ome.tif", bands[:80, ::-1, 0], "YX"))
    hand.panel.images.add.click()
    hand.settle()
    hand.paint(2, (20, 15), (70, 20))
    hand.settle()
    with monkeypatch.context() as patch:
        asked = []
        patch.setattr(QFileDialog, "getExistingDirectory", lambda *given: asked.append(given[2]))
        hand.panel.export.export.click()
    assert asked == [str(first.parent)]
    assert set(pd.read_csv(next(export().glob("*.csv")))["image"]) == {"second"}

    hand.choose(hand.panel.export.scope, "of all images in the project")
    folder = export()
    table = pd.read_csv(folder / "all-images_measurements.csv")
    assert table.groupby("image")["pixels"].sum().to_dict() == {"first": 11_520, "second": 9_600}
    assert tifffile.imread(folder / "first_labels.ome.tif")[85, [5, 115]].tolist() == [1, 2]
    assert tifffile.imread(folder / "second_labels.ome.tif")[5, [5, 115]].tolist() == [2, 1]
