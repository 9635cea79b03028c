"""Models that a release stored still open, whole. Never regenerate these files."""

from pathlib import Path

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter, plots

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
