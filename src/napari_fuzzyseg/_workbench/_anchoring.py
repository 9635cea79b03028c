"""A model that honours the strokes of one image."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from napari_fuzzyseg._core import SparseLabels, Stack
from napari_fuzzyseg._engine import FeatureCache
from napari_fuzzyseg._learn import Model, picked_channels, with_anchors, with_mended_anchors
from napari_fuzzyseg.project import Picture, ProjectState


class Anchored(NamedTuple):
    model: Model
    painted: "Painted"

    @property
    def picture(self) -> Picture:
        return self.painted.picture


@dataclass(frozen=True)
class Painted:
    """An image with its strokes as they were at one moment. Any thread may read it."""

    picture: Picture
    strokes: SparseLabels
    mixtures: dict[int, dict[int, float]]

    @classmethod
    def now(cls, picture: Picture, state: ProjectState) -> Self:
        return cls(picture, picture.strokes.snapshot(), state.mixtures)

    def known_to(self, classes: list[int]) -> Self:
        """Without the strokes of other classes: a loaded model need not have them all."""
        mixtures = {k: shares for k, shares in self.mixtures.items() if {*shares} <= {*classes}}
        strokes = self.strokes.snapshot()
        for k in strokes.counts().keys() - {*classes, *mixtures}:
            strokes.relabel(k, 0)
        return type(self)(self.picture, strokes, mixtures)

    def anchor(
        self,
        model: Model,
        cache: FeatureCache,
        draft: bool = False,
        earlier: Anchored | None = None,
    ) -> Anchored:
        """A draft that only tilts the `earlier` model needs new anchors only near new strokes."""
        own = self.known_to(model.classes.tolist())
        if (
            draft
            and earlier is not None
            and earlier.model.anchors is not None
            and earlier.model.classifier.label_vectors is model.classifier.label_vectors
            and earlier.picture is self.picture
            and earlier.painted.mixtures == own.mixtures
        ):
            image = levels_for(model, self.picture)[0]
            before = earlier.model.anchors, earlier.painted.strokes
            model = with_mended_anchors(model, image, own.strokes, own.mixtures, cache, before)
        elif own.strokes.blocks:
            image = levels_for(model, self.picture)[0]
            model = with_anchors(model, image, own.strokes, own.mixtures, cache, draft)
        return Anchored(model, own)


def names_for(model: Model, picture: Picture) -> list[str] | None:
    """The image's channel names. Unnamed ones go by number, where the model uses only some.

    A layer that is renamed after a channel that the model misses stands for that channel.
    """
    names, wanted = picture.channel_names, model.source.channel_names or []
    count = picture.levels[0].sizes["C"]
    if names is None and wanted and count > model.n_channels:
        names = [f"Channel {number}" for number in range(1, count + 1)]
    if names is None or len(picture.parts) != count:
        return names
    missing = {*wanted} - {*names}
    titles = (part.name.rpartition(": ")[2] for part in picture.parts)
    return [title if title in missing else name for title, name in zip(titles, names, strict=True)]


def levels_for(model: Model, picture: Picture) -> list[Stack]:
    """The image's pyramid with the model's channels, or an error that says what is missing."""
    source, cached, names = model.source, picture.levels_by_channels, names_for(model, picture)
    key = model.n_channels, model.volumetric, tuple(source.channel_names or ()), tuple(names or ())
    if key not in cached:  # Caches know an image by its array, so it is made only once.
        cached[key] = [picked_channels(model, level, names) for level in picture.levels]
    return cached[key]
