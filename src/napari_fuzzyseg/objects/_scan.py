"""One pass over a result, in which each tile is classified once for all who want to see it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from napari_fuzzyseg._core import Box
from napari_fuzzyseg._engine import BoxReader, Place, Tile, TileSource, active_client, run_all
from napari_fuzzyseg.segment import Result, inputs_of

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[float], None]
Cluster: TypeAlias = "Client | None"  # None stands for local threads.
# Sent with a task where a worker cannot read an array itself. Only its BoxReader looks inside.
Shipment: TypeAlias = object
Seen = TypeVar("Seen")


@dataclass
class ClassifiedTile:
    """Nothing is read or classified until it is asked for."""

    place: Place
    _tiles: TileSource
    _others: BoxReader | None  # for an image with more channels than the model reads
    _shipments: tuple[Shipment, Shipment]

    @cached_property
    def parts(self) -> list[tuple[Box, Tile]]:
        """Each with its place in the tile."""
        return list(self._tiles.classify(self._pixels[0], self.place))

    @cached_property
    def channels(self) -> np.ndarray:
        """(channel, z, y, x), with every channel of the image."""
        if self._others:
            return self._others.read(self.place, self._shipments[1])
        return self.model_channels

    @property
    def model_channels(self) -> np.ndarray:
        pixels, core = self._pixels
        return pixels[(slice(None), *core)]

    @cached_property
    def _pixels(self) -> tuple[np.ndarray, Box]:
        return self._tiles.read(self.place, self._shipments[0])


class Collector(Protocol[Seen]):
    @property
    def look(self) -> Callable[[ClassifiedTile, Shipment], Seen]:
        """Goes to the workers, and is called with each tile and its shipment."""

    def shipment(self, place: Place, client: Cluster) -> Shipment: ...

    def add(self, place: Place, seen: Seen) -> None:
        """Takes what `look` returned, in the order of the tiles."""


def scan(result: Result, collectors: Sequence[Collector[Any]], progress: Progress | None) -> None:
    inputs, client = inputs_of(result), active_client()
    tiles = TileSource(inputs.model, inputs.image, client)
    others = None if inputs.whole_image is inputs.image else BoxReader(inputs.whole_image, client)

    def shipments(place: Place) -> tuple[tuple[Shipment, Shipment], list[Shipment]]:
        pixels = tiles.shipment(place, client), others and others.shipment(place, client)
        return pixels, [collector.shipment(place, client) for collector in collectors]

    def add(place: Place, seen: list[object]) -> None:
        for collector, own in zip(collectors, seen, strict=True):
            collector.add(place, own)

    job = _Looks(tiles, others, [collector.look for collector in collectors])
    for_each_tile(job, list(tiles.places()), shipments, add, progress)


def for_each_tile(
    job: Callable[..., Seen],
    places: Sequence[Place],
    arguments: Callable[[Place], Iterable[object]],
    add: Callable[[Place, Seen], None],
    progress: Progress | None,
) -> None:
    """Outcomes of job(place, *arguments(place)) are added in order, so sums never vary."""
    waiting: dict[int, Seen] = {}
    added = 0

    def receive(numbered: tuple[int, Seen]) -> None:
        nonlocal added
        waiting[numbered[0]] = numbered[1]
        while added in waiting:
            add(places[added], waiting.pop(added))
            added += 1
        if progress:
            progress(added / len(places))

    tasks = ((number, place, *arguments(place)) for number, place in enumerate(places))
    run_all(_Numbered(job), tasks, receive, active_client())


def stages(progress: Progress | None, *weights: float) -> list[Progress]:
    """A callback for each of some successive stages."""

    def stage(before: float, weight: float) -> Progress:
        def report(share: float) -> None:
            if progress:
                progress(min(1.0, (before + share * weight) / sum(weights)))

        return report

    return [stage(sum(weights[:number]), weight) for number, weight in enumerate(weights)]


@dataclass(frozen=True)
class _Numbered(Generic[Seen]):
    job: Callable[..., Seen]

    def __call__(self, number: int, *arguments: object) -> tuple[int, Seen]:
        return number, self.job(*arguments)


@dataclass(frozen=True)
class _Looks:
    tiles: TileSource
    others: BoxReader | None
    looks: list[Callable[[ClassifiedTile, Shipment], object]]

    def __call__(
        self, place: Place, pixels: tuple[Shipment, Shipment], shipments: list[Shipment]
    ) -> list[object]:
        tile = ClassifiedTile(place, self.tiles, self.others, pixels)
        return [look(tile, own) for look, own in zip(self.looks, shipments, strict=True)]
