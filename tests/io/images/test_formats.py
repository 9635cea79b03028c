"""What holds for every format: the table, awkward paths, and files that are left free."""

import os
import pickle
import shutil
import sys
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import napari_fuzzyseg
from napari_fuzzyseg.io import image_patterns, image_stem, is_image, read_image

NAMES = "a.tif a.png a.zarr a.zarr.zip a.czi a.nd2 a.lif a.h5 a.ims a.mrc a.nii.gz a.hdr slices"


def test_napari_offers_the_reader_for_every_format_that_it_lacks():
    manifest = pytest.importorskip("npe2").PluginManifest.from_file(
        Path(napari_fuzzyseg.__file__).with_name("napari.yaml")
    )
    (reader,) = (r for r in manifest.contributions.readers if r.command.endswith("open_image"))
    pictures = {"*.png", "*.jpg", "*.jpeg", "*.bmp"}
    assert set(image_patterns()) ^ set(reader.filename_patterns) == pictures
    assert reader.accepts_directories


@pytest.mark.parametrize("name", NAMES.split())
def test_a_path_is_only_a_path_and_the_file_is_left_free(tmp_path, samples, quietly, name):
    originals, pixels = samples
    if not (originals / name).exists():
        pytest.skip("its reader is not installed")
    awkward = "[ab] {0} %20 $HOME #ü" + ("" if os.name == "nt" else " * x::memory::zip:?")
    folder = shutil.copytree(originals, tmp_path / awkward)
    with quietly(folder / name, axes="YX") as image:
        assert_array_equal(pickle.loads(pickle.dumps(image.pixels[0]))[...], pixels)
        assert_array_equal(image.data, pixels)
        is_held = any(awkward in file.path for file in psutil.Process().open_files())
        assert is_held == (name in ("a.zarr.zip", "a.czi", "a.nd2"))
    assert not [file for file in psutil.Process().open_files() if awkward in file.path]
    assert_array_equal(image.data, pixels)


def test_a_file_that_is_replaced_while_open_is_not_mixed_with_the_old(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9))
    image = read_image(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "b.tif", noise(8, 9) + 1, compression="zlib")
    (tmp_path / "b.tif").replace(tmp_path / "a.tif")
    with pytest.raises(ValueError, match="has changed"):
        image.data.compute()


def test_a_batch_takes_each_image_and_nothing_else(tmp_path, samples):
    folder = shutil.copytree(samples[0], tmp_path / "batch")
    images = {path.name for path in folder.iterdir()} - {"slices", "a.raw"}
    for name in "zarr.json", "._a.tif", "a.companion.ome", "b.hdr", "a.map", "a_w1_thumb0F.tif":
        (folder / name).write_text("{}")
    assert {path.name for path in folder.iterdir() if is_image(path)} == images
    assert not is_image(folder)


def test_stems():
    names = "a.b.ome.tif", "a.b.NII.GZ", "a.b.ome.zarr.zip", "a.b.companion.ome", "a.b"
    assert {image_stem(Path(name)) for name in names} == {"a.b"}


@pytest.mark.parametrize(
    ("name", "start", "package"),
    [
        ("czi", b"ZISRAWFILE", "pylibCZIrw"),
        ("nd2", b"\xda\xce\xbe\x0a", "nd2"),
        ("lif", b"\x70\0\0\0", "liffile"),
    ],
)
def test_a_vendor_file_without_content_or_reader(tmp_path, monkeypatch, name, start, package):
    path = tmp_path / f"a.{name}"
    path.write_bytes(start + bytes(100))
    with pytest.raises(ValueError, match=path.name):
        read_image(path)
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"napari_fuzzyseg.io._images._readers._{name}", raising=False)
    with pytest.raises(ValueError, match=f"pip install {package}$"):
        read_image(path)


def test_another_format_says_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "a.oir").write_bytes(b"OLYMPUSRAWFORMAT")
    monkeypatch.setitem(sys.modules, "bioio", None)
    monkeypatch.delitem(sys.modules, "napari_fuzzyseg.io._images._readers._bioio", raising=False)
    with pytest.raises(ValueError, match=r"a\.oir is not.*pip install bioio bioio-bioformats$"):
        read_image(tmp_path / "a.oir")


def test_bioio_reads_other_formats(tmp_path, monkeypatch, noise):
    pixels = noise(2, 3, 2, 1, 8, 9)

    class BioImage:
        scenes, channel_names = ("first", "second"), ("DAPI", "Channel:0:1")
        dims, time_interval = SimpleNamespace(order="TCZYX"), timedelta(minutes=1)
        physical_pixel_sizes = SimpleNamespace(Z=None, Y=0.5, X=0.5)

        def __init__(self, path):
            assert path == tmp_path / "a.dv"

        def set_scene(self, number):
            self.dask_data = da.from_array(pixels[number], 2)

    module = "napari_fuzzyseg.io._images._readers._bioio"
    monkeypatch.setitem(sys.modules, "bioio", SimpleNamespace(BioImage=BioImage))
    monkeypatch.setitem(sys.modules, module, None)  # So that it is forgotten afterwards.
    del sys.modules[module]
    (tmp_path / "a.dv").write_bytes(b"data")
    image = read_image(tmp_path / "a.dv", scene="second")
    assert (image.axes, image.channel_names) == ("TCYX", ["DAPI", "Channel 2"])
    assert image.calibration.spacing == {"T": 60, "Y": 0.5, "X": 0.5}
    assert_array_equal(image.data, np.squeeze(pixels[1]))


@pytest.mark.parametrize("name", ["~$a.tif", "~a.tif", "~/a.tif"])
def test_a_name_with_a_tilde_is_taken_at_its_word(tmp_path, monkeypatch, noise, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~").mkdir()
    tifffile.imwrite(tmp_path / name, noise(8, 9))
    assert read_image(name).path == tmp_path / name


@pytest.mark.parametrize(
    ("name", "stored_as", "kind"),
    [
        ("a.vsi", "TIFF", "VSI"),
        ("a.MRXS", "JPEG", "MRXS"),
        ("a.nef", "TIFF", "raw"),
        ("a.ims", "TIFF", "Imaris 3"),
    ],
)
def test_a_preview_is_not_taken_for_the_image(tmp_path, monkeypatch, name, stored_as, kind):
    Image.new("RGB", (9, 8)).save(tmp_path / name, stored_as)
    monkeypatch.setitem(sys.modules, "bioio", None)
    monkeypatch.delitem(sys.modules, "napari_fuzzyseg.io._images._readers._bioio", raising=False)
    with pytest.raises(ValueError, match=f"{kind}.*only a preview.*bioio-bioformats"):
        read_image(tmp_path / name)
