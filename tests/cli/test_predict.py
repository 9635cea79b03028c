import hashlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import ome_types
import pandas as pd
import pytest
import tifffile
import zarr
from PIL import Image

from napari_fuzzyseg.cli import _machines
from napari_fuzzyseg.io import read_record


def written(folder="out"):
    return sorted(
        path.name.removesuffix("_labels.ome.tif") for path in Path(folder).glob("*_labels*")
    )


def accuracy(lab, stem):
    return (tifffile.imread(f"out/{stem}_labels.ome.tif") == lab.truth).mean()


def test_the_default_outputs_and_their_record(lab, run, trained):
    printed = run("predict", "model", "a.tif", "-o", "out")
    labels, colors = map(Path, printed.out.splitlines())
    assert (labels.name, colors.name, printed.err) == ("a_labels.ome.tif", "a_colors.ome.tif", "")
    np.testing.assert_array_equal(tifffile.imread(colors), trained.predict(lab.bands()).colors)
    record = read_record(labels)
    assert record["model_sha256"] == hashlib.sha256(Path("model").read_bytes()).hexdigest()
    assert (record["method"], record["source"]) == ("liram", str(Path("a.tif").resolve()))


def test_a_time_lapse_comes_back_as_time(lab, run):
    frames = np.stack([lab.bands(seed=n) for n in range(3)])
    metadata = {"axes": "TCYX", "unit": "um", "finterval": 12.5}
    tifffile.imwrite("movie.tif", frames, imagej=True, resolution=(2, 2), metadata=metadata)
    run("predict", "model", "movie.tif", "-o", "out")
    pixels = ome_types.from_tiff("out/movie_labels.ome.tif").images[0].pixels
    assert (pixels.size_t, pixels.size_z, pixels.size_c) == (3, 1, 1)
    assert (pixels.physical_size_x, pixels.time_increment) == (0.5, 12.5)
    run("predict", "model", "movie.tif", "-o", "out", "--format", "zarr", "--spacing", "T=4")
    (scales,) = zarr.open_group("out/movie_labels.ome.zarr").attrs["ome"]["multiscales"]
    assert scales["axes"][0] == {"name": "t", "type": "time", "unit": "second"}
    assert scales["datasets"][0]["coordinateTransformations"][0]["scale"] == [4, 0.5, 0.5]


def test_another_bit_depth_is_named_and_adapted_to(lab, run):
    lab.save("deep.tif", lab.bands().astype(np.uint16) * 257)
    lab.save("dim.tif", lab.bands().astype(np.uint16) * 9)
    warnings = run("predict", "model", "d*.tif", "-o", "out").err.splitlines()
    assert [line.split(": ")[1] for line in warnings] == ["deep.tif", "dim.tif"]
    assert all("uint8" in line and "uint16" in line and "--adapt" in line for line in warnings)
    assert accuracy(lab, "deep") < 0.8
    assert not run("predict", "model", "d*.tif", "-o", "out", "--adapt").err
    assert min(accuracy(lab, "deep"), accuracy(lab, "dim")) > 0.95


def test_another_pixel_size_is_named_and_adapted_to(lab, run):
    lab.save("fine.tif", lab.bands().repeat(2, 1).repeat(2, 2), size=0.25)
    warning = run("predict", "model", "fine.tif", "-o", "out").err
    assert "0.5" in warning and "0.25" in warning and "--adapt" in warning
    assert not run("predict", "model", "fine.tif", "-o", "out", "--adapt").err
    assert (tifffile.imread("out/fine_labels.ome.tif")[::2, ::2] == lab.truth).mean() > 0.95


def test_unclassified_pixels_are_counted(lab, run):
    holed = lab.bands().astype(np.float32)
    holed[0, :3, :4], holed[1, 0, :5] = np.nan, np.inf
    lab.save("holed.tif", holed)
    assert "13 pixels are NaN or infinite" in run("predict", "model", "holed.tif", "-o", "out").err
    assert (tifffile.imread("out/holed_labels.ome.tif") == 0).sum() == 13


def test_files_folders_and_patterns(lab, run):
    for name in "in/b.TIF", "in/deeper/c.tif", "[1] x/d [2].tif", "p/q/e.ome.tiff", "~$f.tif":
        lab.save(name)
    for name in "notes.txt", "._b.TIF":
        Path("in", name).write_text("no image")
    run(
        "predict",
        "model",
        "in",
        "[1] x/*.tif",
        "p/**/*",
        "a.tif",
        "./a.tif",
        "~$f.tif",
        "-o",
        "out",
    )
    assert written() == ["a", "b", "d [2]", "e", "~$f"]


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such names.")
@pytest.mark.parametrize("format", ["tiff", "zarr"])
def test_names_in_a_legacy_code_page_or_with_control_characters(lab, run, format):
    name = os.fsdecode(b"in/gr\xf6\xdfe \x1b[2J.tif")
    lab.save(name)
    for _ in range(2):
        assert "\x1b" not in run("predict", "model", "in", "-o", "out", "--format", format).out
    sources = [read_record(path)["source"] for path in Path("out").iterdir()]
    assert sources == [str(Path(name).resolve())] * 2


def test_a_zarr_folder_is_one_image(lab, run):
    group = zarr.open_group("in/z.ome.zarr", mode="w", zarr_format=2)
    group.create_array("0", data=lab.bands())
    axes = [{"name": "c", "type": "channel"}, *({"name": n, "type": "space"} for n in "yx")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 1]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    run("predict", "model", "in", "in/z.ome.zarr/", "-o", "out")
    assert written() == ["z"] and accuracy(lab, "z") > 0.95


def test_bad_files_are_reported_and_the_others_finish(lab, run):
    Path("1 [bold].tif").write_text("no image")
    Path("2.tif").write_bytes(Path("a.tif").read_bytes()[:900])
    lab.save("3.tif", lab.bands(5))
    Path("empty").mkdir()
    images = "1 [bold].tif", "2.tif", "3.tif", "4.tif", "empty", "a.tif"
    *errors, total = run("predict", "model", *images, "-o", "out", code=1).err.splitlines()
    assert [line.split(": ")[1] for line in errors] == list(images[:5])
    assert total == "5 of 6 images failed." and written() == ["a"]


def test_images_of_one_name_get_their_own_results(lab, run):
    names = ["x/s.tif", "y/S.tif", "x_s.tif", "t.tif", "t.tiff", "1/raw/u.tif", "2/raw/u.tif"]
    for name in names:
        lab.save(name)
    for _ in range(2):
        run("predict", "model", *names, "-o", "out")
        sources = {read_record(path)["source"] for path in Path("out").glob("*_labels*")}
        assert sources == {str(Path(name).resolve()) for name in names}
        assert len(written()) == len(names)
    assert {"y_S", "x_s", "t_tif", "t_tiff", "1_raw_u", "2_raw_u"} < set(written())


def test_a_later_run_keeps_the_result_of_a_namesake(lab, run):
    lab.save("day2/a.tif")
    for name in "a.tif", "day2/a.tif", "day2/a.tif", "a.tif":
        run("predict", "model", name, "-o", "out")
    assert written() == ["a", "day2_a"]


def test_scenes_do_not_collide(lab, run):
    with tifffile.TiffWriter("two.ome.tif") as tiff:
        for image in lab.bands(), lab.bands()[..., ::-1]:
            tiff.write(image, metadata={"axes": "CYX"})
    for scene in 0, 1:
        run("predict", "model", "two.ome.tif", "-o", "out", "--scene", scene)
    assert accuracy(lab, "two_scene-0") > 0.95 and accuracy(lab, "two_scene-1") < 0.5


def test_results_beside_their_images_are_not_taken_for_images(lab, run):
    lab.save("in/b.tif")
    for _ in range(2):
        run("predict", "model", "in", "-o", "in")
    assert len(list(Path("in").iterdir())) == 3


def test_an_input_is_never_overwritten(lab, run):
    lab.save("a_labels.ome.tif")
    before = Path("a_labels.ome.tif").read_bytes()
    printed = run("predict", "model", "a.tif", "a_labels.ome.tif", "-o", ".", code=1)
    assert "overwrite an input" in printed.err and Path("a_labels.ome.tif").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing a.tif -o out", "no model file"),
        ("a.tif model -o out", "a.tif"),
        ("model *.png -o out", "no image matches"),
        ("model a.tif -o a.tif", "is a file"),
        ("model a.tif -o out --format png", "tiff or zarr"),
        ("model a.tif -o out --outputs labels,[red]", "[red]"),
        ("model a.tif -o out --scheduler gone.json", "no scheduler file"),
        ("model a.tif -o out --axes YX", "YX"),
        ("model a.tif -o out --scene 3", "scene"),
        ("model a.tif -o out --spacing Q=1", "Z=2"),
        ("model a.tif -o out --spacing X=nan", "Z=2"),
    ],
)
def test_a_mistake_gets_one_message(lab, run, arguments, cause):
    (line,) = run("predict", *arguments.split(), code=1).err.splitlines()
    assert line.startswith("Error: ") and cause in line and not Path("out").exists()


def test_a_scheduler_that_does_not_answer(lab, run, monkeypatch):
    monkeypatch.setattr(_machines, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, so that nothing else can listen there
        address = "tcp://{}:{}".format(*ours.getsockname())
        printed = run("predict", "model", "a.tif", "-o", "out", "--scheduler", address, code=1)
    (line,) = printed.err.splitlines()
    assert address in line and "dask scheduler" in line


def test_the_bar_shows_brackets_as_text(lab, run, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    lab.save("[bold]x.tif")
    printed = run("predict", "model", "[bold]x.tif", "-o", "out")
    assert "[bold]x.tif" in printed.err and "100%" in printed.err


def test_it_loads_nothing_that_it_does_not_need(lab, run):
    script = "import sys; from napari_fuzzyseg.cli import main; main(); print(*sys.modules)"

    def loaded(*arguments):
        command = [sys.executable, "-c", script, *arguments]
        return set(subprocess.check_output(command, text=True).split())

    assert not loaded("--help") & {"numpy", "numba", "dask"}
    heavy = {"sklearn", "distributed", "matplotlib", "napari", "qtpy", "zarr", "skimage", "pandas"}
    heavy |= {"rich", "xarray", "ome_types", "h5py", "scipy.ndimage", "scipy.spatial", "torch"}
    heavy |= {"scipy.stats", "nibabel", "nd2", "liffile", "mrcfile", "roifile", "transformers"}
    run("predict", "model", "a.tif", "-o", "first")  # It may have to compile.
    assert not loaded("predict", "model", "a.tif", "-o", "out") & {*heavy, "PIL", "numba", "scipy"}
    assert written() == ["a"]
    Image.fromarray(lab.bands(1)[0]).save("b.png")
    run("train", "b.png", "strokes.tif", "-o", "grey")
    words = "predict", "grey", "b.png", "-o", "zarr", "--format", "zarr", "--sheet"
    assert loaded(*words) & heavy == {"zarr"}


def test_training_compiles_all_that_predicting_needs(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    script = "import sys; from napari_fuzzyseg.cli import main; print(main(), *sys.modules)"
    for words in "train a.tif strokes.tif -o fresh", "predict fresh a.tif -o out":
        printed = subprocess.check_output([sys.executable, "-c", script, *words.split()], text=True)
    assert written() == ["a"] and "numba" not in printed.split()


def test_one_table_for_a_batch(lab, run):
    lab.save("b.tif", size=0.51)
    run("measure", "model", "a.tif", "b.tif", "missing.tif", "-o", "t/areas.csv", code=1)
    table = pd.read_csv("t/areas.csv")
    assert table["class"].tolist() == ["'=1+1", "[/red]", "class 3"] * 2
    areas = table.groupby("image").area_um2.sum().to_dict()
    assert areas == pytest.approx({"a.tif": 48 * 60 * 0.25, "b.tif": 48 * 60 * 0.51**2})


def test_objects_beside_each_image(lab, run):
    for stem, cells in ("b", lab.truth * 10), ("c", lab.truth == 2):
        lab.save(f"in/{stem}.tif")
        tifffile.imwrite(f"in/{stem}_cells.tif", cells.astype(np.uint16))
    run("measure", "model", "in", "--objects", "{folder}/{stem}_cells.tif", "-o", "cells.csv")
    major = pd.read_csv("cells.csv").query("share > 0.9")
    assert major[["object", "class_id"]].to_numpy().tolist() == [[10, 1], [20, 2], [30, 3], [1, 2]]
    assert "CSV" in run("measure", "model", "a.tif", "-o", "a.tif", code=1).err


def outline(name, left, right):
    ring = [[left, 10], [right, 10], [right, 20], [left, 20], [left, 10]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {"classification": {"name": name}},
    }


def test_strokes_are_honoured_by_their_class_names(lab, run, trained):
    Path("s.geojson").write_text(json.dumps([outline("CLASS 3", 5, 12), outline("=1+1", 45, 52)]))
    run("predict", "model", "a.tif", "-o", "out", "--strokes", "s.geojson")
    strokes = np.zeros_like(lab.strokes)
    strokes[10:20, 5:12], strokes[10:20, 45:52] = 3, 1
    labels = tifffile.imread("out/a_labels.ome.tif")
    np.testing.assert_array_equal(labels, trained.predict(lab.bands(), strokes=strokes).labels)
    assert (labels == strokes)[strokes > 0].mean() > 0.9
    lab.save("in/b.tif"), lab.save("in/c.tif"), tifffile.imwrite("in/c_strokes.tif", strokes)
    printed = run("predict", "model", "in", "-o", "out", "--strokes", "{folder}/{stem}_strokes.tif")
    assert "1 of 2 images" in printed.err and written() == ["a", "b", "c"]
    np.testing.assert_array_equal(tifffile.imread("out/c_labels.ome.tif"), labels)
    assert accuracy(lab, "b") > 0.95


def test_strokes_that_do_not_fit_get_one_message(lab, run):
    Path("s.geojson").write_text(json.dumps([outline("fat", 5, 12)]))
    tifffile.imwrite("small.tif", lab.strokes[:20])
    tifffile.imwrite("other.tif", lab.strokes * 3)
    lab.save("b.tif")
    for arguments, cause in [
        ("a.tif --strokes s.geojson", "'fat', which the model lacks"),
        ("a.tif --strokes small.tif", "(48, 60)"),
        ("a.tif --strokes other.tif", "6"),
        ("a.tif b.tif --strokes strokes.tif", "{stem}"),
    ]:
        (line,) = run("predict", "model", *arguments.split(), "-o", "out", code=1).err.splitlines()
        assert cause in line and not written()


def test_a_sheet_is_for_several_images_or_on_request(lab, run):
    lab.save("b.tif")
    for folder, *arguments in (
        ("1", "a.tif"),
        ("2", "?.tif"),
        ("3", "a.tif", "--sheet"),
        ("4", "?.tif", "--no-sheet"),
    ):
        run("predict", "model", *arguments, "-o", folder)
    assert sorted(path.parent.name for path in Path().glob("*/results_sheet.html")) == ["2", "3"]
    assert len(list(Path("1").iterdir())) == 2
