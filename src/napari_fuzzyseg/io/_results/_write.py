"""Writes a result or a label image in one of the formats, whole or not at all."""

import contextlib
import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from napari_fuzzyseg._core import Array, Calibration, Stack, check_axes, explaining_disk_errors
from napari_fuzzyseg._engine import (
    LabelTiles,
    Meter,
    Pyramid,
    Staging,
    Tiles,
    TileSource,
    active_client,
    fill,
)
from napari_fuzzyseg.segment import Result, inputs_of

from .._images import SourceImage
from ._calibration import Source, calibration_of, checked, path_of, under_affine
from ._formats import FORMATS
from ._names import OBJECTS, SUFFIXES, check_folder, check_replaceable, result_paths
from ._publishing import publish, require_closed
from ._record import Description, Record, model_record, record_of
from ._watching import WatchedTiles, Watcher

if TYPE_CHECKING:
    from distributed import Client

# Assembled files up to this size are made in memory, which spares loading Zarr.
LARGEST_IN_MEMORY = 128 * 2**20
# About how much of the time goes into assembling, for a format that needs it.
_ASSEMBLY_SHARE = 0.2


class _Image(NamedTuple):
    path: Path
    pyramid: Pyramid
    description: Description


def write_result(
    result: Result,
    folder: str | os.PathLike[str],
    stem: str,
    *,
    outputs: Sequence[str] = ("labels", "colors"),
    format: str = "tiff",
    spacing: Mapping[str, float] | None = None,
    progress: Callable[[float], None] | None = None,
    source: Source | None = None,
    notes: Mapping[str, str] | None = None,
    restart: bool = False,
    calibration: Calibration | None = None,
    affine: ArrayLike | None = None,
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
        They overrule all others. Without this and `calibration`, those that predict was given do.
    progress : called with the share done; an exception that it raises cancels the run
    source : the image, as `read_image` returns it, or its path
        It is recorded and never overwritten. If the result covers all of it, the result gets
        its calibration.
    notes : more text to record, such as the name of the model file
    restart : discard an unfinished run instead of resuming it
    calibration : an image's `calibration`, in place of the source's
    affine : a matrix from pixel indices along ``result.axes`` to micrometres and seconds
        Along axes of known size, it gives the sizes and the position. Neither format can hold
        a rotation, shear or mirroring, so the whole matrix is recorded.
    """
    return write_watched(
        result,
        folder,
        stem,
        None,
        outputs,
        format,
        progress,
        source,
        notes,
        restart,
        calibration,
        spacing,
        affine,
    )


def write_watched(
    result: Result,
    folder: str | os.PathLike[str],
    stem: str,
    watcher: Watcher | None,
    outputs: Sequence[str],
    format: str,
    progress: Callable[[float], None] | None,
    source: Source | None,
    notes: Mapping[str, str] | None,
    restart: bool,
    calibration: Calibration | None,
    spacing: Mapping[str, float] | None = None,
    affine: ArrayLike | None = None,
) -> list[Path]:
    """`write_result`, with a watcher who sees each tile that is classified in this process."""
    paths = result_paths(Path(folder), stem, outputs, format)
    origin, inputs, notes = path_of(source), inputs_of(result), dict(notes or {})
    _check_targets(paths.values(), origin)
    if isinstance(source, SourceImage):
        notes.setdefault("scene", str(source.scene))
    calibration = calibration_of(result, calibration, spacing, source, notes.get("scene"))
    record = model_record(inputs.model)
    if affine is not None:
        calibration = under_affine(calibration, affine, result.axes)
        record["affine"] = {"axes": result.axes, "matrix": np.asarray(affine, float).tolist()}
    record = record_of(calibration, origin, notes) | record
    client = active_client()
    tiles = (
        WatchedTiles(inputs.model, inputs.image, watcher)
        if watcher and client is None
        else TileSource(inputs.model, inputs.image, client)
    )
    images = [
        _Image(
            path,
            pyramid_of(result, output, format, tiles),
            Description(f"{stem}_{output}", calibration, record | {"output": output}),
        )
        for output, path in paths.items()
    ]
    plan = _plan(inputs.image, tiles, paths, record, origin)
    if gaps := _write(tiles, images, stem, format, client, progress, plan, restart):
        message = f"{gaps:,} pixels are NaN or infinite. They are unclassified, with label 0."
        warnings.warn(message, stacklevel=3)
    return list(paths.values())


def write_label_image(
    labels: Array,
    axes: str,
    path: str | os.PathLike[str],
    calibration: Calibration | None = None,
    *,
    progress: Callable[[float], None] | None = None,
    source: Source | None = None,
    notes: Mapping[str, str] | None = None,
) -> Path:
    """Write numbered objects of any size, tile by tile. The path's ending chooses the format.

    `source` is recorded and never overwritten. A batch leaves out names like `*_objects.ome.tif`.
    """
    target, origin = Path(path), path_of(source)
    format = next((name for name, end in SUFFIXES.items() if target.name.endswith(end)), None)
    if format is None:
        raise ValueError(f"{target.name} must end in {' or '.join(SUFFIXES.values())}.")
    stack, dtype = Stack(labels, check_axes(axes, labels.shape)), np.dtype(labels.dtype)
    if dtype.kind not in "ui" or "C" in stack.axes:
        raise ValueError(f"Labels are whole numbers without channels, not {dtype} along {axes}.")
    check_folder(target.parent)
    _check_targets([target], origin)
    calibration = checked(calibration or Calibration(), stack.axes)
    dtype = np.dtype(f"u{min(dtype.itemsize, FORMATS[format].WIDEST_ID.itemsize)}")
    client, name = active_client(), target.name.removesuffix(SUFFIXES[format])
    tiles = LabelTiles(stack, dtype, client)
    pyramid = FORMATS[format].pyramid_for("labels", stack.axes, stack.sizes, dtype, tiles.tile)
    record = record_of(calibration, origin, notes or {}) | {"output": OBJECTS}
    image = _Image(target, pyramid, Description(name, calibration, record))
    # No plan: to check a finished tile would cost as much as to make it again.
    _write(tiles, [image], name, format, client, progress, plan=None, restart=True)
    return target


def pyramid_of(result: Result, output: str, format: str, tiles: Tiles) -> Pyramid:
    classes = inputs_of(result).model.classes
    dtypes = {"labels": classes.dtype, "colors": np.dtype(np.uint8)}
    channels = {"memberships": len(classes), "colors": 3}
    return FORMATS[format].pyramid_for(
        output,
        result.axes + "C" * (output in channels),
        inputs_of(result).image.sizes | {"C": channels.get(output, 1)},
        dtypes.get(output, np.dtype(np.float32)),
        tiles.tile,
    )


def _check_targets(paths: Iterable[Path], source: Path | None) -> None:
    for path in paths:
        check_replaceable(path, [source] if source else [])
        require_closed([path])


def _write(
    tiles: Tiles,
    images: list[_Image],
    stem: str,
    format: str,
    client: "Client | None",
    progress: Callable[[float], None] | None,
    plan: Mapping[str, object] | None,
    restart: bool,
) -> int:
    """Returns how many pixels are NaN or infinite."""
    writer, folder = FORMATS[format], images[0].path.parent
    pyramids = [image.pyramid for image in images]
    n_bytes = sum(pyramid.nbytes for pyramid in pyramids)
    in_memory = writer.IS_ASSEMBLED and n_bytes <= LARGEST_IN_MEMORY and client is None
    staging = None if in_memory else Staging(folder.resolve(), stem, format)
    meter, assembly = Meter(progress, staging), _ASSEMBLY_SHARE * writer.IS_ASSEMBLED
    with explaining_disk_errors(folder), contextlib.ExitStack() as cleanup:
        folder.mkdir(parents=True, exist_ok=True)
        if staging:
            cleanup.enter_context(staging.opened(plan, restart))
        filled, gaps = fill(tiles, pyramids, staging, client, meter, 1 - assembly)
        advance, wholes = meter.stage(assembly, n_bytes), {}
        for (path, pyramid, description), levels in zip(images, filled, strict=True):
            if staging:
                wholes[path] = staging.path / (pyramid.output + ".partial" * writer.IS_ASSEMBLED)
            else:
                wholes[path] = folder / f".{uuid.uuid4().hex[:12]}.partial"
                cleanup.callback(wholes[path].unlink, missing_ok=True)
            writer.finish(wholes[path], pyramid, levels, description, advance)
        meter.report(1.0)
        for path in wholes:  # Hours may have passed since the first look.
            check_replaceable(path, [])
        publish(wholes)
    return gaps


def _plan(
    image: Stack, tiles: Tiles, outputs: Iterable[str], record: Record, source: Path | None
) -> dict[str, object]:
    """What must be equal for a run to resume. The pixels are compared later, tile by tile."""
    status = source.stat() if source and source.is_file() else None
    stamp = status and (status.st_size, status.st_mtime_ns)
    return {
        "version": record["version"],
        "model": record["model_fingerprint"],
        "strokes": record.get("strokes_fingerprint"),
        "input": [image.axes, image.sizes, str(image.data.dtype), stamp],
        "outputs": [list(outputs), tiles.tile],
    }
