"""Numbered objects, written tile by tile."""

import dask.array as da
import numpy as np
import pytest
import zarr
from ome_zarr_models.v05 import ImageLabel

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg.io import is_result, read_image, read_record, write_label_image
from napari_fuzzyseg.io._results import _write

NUMBERS = np.arange(3 * 600 * 700, dtype=np.int64).reshape(3, 600, 700) // 7


@pytest.mark.parametrize(("ending", "in_memory"), [("tif", 2**30), ("tif", 0), ("zarr", 0)])
def test_each_chunk_is_computed_once(tmp_path, monkeypatch, ending, in_memory):
    monkeypatch.setattr(_write, "LARGEST_IN_MEMORY", in_memory)
    computed = []

    def noting(block):
        computed.append(block.shape)
        return block

    labels = da.from_array(NUMBERS, (2, 301, 200)).map_blocks(noting, meta=NUMBERS[:0, :0, :0])
    calibration = Calibration({"Y": 0.5, "X": 0.5})
    path = write_label_image(labels, "ZYX", tmp_path / f"a_objects.ome.{ending}", calibration)
    assert len(computed) == labels.npartitions and list(tmp_path.iterdir()) == [path]
    image = read_image(path)
    np.testing.assert_array_equal(image.data, NUMBERS)
    assert image.spacing == calibration.spacing
    assert is_result(path) and read_record(path)["output"] == "objects"
    if ending == "zarr":
        ImageLabel.from_zarr(zarr.open_group(path, mode="r"))


@pytest.mark.parametrize(
    ("labels", "name", "cause"),
    [
        (np.full((9, 9), 2**32), "a.ome.tif", "4,294,967,296. Write OME-Zarr"),
        (np.full((9, 9), -1), "a.ome.zarr", "not -1"),
        (np.ones((9, 9)), "a.ome.tif", "whole numbers"),
        (np.ones((9, 9), int), "a.png", "must end in .ome.tif or .ome.zarr"),
    ],
)
def test_what_cannot_be_written_leaves_nothing(tmp_path, labels, name, cause):
    with pytest.raises(ValueError, match=cause):
        write_label_image(labels, "YX", tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_only_a_result_is_replaced(tmp_path):
    path = tmp_path / "a.ome.tif"
    for number in 1, 2:
        write_label_image(np.full((9, 9), number, np.uint8), "YX", path)
    assert read_image(path).data.max() == 2
    (tmp_path / "b.ome.tif").write_text("mine")
    with pytest.raises(ValueError, match="not a result"):
        write_label_image(np.ones((9, 9), np.uint8), "YX", tmp_path / "b.ome.tif")


def test_tiles_without_objects_come_back_as_background(tmp_path):
    labels = np.zeros((600, 600), np.uint16)
    labels[:9, :9] = 7
    image = read_image(write_label_image(labels, "YX", tmp_path / "a.ome.zarr"))
    np.testing.assert_array_equal(image.data.compute(), labels, strict=True)
