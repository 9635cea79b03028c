"""What the commands that work through many images share: their options, and what they print."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ._machines import machines
from ._terminal import note, progress_bar, report_failure, say

if TYPE_CHECKING:
    from napari_fuzzyseg._batch import BatchImage, Job, Outcome, Step

Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")]
Format = Annotated[str, Option(metavar="tiff|zarr", help="OME-TIFF or OME-Zarr.")]
Strokes = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Honour these strokes on the image. {stem} and {folder} stand for those of each "
        "image, as in '{folder}/{stem}_strokes.tif'.",
    ),
]
AllScenes = Annotated[
    bool, Option("--all-scenes", help="Every scene, position or well of a file, not the first.")
]
Stacks = Annotated[
    bool, Option("--stacks", help="A folder is one image, and its files are the slices.")
]
Restart = Annotated[
    bool, Option("--restart", help="Do everything again instead of resuming an earlier run.")
]
Sheet = Annotated[
    bool | None,
    Option(
        "--sheet/--no-sheet",
        show_default=False,
        help="A web page of the images, the most doubtful first. Default: if there are several.",
    ),
]


def images_of(
    names: Sequence[str], axes: str | None, stacks: bool, strokes: str | None, masks: str | None
) -> list["BatchImage"]:
    """`strokes` and `masks` are paths in which {stem} and {folder} stand for each image's."""
    from napari_fuzzyseg._batch import BatchImage, find_images

    found = find_images(names, axes, stacks)
    # A folder may hold these files beside the images.
    pairs = ((path, _filled(own, path)) for path in found for own in (strokes, masks) if own)
    beside = {own.resolve() for path, own in pairs if own.resolve() != path.resolve()}
    found = [path for path in found if path.resolve() not in beside]
    if not found:
        raise ValueError("The only image is also given as strokes or labels. Check the paths.")
    painted = {} if strokes is None else _stroke_files(strokes, found)
    return [
        BatchImage(path, strokes=painted.get(path), mask=_filled(masks, path) if masks else None)
        for path in found
    ]


def with_sheet(outputs: Sequence[str], sheet: bool | None, is_many: bool) -> list[str]:
    from napari_fuzzyseg._batch import SHEET

    return [*outputs, SHEET] if (is_many if sheet is None else sheet) else list(outputs)


def run_job(job: "Job", scheduler: str | None, threads: int | None) -> None:
    """Prints each file that is written. A failure is reported, and the other images go on."""
    from napari_fuzzyseg._batch import Batch

    with ExitStack() as bar, machines(scheduler, threads):
        printer = _Printer(bar)
        batch = Batch(job, printer.progress, printer.done, printer.warned)
        try:
            report = batch.run()
        except (ConnectionError, KeyboardInterrupt):
            bar.close()
            for table in batch.report.tables:
                say(f"The images that were finished are in {table}")
            raise
    for table in report.tables:
        say(str(table))
    # Scripts read standard output for results, and standard error for trouble.
    if sys.stderr.isatty():
        if kept := sum(outcome.was_finished for outcome in report.outcomes):
            note(f"{kept} of {len(report.outcomes)} images were finished before. See --restart.")
        if report.sheet:
            note(f"The contact sheet, with the most doubtful images first, is {report.sheet}")
    if report.failed and len(report.outcomes) > 1:
        note(f"{len(report.failed)} of {len(report.outcomes)} images failed.")
    if report.failed:
        raise typer.Exit(1)


class _Printer:
    def __init__(self, bar: ExitStack) -> None:
        self._bar = bar
        self._advance: Callable[[float], None] | None = None

    def progress(self, step: "Step") -> None:
        if self._advance is None:
            count = f"{step.number}/{step.total} " * (step.total > 1)
            self._advance = self._bar.enter_context(progress_bar(count + step.name))
        self._advance(step.share)

    def warned(self, outcome: "Outcome", message: str) -> None:
        note(f"Warning: {outcome.name}: {message}")

    def done(self, outcome: "Outcome") -> None:
        self._bar.close()
        self._advance = None
        if outcome.error:
            report_failure(outcome.error, outcome.name)
        elif outcome.files:
            say("\n".join(map(str, outcome.files)))


def _stroke_files(template: str, images: list[Path]) -> dict[Path, Path]:
    """Where there are several images, only some need be painted."""
    files = {image: _filled(template, image) for image in images}
    if len(set(files.values())) < len(images):
        raise ValueError(
            f"Strokes belong to one image, but --strokes {template} fits several. Give one image, "
            "or name each one's file, as in --strokes '{folder}/{stem}_strokes.tif'."
        )
    present = {image: path for image, path in files.items() if path.exists()}
    if not present:
        raise ValueError(f"There are no strokes at {files[images[0]]}. Check the path.")
    if len(present) < len(images):
        note(f"Note: {len(present)} of {len(images)} images have strokes at {template}.")
    return present


def _filled(template: str, image: Path) -> Path:
    from napari_fuzzyseg._batch import stem_of

    parts = (part.replace("{folder}", str(image.parent)) for part in template.split("{stem}"))
    return Path(stem_of(image).join(parts))
