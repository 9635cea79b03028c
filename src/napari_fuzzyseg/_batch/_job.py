"""What a batch is asked to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.io import OUTPUTS, SUFFIXES, check_folder, check_outputs
from napari_fuzzyseg.segment import Segmenter, model_of

from ._stems import file_safe

if TYPE_CHECKING:
    from napari_fuzzyseg.objects import ObjectOptions

# Beside the result images of `io.OUTPUTS`. These are one file for the whole batch:
AREAS, OBJECT_TABLE, SHEET = "areas", "object_table", "sheet"
# And these one for each image:
OBJECT_LABELS, GEOJSON, ROIS = "object_labels", "geojson", "rois"
OF_OBJECTS = (OBJECT_TABLE, OBJECT_LABELS, GEOJSON, ROIS)


@dataclass(frozen=True, eq=False)
class BatchImage:
    path: Path
    scene: int | str | None = None  # in place of the job's, as is `axes`
    axes: str | None = None
    # Honoured on this image: a file, or labels with the model's ids as `predict` takes them.
    strokes: Path | Array | None = None
    mixtures: Mapping[int, Mapping[int, float]] | None = None
    # A label image; the classes' areas are then measured in each of its objects.
    mask: Path | None = None


@dataclass(frozen=True, eq=False)
class Job:
    model: Segmenter
    images: Sequence[BatchImage]
    folder: Path
    outputs: Sequence[str]
    objects: "ObjectOptions | None" = None
    format: str = "tiff"
    axes: str | None = None
    scene: str | None = None
    all_scenes: bool = False  # or else the first of each file, with a warning
    spacing: Mapping[str, float] = field(default_factory=dict)  # in place of the files'
    adapt: bool = False
    restart: bool = False  # redo the images that are finished
    # Go on within an image where a killed run stopped, and refuse if that was another run.
    resume_tiles: bool = False
    areas_name: str = "areas.csv"
    model_file: Path | None = None  # recorded, and never overwritten

    def __post_init__(self) -> None:
        known = *OUTPUTS, AREAS, *OF_OBJECTS, SHEET
        if not self.outputs or not set(self.outputs) <= set(known):
            raise ValueError(f"Choose outputs out of {', '.join(known)}, not {list(self.outputs)}.")
        check_outputs(OUTPUTS, self.format)
        check_folder(self.folder)
        if self.all_scenes and self.scene is not None:
            raise ValueError("Choose one scene or all scenes, not both.")
        if self.finds_objects:
            self.object_prefix()

    @property
    def result_images(self) -> list[str]:
        return [output for output in self.outputs if output in OUTPUTS]

    @property
    def finds_objects(self) -> bool:
        return any(output in OF_OBJECTS for output in self.outputs)

    def object_prefix(self) -> str:
        """The class is in the files' names, so that a run for another class replaces nothing."""
        if self.objects is None:
            raise ValueError("Choose the class whose objects are to be found.")
        model = model_of(self.model)
        own = self.objects.positions_in(model)[0]
        names = [file_safe(name)[:40].strip("._") for name in model.class_names]
        is_telling = names[own] and [n.casefold() for n in names].count(names[own].casefold()) == 1
        return f"{names[own] if is_telling else f'class-{model.classes[own]}'}_objects"

    def object_paths(self, stem: str) -> dict[str, Path]:
        endings = {OBJECT_LABELS: SUFFIXES[self.format], GEOJSON: ".geojson", ROIS: ".zip"}
        return {
            output: self.folder / f"{stem}_{self.object_prefix()}{ending}"
            for output, ending in endings.items()
            if output in self.outputs
        }

    @property
    def title(self) -> str:
        """Tells runs of different kinds into one folder apart."""
        if self.finds_objects:
            return self.object_prefix()
        return Path(self.areas_name).stem if AREAS in self.outputs else "results"

    def table_paths(self) -> dict[str, Path]:
        names = {AREAS: self.areas_name, SHEET: f"{self.title}_sheet.html"}
        names[OBJECT_TABLE] = f"{self.title}.csv"
        return {key: self.folder / name for key, name in names.items() if key in self.outputs}
