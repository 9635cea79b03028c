"""Makes every output of one image."""

import dataclasses
import hashlib
import io as memory
import math
import os
import warnings
import zlib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_fuzzyseg import io
from napari_fuzzyseg._core import Array, Calibration, SparseLabels, Stack
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.objects import Progress, stages
from napari_fuzzyseg.segment import Result, trained_state, write_model

from ._finding import require_image
from ._glance import Glance, glance_at_patches, is_small
from ._job import AREAS, OBJECT_LABELS, OBJECT_TABLE, SHEET, BatchImage, Job
from ._journal import Journal, digest, stamp_of
from ._opening import calibration_of, open_image, predict, read_mask
from ._outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

    from napari_fuzzyseg.objects import Objects, Row


class ImageRunner:
    def __init__(self, job: Job, journal: Journal | None, inputs: io.Inputs) -> None:
        self._job, self._journal, self._inputs = job, journal, inputs

    def run(self, outcome: Outcome, stem: str, progress: Progress) -> None:
        """Fills in the outcome, from the journal if nothing has changed."""
        job, image, journal = self._job, outcome.image, self._journal
        require_image(image.path)
        object_paths, paths = job.object_paths(stem), list[Path]()
        if job.result_images:
            paths += io.result_paths(job.folder, stem, job.result_images, job.format).values()
        for path in *paths, *object_paths.values():
            self._inputs.protect(path)
        source = open_image(job, image)
        outcome.scene = source.scene
        if len(source.scene_names) > 1:
            outcome.scene_name = _scene_name(source)
        key = self._key(image, source) if journal else ""
        if journal and not job.restart and journal.restore(stem, key, outcome):
            return
        self._check_replaceable(stem, object_paths)
        result, unfamiliar = predict(job, image, source)
        if unfamiliar:
            outcome.is_unfamiliar = True
            # Where `predict` has warned of another bit depth, that is the reason.
            if not any(job.model.summary_["dtype"] in own for own in outcome.warnings):
                warnings.warn(unfamiliar, stacklevel=1)
        calibration = calibration_of(job, source)
        surveys = AREAS in job.outputs or job.finds_objects
        writing, surveying, splitting = stages(
            progress, 3 * bool(paths), 2 if surveys else 0.3, 2 * job.finds_objects
        )
        glance = Glance(result) if SHEET in job.outputs and not surveys else None
        if paths:
            outcome.files += io.write_watched(
                result,
                job.folder,
                stem,
                watcher=glance.watch if glance else None,
                outputs=job.result_images,
                format=job.format,
                progress=writing,
                source=source,
                notes=self._notes,
                restart=job.restart or not job.resume_tiles,
                calibration=calibration,
            )
        if glance and glance.is_whole:
            outcome.doubt, outcome.thumbnail = glance.summary()
        elif surveys or glance:
            # `predict` has the channels' names, and knows which the model goes by.
            calibration = dataclasses.replace(calibration, channel_names=None)
            self._survey(outcome, stem, result, calibration, surveying, splitting)
        if journal:
            journal.keep(stem, key, outcome)

    def _survey(
        self,
        outcome: Outcome,
        stem: str,
        result: Result,
        calibration: Calibration,
        surveying: Progress,
        splitting: Progress,
    ) -> None:
        """Areas, objects and the sheet share one classification."""
        from napari_fuzzyseg import objects

        job, mask = self._job, outcome.image.mask
        areas = finder = None
        if AREAS in job.outputs:
            regions = None if mask is None else read_mask(mask, result.axes)
            areas = objects.ClassAreas(result, calibration, regions, "object")
        if job.objects and job.finds_objects:
            finder = objects.ObjectFinder(result, job.objects, calibration)
        if not (areas or finder or is_small(result)):
            outcome.doubt, outcome.thumbnail = glance_at_patches(result, surveying)
            return
        glance = Glance(result) if SHEET in job.outputs else None
        objects.scan(result, [own for own in (areas, finder, glance) if own], surveying)
        if glance:
            outcome.doubt, outcome.thumbnail = glance.summary()
        if areas:
            outcome.areas = areas.rows()
        if finder:
            finding, writing = stages(splitting, 1, 1)
            self._write_objects(outcome, stem, finder.objects(finding), writing)

    def _write_objects(
        self, outcome: Outcome, stem: str, found: "Objects", progress: Progress
    ) -> None:
        assert self._journal and self._job.objects
        paths, options = self._job.object_paths(stem), self._job.objects
        if found.size_unit == "pixels" and (options.min_size or options.max_size):
            warnings.warn(
                "Its pixel size is unknown, so the size limits count pixels.", stacklevel=1
            )
        measuring, *writing = stages(progress, 1, *[1] * len(paths))
        outcome.n_objects = len(found)
        self._journal.keep(stem, "", outcome)  # From now on, files of these names are its own.
        if OBJECT_TABLE in self._job.outputs:
            table = found.table(progress=measuring).drop(columns="image")
            self._journal.keep_objects(stem, table)
            outcome.object_columns, outcome.counts = list(table), _counts(found, table)
        for path, report in zip(paths.values(), writing, strict=True):
            source = outcome.image.path
            outcome.files.append(io.write_objects(found, path, source=source, progress=report))

    def _check_replaceable(self, stem: str, paths: dict[str, Path]) -> None:
        for output, path in paths.items():
            if output == OBJECT_LABELS:
                io.check_replaceable(path, [])
            elif path.exists() and not (self._journal and self._journal.source_of(stem)):
                raise ValueError(
                    f"{path} exists, and no earlier run into this folder wrote it, so it is left "
                    "alone. Move it, or write to another folder."
                )

    @cached_property
    def _notes(self) -> dict[str, str]:
        job = self._job
        notes = {"method": job.model.method, "adapted": "yes" if job.adapt else "no"}
        if job.model_file is None:
            return notes
        checksum = hashlib.sha256(job.model_file.read_bytes()).hexdigest()
        return {"model_file": job.model_file.name, "model_sha256": checksum} | notes

    @cached_property
    def _job_key(self) -> str:
        job, stored = self._job, memory.BytesIO()
        write_model(stored, *trained_state(job.model))
        model = hashlib.sha256(stored.getvalue()).hexdigest()
        return digest([__version__, model, sorted(job.outputs), job.objects, job.format, job.adapt])

    def _key(self, image: BatchImage, source: io.SourceImage) -> str:
        """All that the outputs depend on."""
        calibration = dataclasses.asdict(calibration_of(self._job, source))
        opened = [source.scene, source.axes, source.pixels[0].shape, calibration, _corners(source)]
        files = [os.path.realpath(image.path), stamp_of(image.path)]
        files += [stamp_of(part) for part in source.files if part != source.path]
        files += [stamp_of(own) for own in (image.strokes, image.mask) if isinstance(own, Path)]
        strokes = image.strokes
        painted = None if strokes is None or isinstance(strokes, Path) else _fingerprint(strokes)
        return digest([self._job_key, opened, files, painted, image.mixtures])


def _scene_name(source: io.SourceImage) -> str:
    name = source.scene_names[source.scene]
    return name if name and source.scene_names.count(name) == 1 else f"{source.scene}: {name}"


def _corners(source: io.SourceImage) -> list[int]:
    """Checksums of the first and last pixels, which may lie in other files than the named one."""
    stack = Stack(source.pixels[0], source.axes)
    depth, height, width = stack.volume
    first = 0, (slice(0, 1), slice(0, min(height, 64)), slice(0, min(width, 64)))
    rows, columns = (slice(max(0, side - 64), side) for side in (height, width))
    last = stack.sizes["T"] - 1, (slice(depth - 1, depth), rows, columns)
    return [zlib.crc32(stack.read(*place).tobytes()) for place in (first, last)]


def _fingerprint(strokes: Array) -> str:
    from dask.base import tokenize

    if isinstance(strokes, SparseLabels):
        return tokenize([(key, strokes.blocks[key].pixels) for key in sorted(strokes.blocks)])
    # A lazy array may have changed unseen, so its image is always done again.
    return tokenize(strokes) if isinstance(strokes, np.ndarray) else os.urandom(16).hex()


def _counts(found: "Objects", table: "pd.DataFrame") -> list["Row"]:
    """A row for each time point, also where there is no object."""
    extent = next(column for column in table if column.startswith(("area_", "volume_")))
    n_times = dict(zip(found.axes, found.labels.shape, strict=True)).get("T", 1)
    times = table["time"].to_numpy() if "time" in table else np.zeros(len(table), int)
    counts = np.bincount(times, minlength=n_times).tolist()
    totals = np.bincount(times, table[extent].to_numpy(), n_times).tolist()
    step = found.calibration.spacing.get("T")
    return [
        ({"time": time} if "time" in table else {})
        | ({"time_s": time * step} if step else {})
        | {"class": found.class_name, "objects": count, f"total_{extent}": total}
        | {f"mean_{extent}": total / count if count else math.nan}
        for time, (count, total) in enumerate(zip(counts, totals, strict=True))
    ]
