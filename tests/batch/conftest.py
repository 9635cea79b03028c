from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._batch import Batch, BatchImage, Job, find_images
from napari_fuzzyseg.objects import ObjectOptions

CHANNELS = ["DAPI", "GFP"]


def cells(count, noise=6):
    """Two channels, first, with a row of discs."""
    y, x = np.ogrid[:48, :120]
    mask = ((y - 24) ** 2 + (x % 30 - 15) ** 2 <= 64) & (x < 30 * count)
    pixels = np.stack([40 + 150 * mask, 60 + 30 * mask])
    return np.random.default_rng(count).normal(pixels, noise).clip(0, 255).astype(np.uint8)


def save(path, *scenes, channels=CHANNELS, **metadata):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    metadata = {"axes": "CYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5} | metadata
    with tifffile.TiffWriter(path, ome=True) as file:
        for number, pixels in enumerate(scenes):
            named = {"Name": f"well {number + 1}", "Channel": {"Name": channels}}
            file.write(pixels, photometric="minisblack", metadata=metadata | named)


def strokes():
    labels = np.zeros((48, 120), np.uint8)
    labels[[3, 13, 44]] = labels[:, 27:33] = labels[:, 100] = 1
    labels[24, 9:22] = labels[18:31, 45] = 2
    return labels


@pytest.fixture(scope="session")
def model():
    names = {1: "glass", 2: "<b>cell"}
    return Segmenter().fit(
        cells(3), strokes(), "CYX", {"X": 0.5}, channel_names=CHANNELS, class_names=names
    )


@pytest.fixture
def lab(tmp_path, monkeypatch, model):
    """A working folder, where in/ holds images of 3, 0 and 2 cells."""
    monkeypatch.chdir(tmp_path)
    for name, count in ("a", 3), ("b", 0), ("c", 2):
        save(f"in/{name}.tif", cells(count))

    def batch(*outputs, progress=lambda step: None, **changes):
        images = [BatchImage(path) for path in find_images(["in"])]
        given = {"model": model, "images": images, "objects": ObjectOptions(2)} | changes
        return Batch(Job(folder=Path("out"), outputs=outputs, **given), progress)

    return SimpleNamespace(batch=batch, save=save, cells=cells, strokes=strokes)
