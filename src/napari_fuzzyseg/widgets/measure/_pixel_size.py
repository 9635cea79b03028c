"""The pixel size of the image in view. What is typed goes to its layers, which the rest follows."""

from collections.abc import Mapping
from functools import partial

from napari.layers import Image
from qtpy.QtWidgets import QWidget

from napari_fuzzyseg._workbench import frame_with_size
from napari_fuzzyseg.project import Picture

from ..controls import label, listen, row, stack
from ..layers import frame_of, part_of
from ..viewer import Workbench
from ._options import NumberBox


class PixelSizeBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._images = bench, bench.session.images
        self.width_box = NumberBox("unknown", "The width and height of a pixel, in micrometres.")
        self.depth_box = NumberBox("unknown", "From one plane to the next, in micrometres.")
        self._depth, unit = row(label("z"), self.depth_box), label("µm")
        stack(self, row(label("Pixel size"), self.width_box, self._depth, unit, stretch=unit))
        self.width_box.valueChanged.connect(partial(self._resize, "YX"))
        self.depth_box.valueChanged.connect(partial(self._resize, "Z"))
        listen(self, self._show, self._images.switched)
        self._show()

    def pass_on(self) -> None:
        for box in self.width_box, self.depth_box:
            box.interpretText()

    def _show(self) -> None:
        picture = self._images.current
        spacing = {} if picture is None else picture.spacing
        self.width_box.display(spacing.get("X"))
        self.depth_box.display(spacing.get("Z"))
        self._depth.setVisible(picture is not None and "Z" in picture.layer_axes)
        self.setEnabled(picture is not None)

    def _resize(self, axes: str, size: float) -> None:
        set_pixel_size(self._bench, dict.fromkeys(axes, size or None))


def set_pixel_size(bench: Workbench, sizes: Mapping[str, float | None]) -> None:
    """Of the image in view, in micrometres by axis."""
    if (picture := bench.session.images.current) is None:
        return
    bench.strokes.commit()
    frame = frame_with_size(picture, sizes)
    if frame != picture.frame:
        for layer in _layers_of(bench, picture):
            layer.units, layer.scale = frame.units, frame.scale
        bench.images.review()
        bench.viewer.reset_view()


def _layers_of(bench: Workbench, picture: Picture) -> list[Image]:
    """With those of its channels that the model leaves out, which must stay on top of the rest."""
    sources, first = bench.images.sources, picture.parts[0]
    taken = [layer for other in bench.session.images.all for layer in sources.of(other)]

    def is_left_out(layer: Image) -> bool:
        part = part_of(layer)
        alike = (part.path, part.scene, part.shape) == (first.path, first.scene, first.shape)
        return alike and layer not in taken and frame_of(layer) == picture.frame

    return [*sources.of(picture), *filter(is_left_out, sources.all())]
