"""Images in several files: OME-TIFF and Micro-Manager."""

import os
import pickle
import shutil
import sys

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_fuzzyseg.io import is_image, own_scene, read_image

AWKWARD = "run [1] (a+b) #2"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / AWKWARD).mkdir()
    return tmp_path / AWKWARD


@pytest.fixture
def volume(noise):
    return noise(3, 16, 20)


def by_slice(volume):
    parts = [(f"z{z}.ome.tif", {"Z": z}, volume[z : z + 1]) for z in range(len(volume))]
    return [("stack", {"Z": len(volume)}, parts)]


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("same_uuid", [False, True])
def test_each_position_has_its_own_pixels(
    folder, write_ome_set, volume, quietly, compression, same_uuid
):
    images = [(f"P{p}", {"Z": 3}, [(f"{p}.ome.tif", {}, volume + p)]) for p in range(3)]
    write_ome_set(folder, images, compression=compression, same_uuid=same_uuid)
    own = quietly(folder / "1.ome.tif")
    assert (own.scene, own.scene_names, own.spacing) == (1, ["P0", "P1", "P2"], {"X": 2})
    assert_array_equal(pickle.loads(pickle.dumps(own.data)), volume + 1)
    for p in range(3):
        assert_array_equal(quietly(folder / "1.ome.tif", scene=f"P{p}").data, volume + p)
    assert all(map(is_image, folder.iterdir()))
    (folder / "0.ome.tif").unlink()
    last = quietly(folder / "2.ome.tif")
    assert (last.scene_names[last.scene], last.spacing) == ("P2", {"X": 3})


@pytest.mark.parametrize("description", ["each", "z1.ome.tif", "set.companion.ome"])
def test_any_file_of_a_set_opens_the_whole(folder, write_ome_set, volume, quietly, description):
    write_ome_set(folder, by_slice(volume), description=description)
    for path in folder, *folder.iterdir():
        image = quietly(path)
        assert (image.axes, image.spacing, len(image.files)) == ("ZYX", {"X": 1}, 3)
        assert_array_equal(image.data, volume)
    assert [path.name for path in folder.iterdir() if is_image(path)] == ["z0.ome.tif"]


def test_a_renamed_file_is_still_its_own(folder, write_ome_set, volume, quietly):
    write_ome_set(folder, [("stack", {"Z": 3}, [("a.ome.tif", {}, volume)])])
    (folder / "a.ome.tif").rename(folder / "b.ome.tif")
    write_ome_set(folder, [("stack", {"Z": 3}, [("a.ome.tif", {}, volume + 1)])])
    assert_array_equal(quietly(folder / "b.ome.tif").data, volume)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_link_leads_to_its_set(folder, write_ome_set, volume, quietly):
    write_ome_set(folder, by_slice(volume), description="set.companion.ome")
    (folder.parent / "link.ome.tif").symlink_to(folder / "z1.ome.tif")
    assert_array_equal(quietly(folder.parent / "link.ome.tif").data, volume)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", [b"gr\xf6\xdfe", b"bell\x07"])
@pytest.mark.parametrize("description", ["each", "z1.ome.tif", "set.companion.ome"])
def test_a_set_in_a_folder_that_xml_cannot_name(
    folder, write_ome_set, volume, quietly, name, description
):
    write_ome_set(folder, by_slice(volume), description=description)
    for path in folder.rename(folder.with_name(os.fsdecode(name))).iterdir():
        image = quietly(path)
        assert (image.axes, image.spacing) == ("ZYX", {"X": 1})
        assert_array_equal(image.data, volume)


def test_a_file_of_the_set_that_changes_is_noticed(folder, write_ome_set, volume):
    write_ome_set(folder, by_slice(volume))
    image = read_image(folder / "z0.ome.tif")
    tifffile.imwrite(folder / "z2.ome.tif", np.tile(volume, 2))
    with pytest.raises(ValueError, match=r"z2\.ome\.tif has changed"):
        image.data.compute()


def test_swapped_files_are_refused(folder, write_ome_set, volume):
    write_ome_set(folder, by_slice(volume))
    shutil.copy(folder / "z1.ome.tif", folder / "z2.ome.tif")
    with pytest.raises(ValueError, match=r"z2\.ome\.tif does not belong"):
        read_image(folder / "z0.ome.tif")


def test_a_missing_file_is_a_gap_and_is_named(folder, write_ome_set, volume):
    write_ome_set(folder, by_slice(volume), description="set.companion.ome")
    (folder / "z1.ome.tif").unlink()
    with pytest.warns(UserWarning, match=r"lacks 1 of its 3 planes.*z1\.ome\.tif"):
        image = read_image(folder / "z2.ome.tif")
    assert image.stored_dtype == np.uint16
    assert_array_equal(image.data, np.where(np.arange(3)[:, None, None] == 1, np.nan, volume))
    (folder / "set.companion.ome").unlink()
    with pytest.raises(ValueError, match=r"set\.companion\.ome describes.*missing"):
        read_image(folder / "z2.ome.tif")


def test_an_ome_description_that_does_not_fit_is_mentioned(tmp_path, noise):
    path = tmp_path / "a.ome.tif"
    tifffile.imwrite(path, noise(16, 20), metadata={"PhysicalSizeX": 3})
    text = tifffile.tiffcomment(path)
    tifffile.tiffcomment(path, text.replace('SizeX="20"', 'SizeX="40"'))
    with pytest.warns(UserWarning, match="does not fit"):
        assert read_image(path).spacing == {}
    tifffile.tiffcomment(path, text.replace('SizeT="1"', 'SizeT="2000000000"'))
    with pytest.raises(ValueError, match="2,000,000,000 planes"):
        read_image(path)


@pytest.fixture
def acquire(folder, write_micromanager, noise):
    """Two positions of three frames in two channels, in the files that `name_of` says."""

    def run(name_of, **summary):
        pixels, files = noise(2, 3, 2, 16, 20), {}
        for frame, position, channel in np.ndindex(3, 2, 2):
            if name := name_of(position, frame, channel):
                plane = pixels[position, frame, channel]
                files.setdefault(name, {})[channel, 0, frame, position] = plane
        summary |= {"Channels": 2, "Frames": 3, "Positions": 2, "Interval_ms": 1500}
        summary |= {"ChNames": ["DAPI", "GFP"], "ChColors": [-16776961, -16711936]}
        summary["InitialPositionList"] = [{"Label": "A1"}, {"Label": "B2"}]
        for name, planes in files.items():
            write_micromanager(folder / f"x[1]_MMStack_{name}.ome.tif", planes, **summary)
        return pixels

    return run


def test_a_micromanager_file_gives_its_own_position(folder, acquire, quietly):
    pixels = acquire(lambda position, frame, _: f"P{position}" + "_1" * (frame == 2))
    image = quietly(folder / "x[1]_MMStack_P1.ome.tif")
    assert (image.axes, image.scene, image.scene_names) == ("TCYX", 1, ["A1", "B2"])
    assert (own_scene(image.path), own_scene(folder)) == (1, None)
    assert_array_equal(pickle.loads(pickle.dumps(image.data)), pixels[1])
    assert image.calibration.spacing == {"T": 1.5, "Y": 0.65, "X": 0.65}
    assert image.position == {"Y": -7, "X": 100}
    assert (image.channel_names, image.channel_colors) == (["DAPI", "GFP"], ["#0000ff", "#00ff00"])
    for scene in 0, "A1", "Image 0 R=0":
        assert_array_equal(quietly(image.path, scene=scene).data, pixels[0])
    assert_array_equal(quietly(folder, scene="B2").data, pixels[1])
    with pytest.warns(UserWarning, match="2 scenes"):
        read_image(folder)


def test_files_of_another_acquisition_are_left_out(folder, acquire, quietly):
    acquire(lambda position, *_: "P0" * (position == 0), StartTime="Monday")
    pixels = acquire(lambda position, *_: "P1" * (position == 1), StartTime="Tuesday")
    image = quietly(folder / "x[1]_MMStack_P1.ome.tif")
    assert image.scene_names == ["B2"]
    assert_array_equal(image.data, pixels[1])


def test_a_stopped_micromanager_acquisition(folder, acquire, quietly):
    pixels = acquire(lambda p, t, c: "all" * ((t, p, c) < (1, 1, 1)), CustomIntervals_ms=[5, 90])
    path = folder / "x[1]_MMStack_all.ome.tif"
    first = quietly(path, scene=0)
    assert first.time_step is None
    assert_array_equal(first.data.compute(), pixels[0, :2], strict=True)
    with pytest.warns(UserWarning, match="lacks 1 of its 4 planes"):
        second = read_image(path, scene=1).data.compute()
    assert np.isnan(second[1, 1]).all()
    assert_array_equal(second[:, 0], pixels[1, :2, 0])
