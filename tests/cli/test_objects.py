from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_fuzzyseg.objects import find_objects


def test_the_command_finds_what_python_finds(lab, run, trained):
    twice = np.tile(lab.bands(), 2)
    lab.save("b.tif", twice)
    printed = run("objects", "model", "a.tif", "b.tif", "--class", "Class 3", "-o", "out")
    names = [Path(line).name.replace("class_3_objects", "*") for line in printed.out.splitlines()]
    assert names == ["a_*.ome.tif", "b_*.ome.tif", "*.csv", "*_per_image.csv"]
    assert Path("out/class_3_objects_sheet.html").exists()
    own = find_objects(trained.predict(twice), 3)
    np.testing.assert_array_equal(tifffile.imread("out/b_class_3_objects.ome.tif"), own.labels)
    table = pd.read_csv("out/class_3_objects.csv")
    assert table.image.tolist() == ["a.tif", "b.tif", "b.tif"]
    assert table.area_um2.tolist()[1:] == (own.table().pixels / 4).tolist()


def test_options_that_leave_no_object_give_a_header(lab, run):
    for option in ["--exclude-edge"], ["--min-size", 300], ["--max-size", 200]:
        run("objects", "model", "a.tif", "--class", 3, "-o", "out", "--outputs", "table", *option)
        assert pd.read_csv("out/class_3_objects.csv").empty
    assert not list(Path("out").glob("*.html"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--class nuclei", "3 (class 3)"),
        ("--class 3 --boundary-class 3", "own boundary"),
        ("--class 3 --outputs colors", "geojson"),
        ("--class 3 --splitting 5", "0 to 1"),
        ("--class 3 --format png", "tiff or zarr"),
        ("--class 3 --scene 0 --all-scenes", "not both"),
        ("--class 3 --strokes gone.tif", "no strokes at gone.tif"),
    ],
)
def test_a_mistake_gets_one_message(lab, run, arguments, cause):
    printed = run("objects", "model", "a.tif", "-o", "out", *arguments.split(), code=1)
    (line,) = printed.err.splitlines()
    assert line.startswith("Error: ") and cause in line and not Path("out").exists()
