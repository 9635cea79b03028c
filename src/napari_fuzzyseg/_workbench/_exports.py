"""Writes exact results, under names that are still free."""

import itertools
import re
from pathlib import Path

from napari_fuzzyseg import io
from napari_fuzzyseg.project import Picture

from ._images import Images
from ._jobs import Report
from ._results import ImageResult, Results
from ._status import Status, Tasks
from ._training import Training

TABLE = "measurements"


class Exports:
    def __init__(
        self, images: Images, training: Training, results: Results, tasks: Tasks, status: Status
    ) -> None:
        self._images, self._training, self._results = images, training, results
        self._tasks, self._status = tasks, status
        self.outputs = {"labels", "colors", TABLE}
        self.format = "tiff"
        self.all_images = False
        self.folder: Path | None = None  # of the last export

    def start(self, folder: Path) -> None:
        pictures = list(self._images.all) if self.all_images else [self._images.require()]
        if not self.outputs:
            raise ValueError("Nothing is ticked for export. Tick at least one output.")
        final, predictors = self._training.final(), [*map(self._results.predictor, pictures)]
        outputs, file_format, self.folder = sorted(self.outputs), self.format, folder

        def work(report: Report) -> list[str]:
            model = final(lambda _: report(0))
            # All are set up first, so that an image that does not fit leaves no partial export.
            found = [predict(model) for predict in predictors]
            return _export(found, folder, outputs, file_format, report)

        def done(stems: list[str]) -> None:
            what = f"{stems[0]}_*" if len(stems) == 1 else f"{len(stems)} images"
            self._status.say(f"Exported {what} to {folder}.")

        self._tasks.start("Exporting", work, done)


def _export(
    found: list[ImageResult], folder: Path, outputs: list[str], file_format: str, report: Report
) -> list[str]:
    """Each image's pictures, and one table for all. Returns the starts of the images' names."""
    pictures, stems, rows = [output for output in outputs if output != TABLE], list[str](), []
    steps, done = len(found) * (bool(pictures) + (TABLE in outputs)), itertools.count()

    def next_step() -> Report:
        start = next(done)
        return lambda share: report((start + share) / steps)

    for result, calibration, _, _, picture in found:
        stems.append(_free_stem(folder, _stem_of(picture), stems))
        path = picture.parts[0].path
        if pictures:
            io.write_result(
                result,
                folder,
                stems[-1],
                outputs=pictures,
                format=file_format,
                calibration=calibration,
                affine=picture.frame.turning([*map(picture.layer_axes.index, result.axes)]),
                progress=next_step(),
                source=path,
                restart=True,  # What a killed run left may come from other strokes.
            )
        if TABLE in outputs:
            rows += io.measure(
                result, calibration=calibration, image=stems[-1], progress=next_step()
            )
    if rows:
        stem = stems[0] if len(stems) == 1 else _free_stem(folder, "all-images", [])
        io.write_table(folder / f"{stem}_{TABLE}.csv", rows)
    return stems


def _stem_of(picture: Picture) -> str:
    path, scene = picture.parts[0].path, picture.parts[0].scene
    name = (io.image_stem(Path(path)) if path else picture.name) + f"_scene-{scene}" * (scene > 0)
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]+', "_", name)[:120].strip(". ") or "image"


def _free_stem(folder: Path, name: str, used: list[str]) -> str:
    """The name, numbered where an earlier export would be overwritten."""
    files = (file.name.rpartition("_")[0] for file in folder.glob("*_*") if _is_export(file))
    taken = {stem.lower() for stem in (*files, *used)}
    stems = (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))
    return next(stem for stem in stems if stem.lower() not in taken)


def _is_export(file: Path) -> bool:
    return file.name.rpartition("_")[2].partition(".")[0].lower() in (*io.OUTPUTS, TABLE)
