"""Damaged images open or are refused by name. FUZZYSEG_FUZZ_CASES sets how many are tried."""

import json
import logging
import math
import os
import random
import re
import shutil
from collections import Counter

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from napari_fuzzyseg._core import AxesError
from napari_fuzzyseg.io import is_image, read_image

N_CASES = int(os.environ.get("FUZZYSEG_FUZZ_CASES", "1000"))
# The text in which makers describe a TIFF, and the software that they state.
DESCRIPTIONS = {
    "aperio": ("Aperio Image Library\r\n9x8|AppMag = 20|MPP = 0.5|", ""),
    "akoya": (
        "<PerkinElmer-QPI-ImageDescription><Name>DAPI</Name><Color>0,0,255</Color>"
        "</PerkinElmer-QPI-ImageDescription>",
        "PerkinElmer-QPI",
    ),
    "philips": (
        '<DataObject><Attribute Name="DICOM_PIXEL_SPACING">"0.5" "2"</Attribute></DataObject>',
        "Philips DP v1.0",
    ),
    "jeol": (
        "<TemReporter><EosMode>eosTEM</EosMode><ImageFormingSystem><ModeString>MAG</ModeString>"
        "<SelectorValue>200</SelectorValue></ImageFormingSystem></TemReporter>",
        "",
    ),
    "metaseries": (
        '<MetaData><PlaneInfo><prop id="spatial-calibration-state" type="bool" value="on"/>'
        '<prop id="spatial-calibration-x" type="float" value="0.5"/>'
        '<prop id="spatial-calibration-units" type="string" value="um"/></PlaneInfo></MetaData>',
        "MetaSeries",
    ),
}
KINDS = ["ome", "micromanager", "imagej", "fei", "czi", "nd2", "lif", "mrc", "nifti", "envi"]
KINDS += ["zarr", "imaris", "hdf5", "slices", "bmp", *DESCRIPTIONS]
ODD_BYTES = [b"\0", b"\xff", b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x80\0", b"\0\0\xc0\x7f"]
ODD_TEXTS = [
    "",
    "0",
    "-1",
    "2",
    "1e308",
    "nan",
    "inf",
    "1,5",
    "4000000000",
    "9" * 30,
    "x",
    "{",
    "²",
]
ODD_VALUES = [None, True, -1, 0, 1e308, "", "x", "..", [], {}, [[]], [0, 0], ["a", "b"], 2**64]
ENVI = """ENVI
samples = 9
lines = 8
bands = 1
header offset = 0
data type = 12
interleave = bil
byte order = 0
data ignore value = 7
map info = {UTM, 1, 1, 5, 6, 2, 2, 13, North}
wavelength = {500}
"""


def damaged_bytes(data, rng, start=0, stop=None):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(start, stop or len(data))
        new = rng.choice(ODD_BYTES) if rng.random() < 0.5 else rng.randbytes(1)
        data[at : at + len(new)] = new
    return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data


def damaged_text(text, rng):
    """Numbers and words are replaced, which keeps most of the syntax whole."""
    for _ in range(rng.choice([1, 1, 2])):
        words = re.finditer(r"\b\d[\d.e-]*" if rng.random() < 0.7 else r"\w+", text)
        start, stop = rng.choice([word.span() for word in words] or [(0, 0)])
        text = text[:start] + rng.choice(ODD_TEXTS) + text[stop:]
    return text


def slots(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from slots(node[key])


def damage(kind, path, rng):
    if kind == "zarr":
        path /= rng.choice(["zarr.json", "zarr.json", "0/zarr.json"])
        document = json.loads(path.read_text())
        parent, key = rng.choice(list(slots(document)))
        parent[key] = rng.choice(ODD_VALUES)
        path.write_text(json.dumps(document))
    elif kind in ("imaris", "hdf5"):  # HDF5's own library parses the rest.
        with h5py.File(path, "a") as file:
            names = []
            file.visit(names.append)
            name, key = rng.choice([(name, key) for name in names for key in file[name].attrs])
            old = file[name].attrs[key]
            text = old if isinstance(old, str) else old.tobytes().decode("latin-1")
            file[name].attrs[key] = rng.choice(
                [damaged_text(text.replace("\0", ""), rng), 7, [1.5]]
            )
    elif kind == "slices":
        old = rng.choice(sorted(path.iterdir()))
        old.rename(path / f"{damaged_text(old.stem.replace('_', ' '), rng).replace(' ', '_')}.png")
    elif kind == "czi":  # The list of sub-blocks. Zeiss's library parses the rest.
        data = path.read_bytes()
        start = data.rindex(b"ZISRAWDIRECTORY")
        path.write_bytes(damaged_bytes(data, rng, start + rng.choice([0, 160, 160]), start + 400))
    elif kind == "lif" and rng.random() < 0.7:
        data = path.read_bytes()
        end = 13 + 2 * int.from_bytes(data[9:13], "little")
        xml = damaged_text(data[13:end].decode("utf-16-le"), rng)
        sizes = (2 * len(xml) + 5).to_bytes(4, "little") + b"*" + len(xml).to_bytes(4, "little")
        path.write_bytes(data[:4] + sizes + xml.encode("utf-16-le") + data[end:])
    elif kind in ("ome", "envi") and rng.random() < 0.8:
        path.write_text(damaged_text(path.read_text(), rng), "utf-8")
    elif kind in ("imagej", *DESCRIPTIONS) and rng.random() < 0.6:
        tifffile.tiffcomment(path, damaged_text(tifffile.tiffcomment(path), rng).encode())
    else:
        header = {"mrc": 224, "nifti": 348}.get(kind)
        path.write_bytes(damaged_bytes(path.read_bytes(), rng, stop=header))


@pytest.fixture
def original(kind, tmp_path, samples, noise, write_ome_set, write_micromanager, write_nd2):
    folder, planes = tmp_path / "original", noise(4, 8, 9)
    path = folder / "a.tif"
    folder.mkdir()
    if kind == "ome":
        parts = [(f"{z}.ome.tif", {"Z": z}, planes[z : z + 2]) for z in (0, 2)]
        write_ome_set(folder, [("stack", {"Z": 4}, parts)], description="a.companion.ome")
        return folder / "a.companion.ome"
    if kind == "micromanager":
        indexed = {(0, 0, i // 2, i % 2): plane for i, plane in enumerate(planes)}
        return write_micromanager(path, indexed, Frames=2, Positions=2, ChColors=[-1])
    if kind == "imagej":
        metadata = {"axes": "TCYX", "unit": "um", "xorigin": 3, "finterval": 2, "Labels": ["a"] * 4}
        options = {"imagej": True, "resolution": (2, 2), "metadata": metadata}
        tifffile.imwrite(path, planes.reshape(2, 2, 8, 9), **options)
    elif kind == "fei":
        tags = [(34682, "s", 0, "[Scan]\r\nPixelWidth=2e-9\r\n[Image]\r\nResolutionY=6\r\n")]
        tifffile.imwrite(path, planes[0], extratags=tags, rowsperstrip=3, metadata=None)
    elif kind in DESCRIPTIONS:
        text, software = DESCRIPTIONS[kind]
        tifffile.imwrite(path, planes[0], description=text, software=software, metadata=None)
    elif kind == "bmp":
        Image.fromarray(noise(8, 9, 3, dtype="u1")).quantize(4).save(path := folder / "a.bmp")
    elif kind == "nd2":
        frames = dict(enumerate(planes[..., None, None]))
        return write_nd2(folder / "a.nd2", frames, [("T", [(2, 1.0)]), ("P", ["a", "b"])])
    elif kind == "nifti":
        nibabel.Nifti1Image(planes, np.eye(4)).to_filename(path := folder / "a.nii")
    elif kind == "envi":
        planes[0].tofile(folder / "a.raw")
        (path := folder / "a.hdr").write_text(ENVI)
    elif kind == "zarr":
        steps = [{"type": kind, kind: [2, 3]} for kind in ("scale", "translation")]
        axes = [{"name": "y", "unit": "meter"}, {"name": "x"}]
        pyramid = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": steps}]}
        ome = {"multiscales": [pyramid], "omero": {"channels": [{"label": "a", "color": "ff0000"}]}}
        group = zarr.create_group(path := folder / "a.zarr", attributes={"ome": ome})
        group.create_array("0", data=planes[0])
    elif kind == "hdf5":
        with h5py.File(path := folder / "a.h5", "w") as file:
            file["data"] = planes
            tags = json.dumps({"axes": [{"key": key, "resolution": 2} for key in "zyx"]})
            file["data"].attrs.update(
                axistags=tags, axis_units='{"x": "nm"}', element_size_um=[1, 2]
            )
    elif kind == "slices":
        for t, z in np.ndindex(2, 2):
            shutil.copy(samples[0] / "a.png", folder / f"t_{t}_z_{z}.png")
        return folder
    else:
        sample = samples[0] / f"a.{'ims' if kind == 'imaris' else kind}"
        if not sample.exists():
            pytest.skip("its reader is not installed")
        return folder / shutil.copy(sample, folder)
    return path


def read_corners(path):
    try:
        image = read_image(path, scene=0)
    except AxesError as error:
        image = read_image(path, scene=0, axes=(getattr(error, "choices", None) or ["YX"])[0])
    with image:
        found = image.calibration
        assert all(0 < step < math.inf for step in found.spacing.values())
        assert all(map(math.isfinite, found.position.values()))
        for level in image.pixels:
            for corner in slice(4), slice(-4, None):
                block = level[(corner,) * level.ndim]
                assert block.shape == tuple(min(4, size) for size in level.shape)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_image_opens_or_is_refused(kind, original, tmp_path, caplog):
    caplog.set_level(logging.CRITICAL)
    read_corners(original)
    outcomes, source, folder = Counter(), tmp_path / "original", tmp_path / "case"
    for case in range(N_CASES // len(KINDS)):
        shutil.rmtree(folder, ignore_errors=True)
        path = shutil.copytree(source, folder) / original.relative_to(source)
        damage(kind, path, random.Random(f"{kind} {case}"))
        is_image(path)
        try:
            read_corners(path)
            outcomes["opened"] += 1
        except ValueError as error:
            names = [folder.name, *(entry.name for entry in folder.iterdir())]
            assert any(name in str(error) for name in names), f"case {case}"
            outcomes["refused"] += 1
    assert outcomes["opened"], "the damage is too heavy to get past the first checks"
