"""fuzzyseg measure"""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import _batch as batch, _options as options

OBJECTS_HELP = (
    "Measure each object of this label image. {stem} and {folder} stand for those of each image, "
    "as in 'masks/{stem}_cells.tif'."
)


def measure(
    model: options.Model,
    images: options.Images,
    output: Annotated[Path, Option("--output", "-o", metavar="CSV", help="The table to write.")],
    objects: Annotated[str | None, Option(metavar="LABELS", help=OBJECTS_HELP)] = None,
    axes: options.Axes = None,
    strokes: batch.Strokes = None,
    scene: options.Scene = None,
    all_scenes: batch.AllScenes = False,
    stacks: batch.Stacks = False,
    spacing: options.Spacing = None,
    adapt: options.Adapt = False,
    sheet: batch.Sheet = None,
    restart: batch.Restart = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Write the area or volume and the intensities of each class as a table."""
    sizes = options.parse_spacing(spacing)
    if output.is_dir() or output.suffix.lower() != ".csv":
        raise ValueError(f"-o must name a CSV file, as in -o areas.csv, not {output}.")

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg._batch import AREAS, Job

    segmenter = Segmenter.load(model)
    found = batch.images_of(images, axes, stacks, strokes, objects)
    job = Job(
        segmenter,
        found,
        output.parent,
        batch.with_sheet([AREAS], sheet, len(found) > 1 or all_scenes),
        axes=axes,
        scene=scene,
        all_scenes=all_scenes,
        spacing=sizes,
        adapt=adapt,
        restart=restart,
        areas_name=output.name,
        model_file=model,
    )
    batch.run_job(job, scheduler, threads)
