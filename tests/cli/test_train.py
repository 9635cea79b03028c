import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from roifile import ImagejRoi

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._learn import METHODS
from napari_fuzzyseg.cli._train import METHODS_HELP, _reason_for

QUICK = ["--method", "liram", "--weighting", "fine"]


def geojson(path, **columns):
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 2], [x + 6, 2], [x + 6, 40], [x, 40], [x, 2]]],
            },
            "properties": {"classification": {"name": name, "color": [x, 0, 255]}},
        }
        for name, x in columns.items()
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_it_gives_the_model_that_python_gives_and_says_what_it_chose(lab, run):
    printed = run("train", "a.tif", "strokes.tif", "-o", "new/m")
    model = Segmenter().fit(lab.bands(), lab.strokes, "CYX", {"X": 0.5})
    model.save("same")
    assert Path("new/m").read_bytes() == Path("same").read_bytes()
    assert "balanced, as there are too few separate strokes" in printed.out
    assert "X 0.5, Y 0.5 µm" in printed.out


def test_names_and_colours_come_from_the_strokes_of_all_images(lab, run):
    lab.save("b.tif", lab.bands(seed=1))
    geojson("a.geojson", **{"left [b]": 5, "middle": 25})
    geojson("b.geojson", right=45, middle=25)
    printed = run("train", "a.tif", "a.geojson", "b.tif", "b.geojson", "-o", "m", *QUICK)
    model = Segmenter.load("m")
    found = model.predict(lab.bands(seed=2)).labels[20, [10, 30, 50]].compute().tolist()
    assert [model.class_names_[k] for k in found] == ["left [b]", "middle", "right"]
    assert model.class_colors_[found[2]] == "#2d00ff" and "left [b]" in printed.out


def test_thirty_unnamed_planes_are_asked_about_once(lab, run):
    tifffile.imwrite("cube.tif", lab.bands(30), metadata=None)
    assert "--axes" in run("train", "cube.tif", "strokes.tif", "-o", "m", code=1).err
    run("train", "cube.tif", "strokes.tif", "-o", "m", "--axes", "CYX", *QUICK)
    assert "as in training: CYX" in run("predict", "m", "cube.tif", "-o", "out").err
    assert (tifffile.imread("out/cube_labels.ome.tif") == lab.truth).mean() > 0.95


def test_images_that_disagree(lab, run):
    lab.save("b.tif", Channel={"Name": ["DAPI", "GFP"]})
    lab.save("c.tif", size=2.0, Channel={"Name": ["GFP", "DAPI"]})
    both = ["c.tif", "strokes.tif", "-o", "m", *QUICK]
    assert "same order" in run("train", "b.tif", "strokes.tif", *both, code=1).err
    assert "one pixel size" in run("train", "a.tif", "strokes.tif", *both).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.tif -o m", "without a partner"),
        ("a.tif missing.tif -o m", "missing.tif"),
        ("a.tif small.tif -o m", "(5, 5)"),
        ("a.tif blank.tif -o m", "aint"),
        ("a.tif strokes.tif -o strokes.tif", "overwrite an input"),
        ("a.tif strokes.tif -o blank.tif", "name of an image"),
        ("a.tif strokes.tif -o model/m", "is a file"),
        ("a.tif strokes.tif -o m --method forest", "'flsom'"),
        ("a.tif strokes.tif -o m --features resnet", "'filters', 'dinov2'"),
        ("a.tif a.tif -o m", "not one mask for each class"),
        ("strokes.tif strokes.tif -o m", "its own strokes"),
        ("a.tif strokes.tif -o m --axes ZZ", "ZZ"),
        ("a.tif strokes.tif -o m --spacing 0,5", "decimal point"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(lab, run, arguments, cause):
    tifffile.imwrite("small.tif", np.eye(5, dtype=np.uint8))
    tifffile.imwrite("blank.tif", 0 * lab.strokes)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (line,) = run("train", *arguments.split(), code=1).err.splitlines()
    assert line.startswith("Error: ") and cause in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_help_lists_every_method():
    assert METHODS_HELP.replace(" or ", ", ").rstrip(".").split(", ") == list(METHODS)


def test_lung_tissue(data_folder, tmp_path, run):
    lung = data_folder / "scribbled" / "lung_he"
    run("train", lung / "01_image.tif", lung / "01_scribbles_0.tif", "-o", tmp_path / "m")
    run("predict", tmp_path / "m", lung / "01_image.tif", "-o", tmp_path)
    labels, truth = map(
        tifffile.imread, (tmp_path / "01_image_labels.ome.tif", lung / "01_truth.tif")
    )
    assert (labels == truth)[truth > 0].mean() > 0.75


@pytest.mark.parametrize(
    ("accuracies", "reason"),
    [
        ({}, "too few separate strokes"),
        ({"balanced": 0.92, "coarse": 0.91}, "chosen by accuracy"),
        ({"balanced": 0.91, "coarse": 0.92}, "no other is clearly more accurate"),
    ],
)
def test_the_summary_says_why_the_default_weighting_stayed(accuracies, reason):
    assert reason in _reason_for("balanced", accuracies)


def test_an_image_with_an_overlay_is_its_own_strokes(lab, run):
    boxes = [np.array([[x, 2], [x + 6, 2], [x + 6, 40], [x, 40]]) for x in (5, 45)]
    rois = [ImagejRoi.frompoints(box, name=name) for box, name in zip(boxes, "ab", strict=True)]
    metadata = {"axes": "CYX", "Overlays": [roi.tobytes() for roi in rois]}
    tifffile.imwrite("drawn.tif", lab.bands(), imagej=True, metadata=metadata)
    assert not run("train", "drawn.tif", "drawn.tif", "-o", "m", *QUICK).err
    assert Segmenter.load("m").class_names_ == {1: "a", 2: "b"}


def test_numbered_and_named_classes_are_not_joined_silently(lab, run):
    geojson("a.geojson", right=45, middle=25)
    printed = run("train", "a.tif", "strokes.tif", "a.tif", "a.geojson", "-o", "m", *QUICK)
    assert "strokes.tif numbers its classes" in printed.err and "1 = right" in printed.err


def test_a_folder_of_slices_and_a_data_set(lab, run):
    Path("slices").mkdir()
    for z in range(2):
        tifffile.imwrite(f"slices/z{z}.tif", lab.bands(seed=z)[0])
    with h5py.File("a.h5", "w") as file:
        file["raw"], file["strokes"] = lab.bands()[0], np.stack([lab.strokes] * 2)
    with h5py.File("strokes.h5", "w") as file:
        file["exported_data"] = np.stack([lab.strokes] * 2)
    options = "-o", "m", "--per-plane", *QUICK
    assert "axes ZYX" in run("train", "slices", "strokes.h5", "--axes", "ZYX", *options).out
    assert "axes YX" in run("train", "a.h5", "strokes.tif", "--scene", "raw", *options).out
    assert "--scene" in run("train", "a.h5", "strokes.tif", "--scene", "x", *options, code=1).err
