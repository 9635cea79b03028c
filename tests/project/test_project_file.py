"""The project file: saved equals loaded, and anything else gets a clear refusal."""

import io
import json
import os
import random
import subprocess
import sys
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_fuzzyseg import Segmenter, io as files
from napari_fuzzyseg.project import (
    ProjectState,
    _format,
    add_class,
    picture_of,
    read_project,
    read_state,
    write_project,
)

FIXTURE = Path(__file__).with_name("data") / "format_1.fuzzyproj"
ODD_VALUES = [None, True, 0, -1, 1, 3, 2**31, 10**30, 0.5, 1e308, float("nan"), "", "YX", "CYX"]
ODD_VALUES += ["\0", "\ud800", "x" * 5000, [], [[]], [0, 0], [2**40, 2**40], {}, {"1": 2}]


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def edited(path, change):
    members = members_of(FIXTURE)
    change(header := json.loads(members["project.json"]))
    return packed(path, members | {"project.json": json.dumps(header)})


def test_a_project_of_format_1_gives_its_results():
    project, expected = read_project(FIXTURE), np.load(FIXTURE.with_name("format_1_expected.npz"))
    given = project.fit_arguments()
    assert given["class_names"] == {1: "Gefäß", 700: "=stroma"}
    assert given["mixtures"] == {60_000: {1: 0.7, 700: 0.3}}
    assert given["spacing"] == {"Y": 0.5, "X": 0.5} and project.settings["color_space"] == "oklab"
    np.testing.assert_array_equal(given["labels"][0], expected["strokes"])
    result = project.model.predict(*project.images[0])
    np.testing.assert_allclose(result.memberships, expected["memberships"], atol=1e-3)
    np.testing.assert_allclose(result.colors.astype(int), expected["colors"], atol=1)


def test_a_project_of_format_2_keeps_its_channels_places_and_strokes():
    state = read_state(path := FIXTURE.with_name("format_2.fuzzyproj"))
    assert json.loads(members_of(path)["project.json"])["format_version"] == 2
    shown, closed = state.pictures
    assert (shown.name, shown.active, closed.name, closed.active) == ("well A", 1, "well B", 0)
    parts = [(p.channel_names, p.channel, p.channel_count, p.color) for p in shown.parts]
    assert parts == [(["DAPI"], 0, 3, "#0000ff"), (["RFP"], 2, 3, "#ff8000")]
    assert shown.spacing == {"Y": 0.5, "X": 0.25}
    assert shown.calibration.position == {"Y": 70, "X": -30}
    assert shown.strokes.counts() == {1: 32, 700: 32, 60_000: 8}
    assert np.asarray(shown.strokes)[10, 15] == 60_000
    assert closed.strokes.counts() == {1: 3} and state.mixtures == {60_000: {1: 0.5, 700: 0.5}}

    project = read_project(path)
    model = Segmenter(**project.settings).fit(**project.fit_arguments())
    assert (model.random_state, model.color_space, model.features) == (7, "oklab", "filters")
    assert model.class_names_ == {1: "Gefäß", 700: "=stroma"}
    assert model.predict(*project.images[0]).labels[22, [2, 30]].compute().tolist() == [1, 700]


def test_saved_equals_loaded(tmp_path):
    write_project(tmp_path / "again.fuzzyproj", first := read_state(FIXTURE))
    again = read_state(tmp_path / "again.fuzzyproj")
    assert (again.brushes, again.settings) == (first.brushes, first.settings)
    assert again.pictures[0].frame == first.pictures[0].frame
    np.testing.assert_array_equal(again.pictures[0].strokes, first.pictures[0].strokes)
    results = [p.model.predict(p.pictures[0].data).memberships for p in (first, again)]
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("changed", [False, True])
def test_an_image_is_linked_unless_it_differs_from_its_file(tmp_path, changed):
    planes, path = np.arange(3 * 64 * 96, dtype="u2").reshape(3, 64, 96), tmp_path / "p.fuzzyproj"
    tifffile.imwrite(image := tmp_path / "A b.TIF", planes, photometric="minisblack")
    planes[0, 0, 0] += changed
    picture = picture_of(files.read_image(image, axes="CYX"), split=False)
    picture.parts[0].name, picture.parts[0].levels = "image", [planes]
    write_project(path, ProjectState([picture]))
    np.testing.assert_array_equal(read_project(path).images[0][0], planes)
    assert ("images/0/0.npy" in members_of(path)) == changed
    if not changed:
        image.unlink()
        with pytest.raises(ValueError, match=r"needs the image .*A b\.TIF"):
            read_project(path)
        assert read_project(path, {"image": planes}).images[0][0] is planes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h: h.update(format_version=3), "Upgrade"),
        (lambda h: h.update(images=h["images"] * 1001), "limit is 1,000"),
        (lambda h: h.update(brushes=h["brushes"] * 1000), "limit is 1,000"),
        (lambda h: h["images"][0].update(blocks=[[0, 0]] * 100_001), "limit is 100,000"),
        (lambda h: h["images"][0].update(blocks=[[5, 5]]), "outside its image"),
        (lambda h: h["images"][0]["layers"][0].update(shape=[2**30, 2**30, 3]), "plain array"),
        (lambda h: h["images"][0]["frame"].update(affine=np.ones((3, 3)).tolist()), "affine"),
        (lambda h: h["brushes"].pop(), "class is lost"),
    ],
)
def test_refusals_name_the_cause(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        read_project(edited(tmp_path / "p.fuzzyproj", change))


def test_huge_nested_and_pickled_content_is_refused_in_little_memory(tmp_path):
    with zipfile.ZipFile(huge := tmp_path / "huge", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("project.json", b" " * (_format.MAX_HEADER_BYTES + 1))
    np.save(pickled := io.BytesIO(), np.full((32, 48), None), allow_pickle=True)
    cases = {
        huge: "limit",
        packed(tmp_path / "deep", {"project.json": "[" * 100_000}): "damaged",
        packed(
            tmp_path / "pickle", members_of(FIXTURE) | {"strokes/0/0.npy": pickled.getvalue()}
        ): ("plain array"),
    }
    tracemalloc.start()
    for path, message in cases.items():
        with pytest.raises(ValueError, match=message):
            read_project(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2**20


def test_a_project_past_a_limit_leaves_the_previous_file(tmp_path):
    write_project(path := tmp_path / "p.fuzzyproj", project := read_state(FIXTURE))
    for k in range(1000, 2000):
        project.brushes[k] = project.brushes[1]
    with pytest.raises(ValueError, match="limit is 1,000"):
        write_project(path, project)
    assert len(read_state(path).brushes) == 3 and list(tmp_path.iterdir()) == [path]


def test_killing_a_save_leaves_the_previous_file_whole(tmp_path):
    """The child's image takes for ever to read, so that it is killed in the middle of the zip."""
    code = """
import sys, time
from napari_fuzzyseg.project import read_state, write_project
class Slow:
    def __init__(self, array): self.shape, self.dtype = array.shape, array.dtype
    def __array__(self, *_, **__): print("writing", flush=True); time.sleep(600)
project, other = read_state(sys.argv[1]), read_state(sys.argv[1]).pictures[0]
other.parts[0].levels = [Slow(other.data)]
project.pictures.append(other)
write_project(sys.argv[1], project)
"""
    (path := tmp_path / "p.fuzzyproj").write_bytes(FIXTURE.read_bytes())
    with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline().strip() == b"writing"
        finally:
            child.kill()
    assert path.read_bytes() == FIXTURE.read_bytes()
    assert list(tmp_path.glob("*.fuzzyproj")) == [path]


def slots(value):
    """Every (container, key) in parsed JSON."""
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def scrambled(content, dice):
    content = bytearray(content)
    for _ in range(dice.randint(1, 4)):
        at = dice.randrange(min(len(content), dice.choice([128, len(content)])) or 1)
        content[at : at + dice.choice([0, 1, 1, 1, 8, 10**6])] = dice.randbytes(
            dice.choice([0, 1, 1])
        )
    return bytes(content)


def mutate(path, members, dice):
    members, kind = dict(members), dice.random()
    if dice.random() < 0.8:
        del members["model.fuzzyseg"]  # It has a fuzzer of its own, and takes most of the time.
    name = dice.choice(sorted(members))
    if kind < 0.6:
        header = json.loads(members["project.json"])
        for holder, key in dice.sample(list(slots(header)), dice.choice([1, 1, 2, 3])):
            holder[key] = json.loads(json.dumps(dice.choice(ODD_VALUES)))
            if isinstance(holder, dict) and dice.random() < 0.1:
                del holder[key]
        members["project.json"] = json.dumps(header)
    elif kind < 0.8:
        members[name] = scrambled(members[name], dice)
    elif kind < 0.85:
        members[name] = members.pop(dice.choice(sorted(members)))
    packed(path, members)
    if kind >= 0.85:
        content = path.read_bytes()
        cut = dice.choice([0, len(content) - 300])  # The zip's directory is at its end.
        path.write_bytes(content[:cut] + scrambled(content[cut:], dice))


def test_fuzzed_projects_open_or_are_refused(tmp_path):
    cases, members, opened = int(os.environ.get("FUZZYSEG_FUZZ_CASES", 500)), members_of(FIXTURE), 0
    path = tmp_path / "p.fuzzyproj"
    for seed in range(cases):
        mutate(path, members, random.Random(seed))
        try:
            with warnings.catch_warnings(action="ignore"):
                project = read_state(path)
        except ValueError as error:
            assert str(path) in str(error), f"seed {seed}"
            continue
        opened += 1
        add_class(project := project.frozen())
        if seed % 5 == 0:  # What opens can be saved and opened again.
            write_project(path, project)
            assert read_state(path).brushes == project.brushes, f"seed {seed}"
    assert 0 < opened < cases and list(tmp_path.iterdir()) == [path]
