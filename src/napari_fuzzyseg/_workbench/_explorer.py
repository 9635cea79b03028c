"""The Explore panel's state. Slow work runs in the background."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from psygnal import Signal
from scipy.ndimage import binary_dilation, binary_erosion
from scipy.spatial.distance import cdist

from napari_fuzzyseg._core import Box, Stack
from napari_fuzzyseg._engine import Winners, classify_box, window_around, winners_in
from napari_fuzzyseg._learn import Model
from napari_fuzzyseg.color import to_hex
from napari_fuzzyseg.plots import VIEWS, patches_figure
from napari_fuzzyseg.project import Brush, Picture
from napari_fuzzyseg.segment import Segmenter, explore, model_of

from ._anchoring import levels_for
from ._images import Images
from ._jobs import Host, Job, Lane, in_words
from ._strokes import Strokes
from ._training import Training

DABS, CLEARANCE = 150, 3
LINKED = "Each prototype is one typical look. Click or circle some to see their pixels."
START = "Press Explore to see what is in the image, or paint strokes to see why."


class Window(NamedTuple):
    """The part of one plane that is linked to the prototypes."""

    time: int
    box: Box
    winners: Winners
    colors: np.ndarray | None  # (y, x, 3), of an exploration


class Explorer:
    model_changed = Signal()
    marks_changed = Signal()  # the hovered or the selected prototypes
    pixels_changed = Signal()  # the window, or what is lit up in it
    view_drawn = Signal(object)  # a Figure, or None
    patches_drawn = Signal(object)
    said = Signal(str)

    def __init__(self, images: Images, strokes: Strokes, training: Training, host: Host) -> None:
        self._images, self._strokes, self._training = images, strokes, training
        self.watched = self.shows_unlike = False
        names = "explore", "window", "view", "patches"
        self._lanes = {name: Lane(host, self._complain) for name in names}
        self.trained: Segmenter | None = None
        self.exploration: Segmenter | None = None
        self.shown: Segmenter | None = None
        self.window: Window | None = None
        self.selected: frozenset[int] = frozenset()
        self.hovered: int | None = None
        self.view, self.message, self.exploring = 0, START, False
        self._image: Picture | None = None
        self._stack: Stack | None = None  # the image, if the shown model suits it
        self._point: dict[str, float] = {}
        self._wanted: tuple[int, Box] | None = None
        images.switched.connect(self._follow)
        training.segmenter_changed.connect(self._follow)

    @property
    def model(self) -> Model | None:
        return None if self.shown is None else model_of(self.shown)

    @property
    def busy(self) -> bool:
        return any(lane.busy for lane in self._lanes.values())

    def watch(self, watched: bool, shows_unlike: bool) -> None:
        """Say whether the panel is in front, and whether pixels unlike the strokes are marked."""
        self.watched, self.shows_unlike = watched, shows_unlike
        self._follow()
        self.pixels_changed.emit()

    def _follow(self) -> None:
        # Unseen, new models are left for later: painting needs the processor.
        image = self._images.current
        trained = self._training.segmenter if self.watched or self.shows_unlike else None
        switched, retrained = image is not self._image, trained is not self.trained
        self._image, self.trained = image, trained
        if switched:
            self._lanes["explore"].cancel()
            self.exploration = None
        if switched or (retrained and not self.exploring):
            self.show(exploring=False)
        else:
            self.model_changed.emit()

    def explore(self, method: str, n_regions: int | None) -> None:
        if self._image is None:
            raise ValueError(
                "There is no image to explore. Open one, or choose it in the workbench."
            )
        image = self._image
        self.say("Exploring…")

        def work(job: Job) -> None:
            found = explore(
                image.data,
                image.axes,
                image.spacing,
                method=method,
                n_regions=n_regions,
                channel_names=image.channel_names,
            )
            job.hand_over(self._on_exploration, found)

        self._lanes["explore"].start(work)

    def show(self, exploring: bool) -> None:
        """Turn to the exploration, or to the trained model."""
        for name in "window", "view", "patches":
            self._lanes[name].cancel()
        self.exploring, self.shown = exploring, self.exploration if exploring else self.trained
        self.window = self._wanted = self._stack = self.hovered = None
        self.selected = frozenset()
        self.say(START if self.shown is None else LINKED)
        if self.shown is not None and self._image is not None:
            try:
                self._stack = levels_for(model_of(self.shown), self._image)[0]
            except ValueError as error:
                self._complain(error)
        self.view_drawn.emit(None)  # The old map's units are not the new model's.
        self.model_changed.emit()
        self.select(())
        self.choose_view(self.view)
        self.look_at(self._point)

    def choose_view(self, view: int) -> None:
        self.view, shown = view, self.shown
        if shown is not None:
            self._lanes["view"].start(
                lambda job: job.hand_over(self.view_drawn.emit, VIEWS[view].draw(shown))
            )

    def look_at(self, point: dict[str, float]) -> None:
        """Link the plane and the surroundings of this pixel, given by axis."""
        self._point, model, stack, exploring = point, self.model, self._stack, self.exploring
        if model is None or stack is None:
            return
        moment, z, y, x = (
            int(np.clip(round(point.get(a, 0)), 0, stack.sizes[a] - 1)) for a in "TZYX"
        )
        box = window_around(model, stack, (z, y, x))
        if (moment, box) == self._wanted:
            return
        self._wanted = moment, box

        def work(job: Job) -> None:
            colors = classify_box(model, stack, moment, box).colors[0] if exploring else None
            job.check()
            window = Window(moment, box, winners_in(model, stack, moment, box), colors)
            job.hand_over(self._on_window, window)

        self._lanes["window"].start(work)

    def hover(self, point: dict[str, float]) -> None:
        """Mark the prototype of the pixel at this place."""
        found = None
        if self.window is not None and round(point.get("T", 0)) == self.window.time:
            index = [
                round(point.get(a, 0)) - part.start
                for a, part in zip("ZYX", self.window.box, strict=True)
            ]
            winners = self.window.winners.prototype
            if not np.floor_divide(index, winners.shape).any() and winners[tuple(index)] >= 0:
                found = int(winners[tuple(index)])
        if found != self.hovered:
            self.hovered = found
            self.marks_changed.emit()

    def describe_hovered(self) -> str:
        if self.model is None or self.hovered is None:
            return ""
        shares, names = self.model.classifier.label_vectors[self.hovered], self.model.class_names
        largest = [k for k in np.argsort(-shares)[:3] if shares[k] >= 0.05]
        parts = ", ".join(f"{shares[k]:.0%} {names[k]}" for k in largest)
        return f"Prototype {self.hovered}: {parts or 'no class'}"

    def select(self, prototypes: Collection[int]) -> None:
        self.selected = chosen = frozenset(map(int, prototypes))
        model, stack, window = self.model, self._stack, self.window
        self.marks_changed.emit()
        self.pixels_changed.emit()
        if model is None or stack is None or window is None or not chosen:
            self._lanes["patches"].cancel()
            self.patches_drawn.emit(None)
            return

        def work(job: Job) -> None:
            figure = patches_figure(model, stack, window[:2], window.winners, chosen)
            job.hand_over(self.patches_drawn.emit, figure)

        self._lanes["patches"].start(work)

    def region(self, index: int) -> list[int]:
        """The prototypes of the shown model's class at this position."""
        owners = [] if self.model is None else self.model.classifier.label_vectors.argmax(axis=1)
        return np.flatnonzero(np.equal(owners, index)).tolist()

    def region_color(self, index: int) -> str:
        """The "#rrggbb" of the region's most typical prototype."""
        assert self.model is not None
        own = self.model.colors[self.region(index)]
        return to_hex(own[cdist(own, own).sum(axis=1).argmin()])

    def assign_selected(self, class_id: int | None) -> None:
        self._assign(self.selected, class_id)

    def adopt_region(self, index: int) -> None:
        """Make a class of it, with its name and colour."""
        assert self.model is not None
        self._assign(
            self.region(index), None, Brush(self.model.class_names[index], self.region_color(index))
        )

    def _assign(
        self, prototypes: Collection[int], class_id: int | None, new: Brush | None = None
    ) -> None:
        points = self._strokes_for(prototypes)
        points = points[self._images.require().strokes.at(points) == 0]
        if not len(points):
            raise ValueError("These pixels are painted already. Erase their strokes first.")
        class_id = self._strokes.paint(points, class_id, new)
        self.select(())
        self.say(f"Painted {len(points)} pixels as {self._strokes.brushes[class_id].name}.")

    def _strokes_for(self, prototypes: Collection[int]) -> np.ndarray:
        """Coordinates on the image's grid: small dabs well inside these prototypes' pixels."""
        if not len(prototypes):
            raise ValueError("No prototype is selected. Click or circle some on the map first.")
        if self.window is None or self._stack is None:
            raise ValueError("The image is not linked to the prototypes yet. Wait a moment.")
        mask = np.isin(self.window.winners.prototype[0], list(prototypes))
        if not mask.any():
            raise ValueError("These prototypes have no pixel here. Move to where they have some.")
        inner = binary_erosion(mask, iterations=CLEARANCE)
        inside = np.flatnonzero(inner if inner.sum() >= DABS else mask)
        dabs = np.zeros_like(mask)
        dabs.flat[np.random.default_rng(0).choice(inside, DABS)] = True
        y, x = np.nonzero(binary_dilation(dabs, np.ones((3, 3))) & mask)
        z, rows, columns = self.window.box
        place = {"T": self.window.time, "Z": z.start, "Y": y + rows.start, "X": x + columns.start}
        return np.column_stack(np.broadcast_arrays(*(place[a] for a in self._stack.grid_axes)))

    def say(self, message: str) -> None:
        self.message = message
        self.said.emit(message)

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.cancel()
        self._image = self._stack = self.window = None

    def _on_exploration(self, found: Segmenter) -> None:
        self.exploration = found
        self.show(exploring=True)

    def _on_window(self, window: Window) -> None:
        self.window = window
        self.select(self.selected)

    def _complain(self, error: Exception) -> None:
        self.say(in_words(error))
