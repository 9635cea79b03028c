import shutil
from pathlib import Path


def facts(printed):
    return {line[:12].strip(): line[12:] for line in printed.out.splitlines()}


def test_an_image(lab, run):
    plane = {"PositionX": 20.5, "PositionXUnit": "µm"}
    lab.save("b.tif", Channel={"Name": ["DAPI", "GFP"]}, Plane=[plane] * 2)
    shown = facts(run("info", "b.tif"))
    assert (shown["Shape"], shown["Channels"]) == ("C 2, Y 48, X 60", "2 (DAPI, GFP)")
    assert shown["Pixel size"] == "Y 0.5, X 0.5 micrometres" and "Time step" not in shown
    assert shown["Position"] == "X 20.5 micrometres"


def test_a_model(lab, run):
    shown = facts(run("info", "model"))
    assert (shown["Features"], shown["Weighting"]) == ("filters", "fine")
    assert shown["Class 2"].endswith("[/red]")
    Path("cut.fuzzyseg").write_bytes(Path("model").read_bytes()[:99])
    assert "model" in run("info", "cut.fuzzyseg", code=1).err


def test_a_model_that_explored_without_strokes(run):
    stored = Path(__file__).parents[1] / "release/format_1/methods/explored_2d.fuzzyseg"
    assert facts(run("info", stored))["Features"] == "filters"


def test_an_ilastik_project_with_its_image_inside(lab, run, data_folder):
    shutil.copy(data_folder / "formats" / "pc.ilp", "a.ilp")
    shown = facts(run("info", "a.ilp"))
    assert shown["Class 1"] == "#ffe119  Label 1" and "1,132 painted pixels" in shown["Image"]
    assert "inside the project, as --scene 0" in shown["Image"]
    assert facts(run("info", "a.ilp", "--scene", 0))["Shape"] == "Y 1024, X 1344"
