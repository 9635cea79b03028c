"""The choice of a Shapes layer, whose shapes become the regions that are measured."""

import numpy as np
from napari.layers import Shapes
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLineEdit, QWidget

from napari_fuzzyseg._workbench import Region
from napari_fuzzyseg.project import Picture

from ..controls import button, check_box, combo, label, listen, refill, row, single_shot, stack
from ..layers import grid_point, set_visible
from ..viewer import Workbench
from ._frame import MARK

SETTLE_MILLISECONDS, ELLIPSE_CORNERS = 250, 360
NAME = "name"  # the column of a layer's features that names its shapes
DRAWN = "fuzzyseg regions"  # in the metadata of a layer that Draw has made
CHANGES = "data", "features", "scale", "translate", "rotate", "affine"


class RegionsBox(QWidget):
    refused = Signal(Exception)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._viewer = bench, bench.viewer
        self._measuring = bench.session.measuring
        self._picture = self._measuring.picture
        self.layer: Shapes | None = None
        self._listed: list[Shapes] = []
        self.choice = combo("With a Shapes layer, each of its shapes gets its own figures.")
        self.draw = button("Draw", "Draw regions to measure in.", self._draw)
        self.through = check_box(
            "through all planes and time points",
            "Or else a shape holds only on the plane on which it is drawn.",
            lambda _: self._soon(),
            checked=True,
        )
        self.timer = single_shot(self._update, self)
        self.name = QLineEdit()
        self.name.setPlaceholderText("a name for the selected region")
        self.name.editingFinished.connect(self._rename)
        self._named: int | None = None  # the shape whose name is being shown
        within = row(label("Within"), self.choice, self.draw, stretch=self.choice)
        stack(self, within, self.name, self.through)
        self.choice.activated.connect(self._on_choice)
        events = self._viewer.layers.events
        listen(self, self._list, events.inserted, events.removed, events.renamed)
        listen(self, self._on_tables, self._measuring.tables_changed)
        if self._picture is not None and self._measuring.regions:  # The panel was open before.
            shapes = (layer for layer in self._viewer.layers if isinstance(layer, Shapes))
            self._use(next((x for x in shapes if self._gives_the_regions(x)), None))
        self._list()

    def release(self) -> None:
        if self.layer is not None:
            for name in CHANGES:
                getattr(self.layer.events, name).disconnect(self._soon)
            self.layer.selected_data.events.items_changed.disconnect(self._on_selection)
        self.layer = None
        self.timer.stop()

    def pass_on(self) -> None:
        self.timer.stop()
        layer, picture = self.layer, self._measuring.picture
        regions = [] if layer is None or picture is None else self._regions(layer, picture)
        if layer is not None and layer.metadata.get(DRAWN):
            layer.text.string = {"array": _names(layer), "default": ""}
            layer.refresh_text()
        self._show_name()
        self._measuring.use_regions(regions)

    def _use(self, layer: Shapes | None) -> None:
        self.release()
        self.layer = layer
        if layer is not None:
            for name in CHANGES:
                getattr(layer.events, name).connect(self._soon)
            layer.selected_data.events.items_changed.connect(self._on_selection)
        self._list()
        self._soon()

    def _list(self) -> None:
        self._listed = [layer for layer in self._viewer.layers if isinstance(layer, Shapes)]
        if self.layer is not None and self.layer not in self._listed:
            self._use(None)
        entries = [(layer.name, at) for at, layer in enumerate(self._listed)]
        current = -1 if self.layer is None else self._listed.index(self.layer)
        refill(self.choice, [("the whole image", -1), *entries], current)
        self.through.setVisible(self.layer is not None and self.layer.ndim > 2)
        self._show_name()

    def _on_selection(self) -> None:
        self._rename()
        self._show_name()

    def _show_name(self) -> None:
        layer = self.layer
        if not self.name.isModified():
            selected = [] if layer is None else [*layer.selected_data]
            is_one = layer is not None and len(selected) == 1 and selected[0] < layer.nshapes
            self._named = selected[0] if is_one else None
            self.name.setVisible(is_one)
            self.name.setText(_given_names(layer)[selected[0]] if layer and is_one else "")

    def _rename(self) -> None:
        layer, at, was_typed = self.layer, self._named, self.name.isModified()
        self.name.setModified(False)
        if was_typed and layer is not None and at is not None and at < layer.nshapes:
            names = _given_names(layer)
            names[at] = self.name.text().strip()
            defaults = layer.feature_defaults.assign(**{NAME: ""})
            layer.features = layer.features.assign(**{NAME: names})
            layer.feature_defaults = defaults  # napari would give the next shape the last one's.

    def _on_choice(self, index: int) -> None:
        self._use(self._listed[index - 1] if index else None)

    def _on_tables(self) -> None:
        before, picture, layer = self._picture, self._measuring.picture, self.layer
        if picture is before:
            return
        self._picture = picture
        if not (before and picture and _is_one_image(before, picture)):
            layer = None  # Regions were drawn for one image.
        elif layer is not None and layer.metadata.get(DRAWN):  # It may have a new pixel size.
            for name, value in picture.placement(picture.shown_axes[-layer.ndim :]).items():
                setattr(layer, name, value)
        self._use(layer)

    def _soon(self) -> None:
        self.timer.start(SETTLE_MILLISECONDS)

    def _update(self) -> None:
        try:
            self.pass_on()
        except ValueError as error:
            self.refused.emit(error)

    def _draw(self) -> None:
        if (picture := self._measuring.picture) is None:
            self.refused.emit(ValueError("There is no image to draw on. Open one first."))
            return
        if (layer := self.layer) is None:
            axes = "YX" if picture.shown_axes.endswith("YX") else picture.shown_axes
            layer = self._viewer.add_shapes(
                ndim=len(axes),
                name="regions",
                face_color="transparent",
                edge_color=MARK,
                opacity=1,
                features={NAME: np.array([], object)},
                feature_defaults={NAME: ""},
                text={"string": {"constant": ""}, "color": MARK, "anchor": "upper_left"},
                metadata={DRAWN: True},
                edge_width=max(picture.levels[0].volume[1:]) / 250,
                axis_labels=list(axes),
                **picture.placement(axes),
            )
            self._use(layer)
        set_visible(layer, True)
        self._viewer.layers.selection.active = layer
        layer.mode = "add_rectangle"
        self._measuring.status.say("Drag a rectangle, or take another shape in the layer controls.")

    def _gives_the_regions(self, layer: Shapes) -> bool:
        assert self._picture is not None
        corners = [region.vertices for region in self._regions(layer, self._picture)]
        return corners == [region.vertices for region in self._measuring.regions]

    def _regions(self, layer: Shapes, picture: Picture) -> list[Region]:
        """Lines enclose nothing, and are passed over."""
        units = zip(layer.units[::-1], picture.frame.units[::-1], strict=False)
        sizes = [(1 * u).to(to).magnitude if u.is_compatible_with(to) else 1 for u, to in units]
        to_image = np.array([1] * (layer.ndim - len(sizes)) + sizes[::-1])
        own_axes = "" if self.through.isChecked() else picture.layer_axes[-layer.ndim :]
        names, regions = _names(layer), []
        for at, (kind, data) in enumerate(zip(layer.shape_type, layer.data, strict=True)):
            if kind in ("line", "path") or len(data) < 3:
                continue
            places = [grid_point(picture, to_image * layer.data_to_world(v)) for v in data]
            corners = np.array([[place["Y"], place["X"]] for place in places])
            if kind == "ellipse":  # stored as the corners of the box around it
                angles = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)[:, None]
                first, second = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
                corners = corners.mean(axis=0) + np.cos(angles) * first + np.sin(angles) * second
            time, z = (round(places[0][axis]) if axis in own_axes else None for axis in "TZ")
            vertices = tuple((y, x) for y, x in corners.round(6).tolist())
            regions.append(Region(names[at], vertices, time, z))
        return regions


def _is_one_image(before: Picture, after: Picture) -> bool:
    return before.lineage is after.lineage and before.shown_axes == after.shown_axes


def _given_names(layer: Shapes) -> list[str]:
    names = layer.features[NAME].tolist() if NAME in layer.features else []
    names += [""] * (layer.nshapes - len(names))
    return [name if isinstance(name, str) else "" for name in names]


def _names(layer: Shapes) -> list[str]:
    return [name or str(number) for number, name in enumerate(_given_names(layer), 1)]
