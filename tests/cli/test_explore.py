"""`fuzzyseg explore`, `fuzzyseg report`, and the page that both write."""

import base64
import io
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.cli import main
from napari_fuzzyseg.plots._views import VIEWS


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))
        self.images = {tag["alt"]: tag["src"] for name, tag in self.tags if name == "img"}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def scene():
    """Red, green and blue bands."""
    truth = np.tile(np.repeat([1, 2, 3], [60, 40, 20]), (96, 1))
    image = 60 + 140 * np.eye(3)[truth - 1] + np.random.default_rng(0).normal(0, 8, (96, 120, 3))
    strokes = truth * (np.arange(120) % 10 == 5)
    return SimpleNamespace(image=image.astype(np.uint8), truth=truth, strokes=strokes)


@pytest.fixture(scope="module")
def model(scene):
    classes = {1: '<img src=x onerror="alert(1)">', 2: r"$\nosuch{$ & more", 3: "_hidden\x07"}
    channels = ["<b>red", "$green^$", "blue"]
    return Segmenter().fit(scene.image, scene.strokes, class_names=classes, channel_names=channels)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, model, scene):
    monkeypatch.chdir(tmp_path)
    model.save("a&b.fuzzyseg")
    Image.fromarray(scene.image).save("bands.png")
    tifffile.imwrite("grey.tif", scene.image[..., 0])


def test_a_report_is_one_page_in_which_names_stay_text(model):
    assert main(["report", "a&b.fuzzyseg"]) == 0
    page = Page("a&b.html")
    for name in "a&b.fuzzyseg", "<b>red", *model.class_names_.values():
        assert name in page.text
    assert not {name for name, _ in page.tags} & {"script", "link", "a", "b"}
    assert not any("onerror" in tag for _, tag in page.tags)
    assert list(page.images) == [view.title for view in VIEWS]
    for source in page.images.values():
        png = base64.b64decode(source.removeprefix("data:image/png;base64,"), validate=True)
        assert Image.open(io.BytesIO(png)).width > 500


def test_a_report_shows_an_image_and_replaces_an_earlier_report(monkeypatch, scene):
    monkeypatch.setattr("napari_fuzzyseg.plots._report.VIEWS", VIEWS[:1])
    Segmenter("liram", weighting="fine").fit(scene.image, scene.strokes).save("plain")
    assert main(["report", "plain", "-o", "new/page.html"]) == 0
    assert "The image" not in Page("new/page.html").images
    assert main(["report", "plain", "-o", "new/page.html", "--image", "bands.png"]) == 0
    assert {"The image", "Unlike anything painted"} < set(Page("new/page.html").images)


def test_explore_writes_regions_colours_a_model_and_a_page(scene, capsys, monkeypatch):
    monkeypatch.setattr("napari_fuzzyseg.plots._report.VIEWS", [])
    assert main(["explore", "bands.png", "--regions", "3", "-o", "out", "--report"]) == 0
    assert "region 3" in capsys.readouterr().out
    labels = tifffile.imread("out/bands_explored_labels.ome.tif")
    assert np.mean(labels == scene.truth) > 0.95
    assert tifffile.imread("out/bands_explored_colors.ome.tif").shape == (96, 120, 3)
    again = Segmenter.load("out/bands_explored.fuzzyseg").predict(scene.image)
    np.testing.assert_array_equal(again.labels, labels)
    assert "Pixels by class" in Page("out/bands_explored.html").images


def test_two_images_of_one_name_keep_their_own_results():
    Path("other").mkdir()
    Path("other/grey.tif").write_bytes(Path("grey.tif").read_bytes())
    for path in "grey.tif", "other/grey.tif", "grey.tif":
        assert main(["explore", path]) == 0
    assert len(list(Path("fuzzyseg-explore").glob("*.fuzzyseg"))) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("report missing", "no model file"),
        ("report bands.png", "not a fuzzyseg model"),
        ("report a&b.fuzzyseg -o a&b.fuzzyseg", "left alone"),
        ("report a&b.fuzzyseg -o .", "folder"),
        ("report a&b.fuzzyseg --axes YX", "--image"),
        ("report a&b.fuzzyseg --image grey.tif", "channel"),
        ("explore missing.tif", "missing.tif"),
        ("explore bands.png --method liram", "fuzzy-graph"),
        ("explore bands.png --regions 99", "At most"),
        ("explore bands.png --format gif", "tiff"),
        ("explore bands.png -o grey.tif", "is a file"),
    ],
)
def test_a_mistake_is_one_message_and_changes_nothing(arguments, words, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(arguments.split()) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
