"""Works through the images of a job, and ends with the tables and the contact sheet."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

from napari_fuzzyseg import io

from ._image import ImageRunner
from ._job import AREAS, OBJECT_TABLE, SHEET, BatchImage, Job
from ._journal import Journal
from ._opening import scenes_of
from ._outcome import Outcome, Report, Step
from ._stems import scene_mark, stems_for


class Batch:
    """One run of a job. To resume, run the job again: what is finished and unchanged is skipped.

    The callbacks are called in the thread that runs it, and an exception that one raises cancels
    the run. `report` then holds the finished images, whose rows go to `<table>.unfinished.csv`.
    """

    def __init__(
        self,
        job: Job,
        progress: Callable[[Step], None] = lambda step: None,
        done: Callable[[Outcome], None] = lambda outcome: None,
        warned: Callable[[Outcome, str], None] = lambda outcome, message: None,
    ) -> None:
        self.job, self.report = job, Report()
        self._progress, self._done, self._warned = progress, done, warned
        self._journal = Journal(job.folder, job.title)
        self._stems: list[str] = []
        self._cancellation: BaseException | None = None

    def run(self) -> Report:
        """An image that fails has an outcome with its error, and the others go on."""
        job = self.job
        files = [own for i in job.images for own in (i.path, i.strokes, i.mask)]
        inputs = io.Inputs(own for own in (job.model_file, *files) if isinstance(own, Path))
        for path in job.table_paths().values():
            inputs.protect(path)
        images, marks = self._scenes()
        paths = [image.path for image in images]
        self._stems = stems_for(paths, marks, job.folder, self._journal.source_of)
        # A single image's result needs no journal, and gets no hidden folder beside it.
        journal = self._journal if len(images) > 1 or job.finds_objects else None
        runner = ImageRunner(job, journal, inputs)
        try:
            for number, (image, stem) in enumerate(zip(images, self._stems, strict=True), 1):
                outcome = Outcome(image)
                self._attempt(
                    runner, outcome, stem, partial(self._step, image, number, len(images))
                )
                self.report.outcomes.append(outcome)
                self._step(image, number, len(images), 1.0)
                self._done(outcome)
        except BaseException:
            self._write_tables(".unfinished.csv")
            raise
        self._write_tables(".csv")
        if SHEET in job.outputs and self.report.by_doubt:
            from ._sheet import write_sheet

            self.report.sheet = job.table_paths()[SHEET]
            write_sheet(self.report.sheet, self.report, job.model)
        return self.report

    def _scenes(self) -> tuple[list[BatchImage], list[str]]:
        """Every image to work on, and what its scene adds to the names of its files."""
        images, marks = [], []
        for image in self.job.images:
            names = scenes_of(image.path) if self.job.all_scenes and image.scene is None else []
            if len(names) < 2:
                images.append(image)
                marks.append(scene_mark(self.job.scene if image.scene is None else image.scene))
                continue
            named = [scene_mark(name) for name in names]
            are_telling = len({mark.casefold() for mark in named}) == len(names) and all(names)
            images += [replace(image, scene=number) for number in range(len(names))]
            marks += named if are_telling else map(scene_mark, range(len(names)))
        return images, marks

    def _step(self, image: BatchImage, number: int, total: int, share: float) -> None:
        try:
            self._progress(Step(image.path.name, number, total, share))
        except BaseException as cancellation:
            self._cancellation = cancellation
            raise

    def _attempt(
        self, runner: ImageRunner, outcome: Outcome, stem: str, progress: Callable[[float], None]
    ) -> None:
        told = set()

        def tell(message: str) -> None:
            if message not in outcome.warnings:
                outcome.warnings.append(message)
            if message not in told:
                told.add(message)
                self._warned(outcome, message)

        progress(0.0)
        try:
            with _hearing_warnings(tell):
                runner.run(outcome, stem, progress)
        except ConnectionError:  # Without the cluster, no other image can succeed.
            raise
        except Exception as error:
            if self._cancellation:
                raise self._cancellation from None
            outcome.error = error
        for message in outcome.warnings:  # An earlier run's are told again.
            tell(message)

    def _write_tables(self, ending: str) -> None:
        paths = self.job.table_paths()
        pairs = zip(self.report.outcomes, self._stems, strict=False)
        finished = [(outcome, stem) for outcome, stem in pairs if not outcome.error]
        has_scenes = any(outcome.scene_name is not None for outcome, _ in finished)

        def where(outcome: Outcome) -> dict[str, str | None]:
            scene = {"scene": outcome.scene_name} if has_scenes else {}
            return {"image": str(outcome.image.path)} | scene

        def named(path: Path) -> Path:
            self.report.tables.append(path if ending == ".csv" else path.with_suffix(ending))
            return self.report.tables[-1]

        if finished and AREAS in paths:
            rows = [where(outcome) | row for outcome, _ in finished for row in outcome.areas]
            io.write_table(named(paths[AREAS]), rows)
        if finished and OBJECT_TABLE in paths:
            path = paths[OBJECT_TABLE]
            columns = io.merged_columns([*where(own), *own.object_columns] for own, _ in finished)
            frames = (
                self._journal.objects(stem, outcome.object_columns).assign(**where(outcome))
                for outcome, stem in finished
            )
            io.write_frames(named(path), frames, columns)
            rows = [where(outcome) | row for outcome, _ in finished for row in outcome.counts]
            io.write_table(named(path.with_stem(f"{path.stem}_per_image")), rows)
        if ending == ".csv":
            for path in self.report.tables:
                _remove_own_table(path.with_suffix(".unfinished.csv"))


def _remove_own_table(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            is_own = file.read(11) == '"image",'.encode("utf-8-sig")
        if is_own:
            path.unlink()


@contextmanager
def _hearing_warnings(tell: Callable[[str], None]) -> Iterator[None]:
    """Those of this thread only: in the window, other threads have their own."""
    thread: int | None = threading.get_ident()
    others = warnings.showwarning

    def show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if threading.get_ident() == thread and issubclass(category, UserWarning):
            tell(str(message))
        else:
            others(message, category, filename, lineno, file, line)

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = show
        try:
            yield
        finally:
            thread = None
