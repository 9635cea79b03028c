"""Small files in each program's format, written here."""

import json
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import h5py
import numpy as np
import pytest


@pytest.fixture(scope="session")
def formats(data_folder):
    return data_folder / "formats"


@pytest.fixture(scope="session")
def blank():
    """Stands for an opened image. Strokes need only its grid and its name."""

    def make(axes, *shape, name="image.tif"):
        return SimpleNamespace(data=da.zeros(shape, chunks=-1), axes=axes, path=Path(name))

    return make


@pytest.fixture(scope="session")
def feature():
    def make(name, kind, coordinates, color=None, **plane):
        geometry = {"type": kind, "coordinates": coordinates} | ({"plane": plane} if plane else {})
        classification = {"classification": {"name": name, "color": color}} if name else {}
        return {"type": "Feature", "geometry": geometry, "properties": classification}

    return make


@pytest.fixture(scope="session")
def write_ilastik():
    """Each lane is (path, axes, shape, {corner: block})."""

    def write(path, lanes, names=("Zellkern", "Gewebe ä")):
        with h5py.File(path, "w") as file:
            applet = file.create_group("PixelClassification")
            applet["LabelNames"] = [name.encode() for name in names]
            applet["LabelColors"] = [[255, 225, 25], [0, 130, 200]]
            for number, (source, axes, shape, blocks) in enumerate(lanes):
                info = file.create_group(f"Input Data/infos/lane{number:04}/Raw Data")
                info["filePath"], info["nickname"], info["shape"] = source, Path(source).stem, shape
                info["axistags"] = json.dumps({"axes": [{"key": axis} for axis in axes]})
                group = applet.create_group(f"LabelSets/labels{number:03}")
                for i, (corner, block) in enumerate(blocks.items()):
                    dataset = group.create_dataset(f"block{i:04}", data=np.uint8(block))
                    spans = (f"{c}:{c + n}" for c, n in zip(corner, dataset.shape, strict=True))
                    dataset.attrs["blockSlice"] = f"[{','.join(spans)}]"
        return path

    return write
