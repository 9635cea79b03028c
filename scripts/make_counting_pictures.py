"""Makes the pictures of docs/counting-cells.md in a real window, on nuclei that it draws itself.

xvfb-run -a -s '-screen 0 1366x768x24' python scripts/make_counting_pictures.py
"""

import os
import runpy
import tempfile
from pathlib import Path

import napari
import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter
from skimage.draw import ellipse

from napari_fuzzyseg.widgets.batch import FolderPanel
from napari_fuzzyseg.widgets.controls import show_dock
from napari_fuzzyseg.widgets.measure import MeasurePanel

ROOT = Path(__file__).parents[1]
WINDOW_SIZE, SIDE, PIXEL_SIZE = (1366, 740), 384, 0.5
# The nuclei and their brightness in each file. The dim one is to lead the contact sheet.
WELLS = {"A1": (70, 130), "A2": (45, 125), "A3": (90, 135), "B1": (60, 55), "B2": (30, 120)}


def nuclei(count: int, brightness: float) -> tuple[np.ndarray, np.ndarray]:
    """An image in which some touch, and their centres."""
    random, centres = np.random.default_rng(count), np.empty((0, 2))
    while len(centres) < count:
        centre = random.uniform(8, SIDE - 8, 2)
        if (np.linalg.norm(centres - centre, axis=1) > 21).all():
            centres = np.vstack([centres, centre])
    image = np.zeros((SIDE, SIDE))
    for y, x in centres:
        radii = random.normal(10, 1.2) * np.array([1.15, 0.9])
        inside = ellipse(y, x, *radii, image.shape, random.uniform(0, np.pi))
        image[inside] = brightness * random.uniform(0.8, 1.2)
    image *= 1 + 0.8 * gaussian_filter(random.normal(size=image.shape), 1.5)
    return random.poisson(gaussian_filter(image, 1.2) + 15).clip(0, 255).astype(np.uint8), centres


def write_plate(folder: Path) -> None:
    folder.mkdir()
    metadata = {"axes": "YX", "PhysicalSizeX": PIXEL_SIZE, "PhysicalSizeY": PIXEL_SIZE}
    for name, well in WELLS.items():
        tifffile.imwrite(folder / f"{name}.ome.tif", nuclei(*well)[0], metadata=metadata)


def strokes() -> list[tuple[int, np.ndarray]]:
    """Across five nuclei of the first well, and on the background close to others."""
    image, centres = nuclei(*WELLS["A1"])
    inner = centres[(np.abs(centres - SIDE / 2) < SIDE / 2 - 30).all(axis=1)]
    beside = [
        np.array([(y + 16, x - 14), (y + 16, x + 14)])
        for y, x in inner.astype(int)
        if image[y + 14 : y + 19, x - 16 : x + 17].max() < 45
    ]
    across = [np.array([(y, x - 7), (y, x + 7)]) for y, x in inner[:5]]
    return [(1, path) for path in beside[:6]] + [(2, path) for path in across]


def main(folder: Path) -> None:
    write_plate(folder)
    viewer = napari.Viewer()
    viewer.theme = "dark"
    hand = runpy.run_path(str(ROOT / "tests/widgets/driver.py"))["Driver"](viewer)
    hand.window.resize(*WINDOW_SIZE)
    hand.pause(1)

    def shoot(name: str) -> None:
        """The canvas and the panel."""
        hand.pause(0.5)
        window, canvas = hand.window, hand.canvas
        area = canvas.rect().translated(canvas.mapTo(window, canvas.rect().topLeft()))
        area.setRight(window.width() - 1)
        window.grab(area).save(str(ROOT / "docs" / "images" / f"counting-{name}.jpg"), quality=80)

    hand.open(folder / "A1.ome.tif")
    for class_id, name in enumerate(("background", "nuclei"), 1):
        hand.session.strokes.restyle(class_id, name=name)
    hand.bench.strokes.layer.brush_size = 3
    for class_id, path in strokes():
        hand.paint(class_id, *path)
    hand.settle()
    shoot("strokes")

    measure = show_dock(viewer, "Measure")
    assert isinstance(measure, MeasurePanel)
    hand.pause(0.5)
    measure.start.click()
    hand.until(lambda: not measure.measuring.busy)
    hand.settle()
    hand.drag(strokes()[-1][1].mean(axis=0))
    shoot("objects")

    run = show_dock(viewer, "Folder")
    assert isinstance(run, FolderPanel)
    hand.pause(0.5)
    run.start.click()
    hand.until(lambda: not run.run.busy)
    hand.pause(0.5)
    run.sheet.picked.emit(run.sheet.outcomes[0])
    hand.settle()
    show_dock(viewer, "Folder")
    for box in run.form.source, run.form.destination:  # without the temporary folder's name
        box.setText(Path(box.text()).relative_to(folder.parent).as_posix())
    shoot("folder")
    hand.bench.close()
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        os.environ["FUZZYSEG_AUTOSAVE"] = str(Path(temporary) / "autosave")
        main(Path(temporary) / "plate 1")
