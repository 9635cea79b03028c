"""Damaged stroke files open or are refused. FUZZYSEG_FUZZ_CASES sets how many are tried."""

import copy
import gzip
import io
import json
import os
import random
import zipfile
import zlib
from collections import Counter

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFilter
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from napari_fuzzyseg.io import ilastik_project, read_strokes

N_CASES = int(os.environ.get("FUZZYSEG_FUZZ_CASES", "1100"))
KINDS = ["geojson", "labkit", "roi", "roi_zip", "ilastik", "png", "tiff"]
KINDS += ["overlay", "masks", "soft", "sidecar"]
ODD_VALUES = [None, True, -1, 0, 0.5, 29, 2**31 - 1, 2**64, 1e308, float("nan"), "", "\ud800", "7"]
ODD_VALUES += [[], {}, [[]], [1], [[1, 2, 3]], "Point", "MultiPolygon", "GeometryCollection", 10**5]
ODD_BYTES = [b"\0", b"\xff", b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x80\0", b"\x7f\xc0\0\0"]
IDS = np.uint8(np.indices((20, 30)).sum(axis=0) // 9 % 3)


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, roll = rng.randrange(len(data) + 1), rng.random()
        if roll < 0.9:
            new = rng.choice(ODD_BYTES) if roll < 0.4 else rng.randbytes(1)
            data[at : at + len(new)] = new
        elif roll < 0.97:
            data[at : at + rng.randrange(9)] = rng.randbytes(rng.randrange(9))
        else:
            del data[at:]
    return bytes(data)


def slots(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from slots(node[key])


def damaged_json(document, rng):
    document = copy.deepcopy(document)
    for _ in range(rng.randrange(3)):
        places = list(slots(document)) or [([None], 0)]
        parent, key = rng.choice(places)
        other, other_key = rng.choice(places)
        parent[key] = copy.deepcopy(rng.choice([rng.choice(ODD_VALUES), other[other_key]]))
        if rng.random() < 0.2:
            del parent[key]
    data = json.dumps(document).encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    data = gzip.compress(data, mtime=0) if rng.random() < 0.1 else data
    return damaged(data, rng) if rng.random() < 0.3 else data


def damaged_project(data, rng):
    if rng.random() < 0.5:
        return damaged(data, rng)
    stream = io.BytesIO(data)
    with h5py.File(stream, "a") as file:
        names = []
        file.visit(names.append)
        name = rng.choice(names)
        value = rng.choice([-1, 2**40, 0.5, "", "[0:9]", "[19:21,0:3,0:1]", "{}", [7, 7], IDS])
        if rng.random() < 0.3:
            file[name].attrs[rng.choice(["blockSlice", "axistags"])] = value
        else:
            del file[name]
            file[name] = rng.choice([value, value, h5py.SoftLink(f"/{name}"), h5py.Empty("u1")])
    return stream.getvalue()


def with_true_checksums(png):
    """Without this, nearly every change would end at the checksum."""
    png, at = bytearray(png), 8
    while (end := at + 8 + int.from_bytes(png[at : at + 4])) + 4 <= len(png):
        png[end : end + 4] = zlib.crc32(png[at + 4 : end]).to_bytes(4)
        at = end + 4
    return bytes(png)


def sound_rois():
    rois = [ImagejRoi(roitype=ROI_TYPE(n), left=2, top=3, right=19, bottom=12) for n in (1, 2, 3)]
    for kind in 0, 5, 10:
        for points in np.array([[2, 3], [20, 4], [9, 15]]), np.array([[2.5, 3], [20, 4], [9, 9]]):
            rois.append(ImagejRoi.frompoints(points, name=f"class {kind}"))
            rois[-1].roitype, rois[-1].stroke_width = ROI_TYPE(kind), 3
            rois[-1].options |= ROI_OPTIONS.SPLINE_FIT if points.dtype == float else 0
    rois[-1].counters, rois[-1].counter_positions = np.uint8([0, 1, 1]), np.uint32([0, 0, 1])
    path = np.float32([0, 1, 1, 1, 20, 1, 3, 20, 18, 0, 18, 0, 10, 4])
    rois.append(ImagejRoi(roitype=ROI_TYPE.RECT, multi_coordinates=path, shape_roi_size=len(path)))
    return [roi.tobytes() for roi in rois]


def damaged_zip(rois, rng):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, roi in enumerate(rng.sample(rois, 3)):
            content = damaged(roi, rng) if rng.random() < 0.3 else roi
            archive.writestr(zipfile.ZipInfo(f"{number}.roi"), content, zipfile.ZIP_DEFLATED)
    return damaged(stream.getvalue(), rng) if rng.random() < 0.5 else stream.getvalue()


def written(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


@pytest.fixture(scope="module")
def makers(feature, write_ilastik):
    ring = [[1, 1], [20, 2], [9, 15.5], [1, 1]]
    shapes = [
        feature("a", "Polygon", [ring, [[8, 4], [11, 4], [9, 8]]], [1, 2, 3]),
        feature("b", "MultiLineString", [ring], -255, z=0, t=0),
        feature(None, "Point", [3, 4]),
    ]
    shapes[0]["properties"]["classification"]["parentClass"] = {"name": "p", "colorRGB": -1}
    shapes[1]["properties"]["childObjects"] = [feature("c", "Point", [5, 6])]
    geojson = {"type": "FeatureCollection", "features": shapes}
    labkit = {
        "interval": {"min": [0, 0], "max": [29, 19]},
        "labels": {"a": [[1, 2], [29, 19]], "b": [[5, 5]]},
        "colors": {"a": "#FF0000"},
    }
    lanes = [
        (name, "yxc", (20, 30, 1), {(4, 7, 0): IDS[:9, :9, None]})
        for name in ("image.tif", "b.tif")
    ]
    project, rois = written(write_ilastik, lanes), sound_rois()
    rgba = np.uint8([[0, 0, 0, 0], [255, 0, 0, 255], [0, 9, 99, 255]])[IDS]
    pictures = Image.fromarray(IDS), Image.fromarray(rgba), Image.fromarray(rgba).quantize(3)
    pngs = [written(picture.save, "PNG") for picture in pictures]
    tiffs = [
        written(tifffile.imwrite, IDS, imagej=True),
        written(tifffile.imwrite, IDS, ome=True, tile=(16, 16), compression="zlib"),
        written(tifffile.imwrite, rgba, compression="lzw", rowsperstrip=8),
        written(tifffile.imwrite, np.float32(IDS), compression="zlib", bigtiff=True),
    ]
    masks = np.uint8([IDS == 1, IDS == 2, 0 * IDS, 0 * IDS])
    stacks = [
        written(tifffile.imwrite, masks[:count], **options)
        for count in (2, 3, 4)
        for options in ({"imagej": True}, {"ome": True, "metadata": {"axes": "CYX"}})
    ]

    def overlay(rng):
        drawn = [damaged(roi, rng) if rng.random() < 0.2 else roi for roi in rng.sample(rois, 3)]
        pixels = rng.choice([IDS, np.frombuffer(rng.randbytes(600), "u1").reshape(20, 30)])
        data = written(tifffile.imwrite, pixels, imagej=True, metadata={"Overlays": drawn})
        return damaged(data, rng) if rng.random() < 0.5 else data

    def soft(rng):
        noisy = bytes(rng.randrange(256) if rng.random() < 0.01 else v for v in rgba.tobytes())
        picture = Image.frombytes("RGBA", (30, 20), noisy)
        picture = picture.filter(ImageFilter.GaussianBlur(rng.choice([0, 0.3, 0.5, 2])))
        return written(picture.convert(rng.choice(["RGBA", "RGB", "L", "LA", "P"])).save, "PNG")

    return {
        "overlay": overlay,
        "masks": lambda rng: damaged(rng.choice(stacks), rng),
        "soft": soft,
        "sidecar": lambda rng: damaged_json({"labelSets": [[], ["a"], ["a", "b 1"]]}, rng),
        "geojson": lambda rng: damaged_json(geojson, rng),
        "labkit": lambda rng: damaged_json(labkit, rng),
        "roi": lambda rng: damaged(rng.choice(rois), rng),
        "roi_zip": lambda rng: damaged_zip(rois, rng),
        "ilastik": lambda rng: damaged_project(project, rng),
        "png": lambda rng: with_true_checksums(damaged(rng.choice(pngs), rng)),
        "tiff": lambda rng: damaged(rng.choice(tiffs), rng),
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_each_input_opens_or_is_refused(tmp_path, blank, makers, kind):
    path, image, outcomes = tmp_path / "strokes.bin", blank("YX", 20, 30), Counter()
    damaged_file = path
    if kind == "sidecar":
        tifffile.imwrite(path, IDS)
        damaged_file = tmp_path / "strokes.bin.labels"
    for case in range(-(-N_CASES // len(KINDS))):
        damaged_file.write_bytes(makers[kind](random.Random(f"{kind} {case}")))
        try:
            if kind == "ilastik":
                ilastik_project(path)
            strokes = read_strokes(path, image)
        except ValueError as error:
            assert path.name in str(error), case
            outcomes["refused"] += 1
            continue
        outcomes["opened"] += 1
        assert strokes.labels.shape[-2:] == (20, 30), case
        assert strokes.labels.ndim == 3 or strokes.labels.dtype.kind in "ui", case
        assert all(n == n.encode(errors="ignore").decode() for n in strokes.class_names.values())
        assert all(len(bytes.fromhex(c[1:])) == 3 for c in strokes.class_colors.values()), case
    print(kind, dict(outcomes))
    assert outcomes["opened"] and outcomes["refused"]
    assert set(tmp_path.iterdir()) == {path, damaged_file}
