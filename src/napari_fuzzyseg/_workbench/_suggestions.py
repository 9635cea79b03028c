"""Where another stroke would help most."""

from psygnal import Signal

from napari_fuzzyseg._learn import Model

from ._images import Images
from ._jobs import Report
from ._results import Results
from ._status import Status, Tasks

Place = tuple[int, int, int, int]


class Suggestions:
    found = Signal(dict)  # a pixel, by axis

    def __init__(self, images: Images, results: Results, tasks: Tasks, status: Status) -> None:
        self._images, self._results, self._tasks, self._status = images, results, tasks, status
        self._left: list[Place] = []
        results.model_changed.connect(self._forget)

    def next(self) -> None:
        """Offer the next place of doubt, searching again once the model has changed."""
        strokes, view = self._images.require().strokes.snapshot(), self._results.view
        if view is None or view.model is None:
            raise ValueError("There is no result yet. Paint two classes first.")
        model: Model = view.model
        image = view.levels[0]

        def search(report: Report) -> list[Place]:
            from napari_fuzzyseg._engine import doubtful_places

            return doubtful_places(model, image, strokes, report)

        def offer(places: list[Place]) -> None:
            if self._results.view is not view:
                return
            self._left = places[1:] if view.model is model else []
            if places:
                self.found.emit(dict(zip("TZYX", places[0], strict=True)))
            found = "The model is unsure here. Paint what you see, or ask for the next place."
            self._status.say(found if places else "No doubtful place was found.")

        if self._left:
            offer(self._left)
        else:
            self._tasks.start("Searching", search, offer)

    def _forget(self) -> None:
        self._left = []
