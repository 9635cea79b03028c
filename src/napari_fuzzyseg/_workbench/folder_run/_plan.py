"""What the user asks of a run, and the files that it stands for."""

import contextlib
import glob
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

from napari_fuzzyseg import _batch, io
from napari_fuzzyseg._batch import BatchImage
from napari_fuzzyseg.project import Picture, open_source

from .._anchoring import Painted

# Beside the tables and the contact sheet, which every run writes. In the order of the panel.
OUTPUT_NAMES = {
    _batch.OBJECT_LABELS: "object labels",
    _batch.GEOJSON: "QuPath outlines",
    _batch.ROIS: "Fiji ROIs",
    "labels": "class labels",
    "colors": "similarity colours",
    "memberships": "memberships",
    "uncertainty": "uncertainty",
}
OF_OBJECTS = frozenset({_batch.OBJECT_LABELS, _batch.GEOJSON, _batch.ROIS})
RESULTS = "fuzzyseg results"


class Changes(TypedDict, total=False):
    source: Path | None
    subfolders: bool
    destination: Path | None
    outputs: frozenset[str]
    format: str
    like_current: bool


@dataclass(frozen=True)
class Plan:
    source: Path | None = None
    subfolders: bool = False
    destination: Path | None = None
    outputs: frozenset[str] = frozenset()
    format: str = "tiff"
    like_current: bool = False  # Every file gets the pixel size and axes of the run's `example`.

    @property
    def target(self) -> Path | None:
        return self.destination or (self.source / RESULTS if self.source else None)

    @staticmethod
    def possible_outputs(with_objects: bool) -> set[str]:
        return set(OUTPUT_NAMES) if with_objects else OUTPUT_NAMES.keys() - OF_OBJECTS

    def all_outputs(self, with_objects: bool) -> list[str]:
        always = [_batch.AREAS, _batch.SHEET] + [_batch.OBJECT_TABLE] * with_objects
        return always + sorted(self.outputs & self.possible_outputs(with_objects))

    def files(self) -> list[Path]:
        source = self.source
        if source is None or not source.is_dir():
            raise ValueError(f"There is no folder {source}. Choose the one that holds the images.")
        asked = Path(glob.escape(str(source))) / "**" / "*" if self.subfolders else source
        found = [path for path in _batch.find_images([asked]) if path != asked]
        found = [path for path in found if not _is_in_a_store(path, source)]
        if not found:
            cure = "" if self.subfolders else ", or tick 'with subfolders'"
            raise ValueError(f"{source} holds no images. Choose another folder{cure}.")
        return found


def _is_in_a_store(path: Path, source: Path) -> bool:
    """The levels of a Zarr image, or of a result, are no images of their own."""
    return any(io.is_image(source / above) for above in path.relative_to(source).parents[:-1])


def batch_images(files: Sequence[Path], painted: Sequence[Painted]) -> Iterator[BatchImage]:
    """Each file, with the strokes that the project has on it."""
    by_file: dict[Path, dict[int, Painted]] = {}
    for own in painted:
        first, *others = own.picture.parts
        if first.path and own.strokes.blocks and all(p.path == first.path for p in others):
            by_file.setdefault(Path(first.path).resolve(), {})[first.scene] = own
    for path in files:
        scenes = by_file.get(path.resolve(), {})
        names = next((list(own.picture.parts[0].scene_names) for own in scenes.values()), [])
        # Asked for by name, a scene's files are called as they were before it was painted on.
        named = len(set(names)) == len(names) and all(n and not n.isdigit() for n in names)
        for number in range(max(1, len(names))):
            image = BatchImage(path, None if len(names) < 2 else names[number] if named else number)
            if (found := scenes.get(number)) is not None:
                axes = chosen_axes(found.picture)
                image = replace(image, axes=axes, strokes=found.strokes, mixtures=found.mixtures)
            yield image


def chosen_axes(picture: Picture) -> str | None:
    """The axes that the user gave an image, where its file names none or others."""
    part = picture.parts[0]
    with contextlib.suppress(ValueError, OSError):
        if part.path:
            source, known = open_source(part.path, part.scene)
            if part.channel is not None and "C" not in picture.part_axes:  # a layer a channel
                at = source.axes.index("C")
                axes = f"{picture.part_axes[:at]}C{picture.part_axes[at:]}"
            elif source.data.shape == part.shape:
                axes = picture.part_axes
            else:
                return None
            return None if known and axes == source.axes else axes
    return None
