"""HDF5, and Imaris, which is built on it."""

import json
import pickle

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import ChoiceError, ilastik_project, read_image, read_strokes


def tags(keys, **more):
    return json.dumps({"axes": [{"key": key, **more} for key in keys]})


def test_ilastik_axis_tags(tmp_path, noise, quietly):
    pixels = noise(1, 9, 8, 4, 2, dtype=">u2")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("volume/data", data=pixels, chunks=True, compression="gzip")
        data.attrs["axistags"] = tags("txyzc", resolution=3)
        file["notes"], file["times"] = "text", np.arange(5)
    image = quietly(tmp_path / "a.h5")
    assert (image.axes, image.spacing, image.scene_names) == ("XYZC", {}, ["volume/data"])
    assert_array_equal(pickle.loads(pickle.dumps(image.data)), pixels[0])
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["volume/data"].attrs["axis_units"] = json.dumps({"x": "nm", "y": "", "z": "µm"})
    assert quietly(tmp_path / "a.h5").spacing == {"Z": 3, "X": 0.003}


def test_data_sets_and_axes_are_asked_for(tmp_path, noise):
    path, pixels = tmp_path / "a.hdf5", noise(5, 8, 9)
    with h5py.File(path, "w") as file:
        file["labels"], file["raw"] = pixels[0] % 2, pixels
        file["raw"].attrs["element_size_um"] = [2, 0.5, 0.25]
    with pytest.raises(ChoiceError, match=r"--scene.*0 \(labels\), 1 \(raw\)") as asked:
        read_image(path)
    assert (asked.value.option, asked.value.choices) == ("scene", ["labels", "raw"])
    with pytest.raises(ChoiceError, match="--axes") as asked:
        read_image(path, scene="/raw")
    sent = pickle.loads(pickle.dumps(asked.value))
    assert (sent.option, sent.choices) == ("axes", ["CYX", "YXC", "ZYX", "TYX"])
    assert read_image(path, scene="raw", axes="ZYX").spacing == {"Z": 2, "Y": 0.5, "X": 0.25}
    assert read_image(path, scene="labels").axes == "YX"
    with pytest.raises(ValueError, match=r"data set in a\.hdf5.*--scene.*: raw$"):
        read_image(path / "raw")


def virtual(file):
    layout = h5py.VirtualLayout((4, 4), "u1")
    layout[:] = h5py.VirtualSource("gone.h5", "data", (4, 4))
    file.create_virtual_dataset("data", layout)


@pytest.mark.parametrize(
    ("fill", "cause"),
    [
        (virtual, r"gone\.h5, which is missing"),
        (lambda f: f.create_dataset("a", (4, 4), "u1", external=[("b.raw", 0, 16)]), "raw files"),
        (lambda f: f.update({"ilastikVersion": "1.4", "Input Data/a": [[1, 2]] * 2}), "ilastik"),
        (lambda f: f.update({"s00/resolutions": [1], "s00/subdivisions": [1]}), "BigDataViewer"),
        (lambda f: f.create_dataset("a", (2**30, 2**30), "u1", chunks=(64, 64)), "the limit"),
        (lambda f: f.update({"a": [1, 2]}), "holds no image"),
        (lambda f: f.update({"a": h5py.ExternalLink("b.h5", "data")}), r"link to b\.h5"),
    ],
)
def test_refusals(tmp_path, fill, cause):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        fill(file)
    with pytest.raises(ValueError, match=cause):
        read_image(tmp_path / "a.h5")


def test_imaris_is_read_without_its_padding(tmp_path, write_imaris, noise, quietly):
    pixels = noise(11, 2, 3, 10, 13)
    image = quietly(write_imaris(tmp_path / "a.ims", pixels))
    assert (image.format, image.axes) == ("Imaris", "TCZYX")
    assert image.calibration.spacing == {"T": 60, "Z": 2, "Y": 0.5, "X": 0.5}
    assert image.position == {"Z": 11, "Y": 10.25, "X": 10.25}
    assert (image.channel_names[1], image.channel_colors[1]) == ("Färbung 1", "#00ff80")
    assert_array_equal(image.data, pixels)
    assert_array_equal(image.levels[1], pixels[..., ::2, ::2])
    assert quietly(write_imaris(tmp_path / "b.h5", pixels[:1], "mm")).spacing["Z"] == 2000


def test_images_inside_an_ilastik_project(tmp_path, noise, quietly):
    """Its list gives their order and axes. Its strokes and cached results are no images."""
    path, pixels = tmp_path / "a.ilp", noise(2, 4, 8, 9, 1)
    with h5py.File(path, "w") as file:
        file["ilastikVersion"], file["Predictions/predictions0000"] = "1.4.0", pixels[0]
        file["PixelClassification/LabelNames"] = [b"cell"]
        for lane, (name, axes) in enumerate([("b", "tyxc"), ("a", "zyxc")]):
            file[f"Input Data/local_data/{name}"] = pixels[lane]
            file[f"Input Data/local_data/{name}"].attrs["axistags"] = tags("zyxc")
            stated = {"location": "ProjectInternal", "datasetId": name, "axistags": tags(axes)}
            file.create_group(f"Input Data/infos/lane000{lane}/Raw Data").update(stated)
            painted = file.create_group(f"PixelClassification/LabelSets/labels00{lane}")
            painted["block0000"] = np.ones((1, 1, 1, 1), "u1")
            painted["block0000"].attrs["blockSlice"] = f"[{lane}:{lane + 1},2:3,5:6,0:1]"
    with pytest.raises(ChoiceError, match="2 data sets"):
        read_image(path)
    for lane, listed in enumerate(ilastik_project(path).images):
        image = quietly(path, scene=listed.scene)
        assert (image.scene, image.axes) == (lane, ["TYX", "ZYX"][lane])
        assert_array_equal(pickle.loads(pickle.dumps(image.data)), pixels[lane, ..., 0])
        assert np.argwhere(read_strokes(path, image).labels).tolist() == [[lane, 2, 5]]


def test_a_real_project_gives_its_image_and_its_strokes(formats, quietly):
    image = quietly(formats / "pc.ilp")
    assert_array_equal(image.data, read_image(formats / "2d_cells_apoptotic_1channel.png").data)
    assert np.count_nonzero(read_strokes(formats / "pc.ilp", image).labels) == 1132
