"""Models that a release stored still open, whole. Never regenerate these files."""

from pathlib import Path

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter, plots
from napari_fuzzyseg.project import read_project

FOLDER = Path(__file__).with_name("format_1")


@pytest.mark.parametrize(
    ("name", "method"), [("planes", "flsom"), ("bands", "local-liram"), ("volume", "gcs")]
)
def test_a_model_of_format_1_gives_its_stored_results(name, method):
    model, expected = Segmenter.load(FOLDER / f"{name}.fuzzyseg"), np.load(FOLDER / f"{name}.npz")
    assert model.method == method
    assert model.class_names_ == {2: "wall", 7: "Zelle ü", 700: "=1+1"}
    assert model.class_colors_ == {2: "#0072b2", 7: "#e69f00", 700: "#009e73"}
    result = model.predict(expected["image"])
    np.testing.assert_allclose(result.memberships, expected["memberships"], atol=2e-3)
    np.testing.assert_allclose(result.colors.astype(int), expected["colors"], atol=1)
    assert (result.labels.compute() == expected["labels"]).mean() > 0.998
    assert plots.plot_map(model, "image").axes


STORED = np.load(FOLDER / "methods" / "results.npz")


@pytest.mark.parametrize("name", sorted(p.stem for p in FOLDER.glob("methods/*.fuzzyseg")))
def test_every_method_of_format_1_predicts_what_it_did_also_when_saved_again(name, tmp_path):
    image = STORED[f"image_{name[-2:]}"]
    Segmenter.load(FOLDER / "methods" / f"{name}.fuzzyseg").save(tmp_path / "again.fuzzyseg")
    for path in FOLDER / "methods" / f"{name}.fuzzyseg", tmp_path / "again.fuzzyseg":
        model = Segmenter.load(path)
        result = model.predict(image)
        np.testing.assert_allclose(result.memberships, STORED[f"{name}_memberships"], atol=2e-3)
        np.testing.assert_allclose(result.colors.astype(int), STORED[f"{name}_colors"], atol=1)
    brighter = image * np.float32(3) + 9
    adapted = model.adapted_to(brighter).predict(brighter).labels.compute()
    assert (adapted == STORED[f"{name}_adapted"]).mean() > 0.99


def test_a_project_of_format_1_keeps_its_volume_strokes_and_model():
    project = read_project(FOLDER / "methods" / "volume.fuzzyproj")
    given = project.fit_arguments()
    assert given["spacing"] == {"Z": 1.5, "Y": 0.5, "X": 0.5}
    assert given["class_names"] == {2: "wall", 7: "lumen", 700: "edge"}
    np.testing.assert_array_equal(given["labels"][0], STORED["project_strokes"])
    memberships = project.model.predict(*project.images[0]).memberships
    np.testing.assert_allclose(memberships, STORED["project_memberships"], atol=2e-3)
