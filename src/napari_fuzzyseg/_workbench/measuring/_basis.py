"""What a result depends on, so that a table can tell when it is out of date."""

from collections.abc import Callable
from dataclasses import dataclass

from napari_fuzzyseg.project import Picture, ProjectState, painted_counts

from .._images import Images
from .._results import Results
from .._strokes import Strokes
from .._training import Training


@dataclass(frozen=True)
class Stamp:
    """Compared by value: to undo a stroke makes a table valid again."""

    strokes: object
    classes: object
    model: object
    channels: object

    def difference(self, now: "Stamp") -> str | None:
        if self.strokes != now.strokes:
            return "the strokes have changed"
        if self.classes != now.classes:
            return "the classes have changed"
        if self.channels != now.channels:
            return "the channels have changed"
        return "the model has changed" if self.model != now.model else None


class Basis:
    def __init__(
        self,
        state: ProjectState,
        images: Images,
        strokes: Strokes,
        training: Training,
        results: Results,
    ) -> None:
        self._state, self._training, self._results = state, training, results
        self._signals = (
            strokes.brushes_changed,
            strokes.changed,
            images.changed,
            images.closed,
            training.settings_changed,
            training.segmenter_changed,
            results.look_changed,
            results.model_changed,
        )

    def watch(self, call: Callable[[], None]) -> None:
        """It is called whenever the stamp or the classes may have changed."""
        for signal in self._signals:
            signal.connect(call)

    def stamp(self, also: Picture | None = None) -> Stamp:
        """To rename a layer can give the model another channel, of a painted image or of `also`."""
        state, training, painted = self._state, self._training, painted_counts(self._state)
        # A model that was trained here follows from the strokes and the settings.
        loaded = training.segmenter if training.loaded else None
        return Stamp(
            [(picture, dict(picture.strokes.blocks)) for picture in state.painted],
            {k: (brush.name, brush.shares) for k, brush in state.brushes.items() if painted[k]},
            (loaded, state.settings, self._results.model_alone),
            [own.channel_names for own in (*state.painted, also) if own is not None],
        )

    @property
    def classes(self) -> dict[int, str]:
        """Those of the model that a measurement would use now."""
        training, state = self._training, self._state
        if training.segmenter is not None and not (training.stale and training.possible):
            return dict(training.segmenter.class_names_)
        painted = painted_counts(state)
        mixed = {k for brush, shares in state.mixtures.items() if painted[brush] for k in shares}
        return {k: brush.name for k, brush in state.classes.items() if painted[k] or k in mixed}
