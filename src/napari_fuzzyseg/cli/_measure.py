"""fuzzyseg measure"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import _options as options
from ._batch import find_images, finish, for_each, stem_of
from ._machines import machines
from ._opening import Opening, parse_spacing, pixels_of
from ._terminal import progress_bar, say

if TYPE_CHECKING:
    from napari_fuzzyseg.segment import Result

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
    scene: options.Scene = None,
    spacing: options.Spacing = None,
    adapt: options.Adapt = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Write the area or volume and the intensities of each class as a table."""
    opening = Opening(axes, scene, parse_spacing(spacing))
    if output.is_dir() or output.suffix.lower() != ".csv":
        raise ValueError(f"-o must name a CSV file, as in -o areas.csv, not {output}.")

    from napari_fuzzyseg import Segmenter, io
    from napari_fuzzyseg.io import Inputs, check_folder, write_table

    segmenter, found = Segmenter.load(model), find_images(images)
    masks = {path: _filled(objects, path) for path in found} if objects else {}
    # A folder may hold the label images beside the images.
    beside = {mask.resolve() for path, mask in masks.items() if mask.resolve() != path.resolve()}
    found = [path for path in found if path.resolve() not in beside]
    check_folder(output.parent)
    Inputs([model, *found, *masks.values()]).protect(output)
    output.parent.mkdir(parents=True, exist_ok=True)
    rows: list[dict[str, Any]] = []

    def measure_one(path: Path, title: str) -> None:
        image = opening.read(path, segmenter)
        result = opening.predict(segmenter, image, adapt)
        with progress_bar(title) as progress:
            measured = io.measure(
                result,
                objects=_read_objects(masks[path], result) if masks else None,
                spacing=opening.spacing_of(image),
                channel_names=segmenter.summary_["channel_names"] or image.channel_names,
                progress=progress,
            )
        rows.extend({"image": str(path)} | row for row in measured)

    try:
        with machines(scheduler, threads):
            failed = for_each(found, measure_one)
    except (ConnectionError, KeyboardInterrupt):
        if rows:
            partial = output.with_suffix(".unfinished.csv")
            write_table(partial, rows)
            say(f"The images that were finished are in {partial}")
        raise
    if rows:
        write_table(output, rows)
        say(str(output))
    finish(failed, len(found))


def _filled(template: str, image: Path) -> Path:
    parts = (part.replace("{folder}", str(image.parent)) for part in template.split("{stem}"))
    return Path(stem_of(image).join(parts))


def _read_objects(path: Path, result: "Result") -> Any:
    """Label images seldom name their axes, so one of the right shape is taken as it is."""
    from napari_fuzzyseg._core import AxesError
    from napari_fuzzyseg.io import read_image

    try:
        labels = read_image(path)
    except AxesError:
        labels = read_image(path, axes=result.axes)
    if labels.axes != result.axes and set(labels.axes) == set(result.axes):
        return labels.data.transpose([labels.axes.index(axis) for axis in result.axes])
    return pixels_of(labels)
