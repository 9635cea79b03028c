"""Makes the pictures in docs/images by painting on the real sample in a real window.

xvfb-run -a -s '-screen 0 1600x1000x24' python scripts/make_screenshots.py
"""

import io
import os
import runpy
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import napari
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw
from qtpy.QtCore import QBuffer
from qtpy.QtWidgets import QWidget
from skimage.measure import label, regionprops
from superqt import QCollapsible

from napari_fuzzyseg import sample_data

if TYPE_CHECKING:
    from tests.widgets.driver import Driver

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs" / "images"
WINDOW_SIZE, ANIMATION_WIDTH, STEP_WIDTH = (1366, 740), 760, 900


def grab(widget: QWidget) -> Image.Image:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    widget.grab().save(buffer, "PNG")
    return Image.open(io.BytesIO(bytes(buffer.data()))).convert("RGB")


def narrowed(picture: Image.Image, width: int) -> Image.Image:
    height = round(picture.height * width / picture.width)
    return picture.resize((width, height), Image.Resampling.LANCZOS)


def save(picture: Image.Image, name: str) -> None:
    options = {"quality": 88} if name.endswith(".jpg") else {}
    picture.save(FOLDER / name, optimize=True, **options)


def paths_of(strokes: np.ndarray, class_id: int) -> list[np.ndarray]:
    """A few points along each of a class's strokes, the longest stroke first."""
    paths = []
    for stroke in sorted(regionprops(label(strokes == class_id)), key=lambda s: -s.area):
        centred = stroke.coords - stroke.coords.mean(axis=0)
        ordered = stroke.coords[np.argsort(centred @ np.linalg.svd(centred, False)[2][0])]
        parts = np.array_split(ordered, min(12, len(ordered)))[::2]
        paths.append(np.array([part.mean(axis=0) for part in parts]))
    return paths


class Film:
    """Frames of the canvas and the panel. It shows each result, and not the wait for it."""

    def __init__(self, hand: "Driver") -> None:
        self.hand = hand
        self.frames: list[tuple[Image.Image, int]] = []

    def view(self) -> Image.Image:
        window, canvas = self.hand.window, self.hand.canvas
        corner = canvas.mapTo(window, canvas.rect().topLeft())
        return grab(window).crop(
            (corner.x(), corner.y(), window.width(), corner.y() + canvas.height())
        )

    def shoot(self, milliseconds: int, pointer: ArrayLike | None = None) -> None:
        picture = self.view()
        if pointer is not None:
            place = self.hand.on_canvas(*pointer)
            ImageDraw.Draw(picture).circle((place.x(), place.y()), 9, outline="black", width=3)
        self.frames.append((narrowed(picture, ANIMATION_WIDTH), milliseconds))

    def paint(self, class_id: int, path: np.ndarray) -> None:
        self.hand.press(class_id)
        points = iter(path[1:])
        self.hand.drag(*path, on_move=lambda: self.shoot(70, next(points)))
        self.hand.settle()
        self.hand.hover(*path[-1])
        self.shoot(900)

    def save(self, name: str) -> None:
        pictures, times = zip(*self.frames, strict=True)
        # With one palette and no dithering, a frame stores only the pixels that changed.
        sheet = Image.fromarray(np.vstack([np.asarray(picture)[::2] for picture in pictures]))
        palette = sheet.quantize(127, Image.Quantize.MEDIANCUT, kmeans=2)
        first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
        first.save(FOLDER / name, save_all=True, append_images=rest, duration=times, loop=0)


def first_segmentation(hand: "Driver") -> None:
    sample, film = sample_data.immunohistochemistry(), Film(hand)
    hand.viewer.add_image(sample.image, name=sample.name)
    hand.settle()
    hand.viewer.reset_view()
    hand.bench.strokes.layer.brush_size = 5
    for k, name in sample.class_names.items():
        if k not in hand.session.strokes.brushes:
            hand.panel.classes.add.click()
        hand.session.strokes.restyle(k, name=name, color=sample.class_colors[k])
    hand.press(1)
    hand.settle()
    film.shoot(900)
    save(narrowed(film.view(), STEP_WIDTH), "first-image.jpg")
    paths = {k: paths_of(sample.strokes, k) for k in sample.class_names}
    film.paint(1, paths[1][0])
    film.paint(3, paths[3][0])
    save(narrowed(film.view(), STEP_WIDTH), "first-strokes.jpg")
    for k, number in (4, 0), (2, 0), (1, 1):
        film.paint(k, paths[k][number])
    for k, strokes in paths.items():
        for path in strokes[1 + (k == 1) :]:
            hand.paint(k, *path)
    hand.settle()
    for row in range(280, 345, 8):
        hand.hover(row, 262)
        film.shoot(220, (row, 262))
    film.shoot(1500)
    film.save("workbench.gif")
    doubt = (
        hand.session.training.segmenter.predict(sample.image).memberships[1:3].min(axis=0).compute()
    )
    hand.hover(*np.unravel_index(doubt.argmax(), doubt.shape))
    save(grab(hand.window), "workbench.png")
    hand.session.results.choose("uncertainty")
    hand.panel.result.where_next.click()
    hand.settle()
    save(narrowed(film.view(), STEP_WIDTH), "first-where-next.jpg")


def open_afresh(hand: "Driver", sample: str, theme: str) -> None:
    hand.viewer.layers.clear()
    hand.panel.export.new.click()
    hand.session.results.choose("colors")
    hand.viewer.theme = theme
    hand.viewer.open_sample("napari-fuzzyseg", sample)
    hand.settle()
    hand.panel.discard.click()
    hand.viewer.reset_view()


def explore(hand: "Driver") -> None:
    open_afresh(hand, "immunohistochemistry", "dark")
    _, panel = hand.viewer.window.add_plugin_dock_widget("napari-fuzzyseg", "Explore")
    hand.pause(1)
    hand.viewer.reset_view()
    panel.explore_button.click()
    for _ in "the model", "its plot":
        hand.pause(1)
        hand.until(lambda: not panel.explorer.busy)
    hand.pause(1)
    save(narrowed(Film(hand).view(), STEP_WIDTH), "explore.jpg")


def mixtures(hand: "Driver") -> None:
    open_afresh(hand, "synthetic_grain", "light")
    box = hand.panel.classes
    box.findChild(QCollapsible).expand(animate=False)
    box.first.setCurrentText("outer pericarp")
    box.second.setCurrentText("inner pericarp")
    shares = sample_data.synthetic_grain().memberships
    hand.hover(*np.argwhere((shares[2] > 0.6) & (shares[3] > 0.3))[0])
    hand.settle()
    save(narrowed(Film(hand).view(), STEP_WIDTH), "mixtures.jpg")


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    viewer = napari.Viewer()
    hand = runpy.run_path(str(ROOT / "tests/widgets/driver.py"))["Driver"](viewer)
    hand.window.resize(*WINDOW_SIZE)
    viewer.theme = "dark"
    hand.pause(1)
    first_segmentation(hand)
    mixtures(hand)
    explore(hand)
    hand.bench.close()
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as autosaves:
        os.environ["FUZZYSEG_AUTOSAVE"] = autosaves
        main()
