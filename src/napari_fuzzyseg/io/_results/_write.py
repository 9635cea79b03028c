"""Writes a result as OME-TIFF or OME-Zarr, whole or not at all."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_fuzzyseg._core import explaining_disk_errors, physical_sizes, replacing
from napari_fuzzyseg._engine import TileSource, active_client
from napari_fuzzyseg.segment import Result, inputs_of

from ._layout import Layout, layout_of
from ._names import check_replaceable, result_paths
from ._record import record_of
from ._staging import Staging
from ._tiff import write_tiff
from ._tiles import Canvas, build_pyramids, coarse_bytes, paint_tiles

# TIFF results up to this size are put together in memory, which spares loading Zarr.
LARGEST_IN_MEMORY = 128 * 2**20
# About how the time divides between tiles, pyramids and the assembly of TIFF files.
_SHARES = {"tiff": (0.75, 0.05, 0.2), "zarr": (0.9, 0.1, 0.0)}


def write_result(
    result: Result,
    folder: str | os.PathLike[str],
    stem: str,
    *,
    outputs: Sequence[str] = ("labels", "colors"),
    format: str = "tiff",
    spacing: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
    source: str | os.PathLike[str] | None = None,
    notes: Mapping[str, str] | None = None,
    restart: bool = False,
) -> list[Path]:
    """Write ``folder/<stem>_<output>.ome.tif`` or ``.ome.zarr``, and return the paths.

    Each tile is classified once, in local threads or on the active dask.distributed Client.
    An earlier result is replaced once the new one is whole; no other file ever is. A run that
    was killed or that failed resumes when it is repeated.

    Parameters
    ----------
    result : from `Segmenter.predict`
    outputs : out of "labels", "colors", "memberships" and "uncertainty"
    format : "tiff" or "zarr"
    spacing : sizes by axis, in micrometres; "T" is the time step, in seconds
    progress : called with the share done; an exception that it raises cancels the run
    source : the image's file, which is recorded and never overwritten
    notes : more text to record, such as the name of the model file
    restart : discard an unfinished run instead of resuming it
    """
    paths = result_paths(Path(folder), stem, outputs, format)
    origin = None if source is None else Path(source).resolve()
    for path in paths.values():
        check_replaceable(path, [origin] if origin else [])
    sizes = physical_sizes(spacing, result.axes)
    record = record_of(inputs_of(result).model, origin, notes or {})
    client = active_client()
    tiles = TileSource(inputs_of(result).model, inputs_of(result).image, client)
    layouts = [layout_of(result, output, format, tiles.tile) for output in paths]
    if format == "tiff" and any(layout.dtype == np.uint64 for layout in layouts):
        raise ValueError("OME-TIFF cannot hold class ids of over 32 bits. Write OME-Zarr instead.")
    small = format == "tiff" and sum(layout.nbytes for layout in layouts) <= LARGEST_IN_MEMORY
    staging = None if small and client is None else Staging(Path(folder).resolve(), stem, format)
    meter = _Meter(progress, staging)
    with explaining_disk_errors(Path(folder)), contextlib.ExitStack() as finishing:
        Path(folder).mkdir(parents=True, exist_ok=True)
        if staging:
            finishing.enter_context(
                staging.opened(_plan(result, tiles, paths, record, origin), restart)
            )
        canvas = _canvas(tiles, layouts, staging)
        painting, halving, assembling = _SHARES[format]
        gaps = paint_tiles(canvas, staging, client, meter.stage(painting, len(tiles)))
        build_pyramids(canvas, client, meter.stage(halving, sum(map(coarse_bytes, layouts))))
        advance = meter.stage(assembling, sum(layout.nbytes for layout in layouts))
        made = {}
        for layout, levels in zip(layouts, canvas.levels, strict=True):
            path, name = paths[layout.output], f"{stem}_{layout.output}"
            described = record | {"output": layout.output}
            if staging is None:
                partial = finishing.enter_context(replacing(path))
                write_tiff(partial, layout, levels, name, sizes, described, advance)
            elif format == "tiff":
                made[path] = staging.path / f"{layout.output}.partial"
                write_tiff(made[path], layout, levels, name, sizes, described, advance)
            else:
                from ._zarr import finish_zarr

                made[path] = staging.path / layout.output
                finish_zarr(made[path], layout, name, sizes, described)
        meter.report(1.0)
        for path, whole in made.items():
            _publish(whole, path)
    if gaps:
        message = f"{gaps:,} pixels are NaN or infinite. They are unclassified, with label 0."
        warnings.warn(message, stacklevel=2)
    return list(paths.values())


class _Meter:
    """Turns the work of successive stages into one share."""

    def __init__(self, progress: Callable[[float], None] | None, staging: Staging | None) -> None:
        self._progress, self._staging, self._done = progress, staging, 0.0

    def stage(self, share: float, total: int) -> Callable[[int], None]:
        def advance(amount: int) -> None:
            self._done += share * amount / total
            self.report(min(self._done, 0.999))

        self.report(min(self._done, 0.999))
        return advance

    def report(self, share: float) -> None:
        try:
            if self._progress:
                self._progress(share)
        except BaseException as error:
            # A cancelled run leaves nothing of its own; an interrupted one is there to resume.
            if self._staging and not isinstance(error, KeyboardInterrupt | SystemExit):
                self._staging.worth_keeping = bool(self._staging.finished)
            raise


def _canvas(tiles: TileSource, layouts: list[Layout], staging: Staging | None) -> Canvas:
    if staging is None:
        arrays = [
            [np.empty(layout.shape(level), layout.dtype) for level in range(layout.n_levels)]
            for layout in layouts
        ]
        return Canvas(tiles, layouts, arrays, None)
    from ._zarr import open_levels

    levels = [open_levels(staging.path / layout.output, layout) for layout in layouts]
    return Canvas(tiles, layouts, levels, staging.path)


def _plan(
    result: Result,
    tiles: TileSource,
    outputs: Iterable[str],
    record: dict[str, Any],
    source: Path | None,
) -> dict[str, Any]:
    """What must be equal for a run to resume. The pixels are compared later, tile by tile."""
    image = inputs_of(result).image
    status = source.stat() if source and source.is_file() else None
    stamp = status and (status.st_size, status.st_mtime_ns)
    return {
        "version": record["version"],
        "model": record["model_fingerprint"],
        "input": [image.axes, image.sizes, str(image.data.dtype), stamp],
        "outputs": [list(outputs), tiles.tile],
    }


def _publish(whole: Path, path: Path) -> None:
    if whole.is_file():
        with whole.open("r+b") as file:
            os.fsync(file.fileno())
    elif path.exists():  # A folder cannot be renamed onto another.
        path.rename(whole.with_name(f"replaced-{os.urandom(4).hex()}"))
    whole.replace(path)
