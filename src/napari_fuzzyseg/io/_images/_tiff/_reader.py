"""Finds the scenes of a TIFF, and puts each together from its pages and its description."""

import math
import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from tifffile import TiffFile, TiffPageSeries

from ..._refusals import FileError
from .._levels import AtPosition, Blanked
from .._scene import (
    UNKNOWN_AXIS,
    BaseReader,
    Scene,
    missing_planes,
    orientation_notice,
    positions,
    require_few_planes,
)
from . import _micromanager as micromanager
from ._colors import with_colors
from ._ome import OmeSet
from ._planes import lacks_segments, level_of, opened
from ._vendors import calibrated

# tifffile's S is the samples of a pixel, and its E is wavelength.
_AXES = {"T": "T", "Z": "Z", "Y": "Y", "X": "X", "C": "C", "S": "C", "E": "C"}
_SIDE_PICTURES = {"thumbnail", "label", "macro", "overview", "map"}
_FORMATS = {"ome": "OME-TIFF", "imagej": "ImageJ TIFF"}


class Reader(BaseReader):
    format = "TIFF"

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stack: micromanager.Stack | None = None
        self._ome = OmeSet.of(path) if path.suffix.lower() == ".ome" and _is_text(path) else None
        if self._ome is None:
            with _open(path) as file:
                if micromanager.is_stack(file):
                    self._stack = stack = micromanager.Stack(path, file)
                    self.lists_its_files, self.own_scene = True, stack.own_scene
                    self.scene_names, self.other_scene_names = stack.names, stack.numbered_names
                    return
                self._ome = OmeSet.of(path, file) if file.is_ome else None
                if self._ome is None and not _was_written_page_by_page(file):
                    self._survey(file)
                    return
        with self._ome.open() if self._ome else _open(path, is_shaped=False) as file:
            self._survey(file)

    def scene(self, number: int) -> Scene:
        if self._stack:
            return self._stack.scene(number)
        _, series, fixed = self._scenes[number]
        with opened(self._file), opened(series.keyframe.parent):
            scene = with_colors(self._pixels(series, fixed), series, self._path.name)
            notices = [*scene.notices, *orientation_notice(series.keyframe.tags.valueof(274))]
            if self._ome and series.kind == "ome":
                ome = self._ome.images[int(series.name)]
                return replace(
                    scene,
                    steps=dict(ome.steps),
                    position=dict(ome.position),
                    channel_names=ome.channel_names,
                    channel_colors=ome.channel_colors,
                    notices=notices,
                )
            if self._file.is_ome and series.kind != "imagej":
                notices.append(
                    "has an OME description that is damaged or does not fit its planes, so it is "
                    "read as a plain TIFF. Check its axes, pixel size and channels."
                )
            return calibrated(replace(scene, notices=notices), self._file, series)

    def _survey(self, file: TiffFile) -> None:
        self._file, every = file, list(file.series)
        kind = every[0].kind if every else ""
        if kind in ("generic", "uniform") and _is_cut_short(file):
            raise ValueError("the file ends before its last plane")
        if file.is_micromanager and kind in ("generic", "uniform"):
            self._require_ndtiff_index(file)
        self._scenes = [
            (name, series, fixed)
            for number, series in enumerate(every)
            if number == 0 or not _is_side_picture(series)
            for name, fixed in positions(self._name_of(series) or f"Image {number}", _stops(series))
        ]
        self.format = _FORMATS.get(kind, "TIFF")
        self.scene_names = [scene[0] for scene in self._scenes]
        if self._ome and kind == "ome":
            files = [self._ome.files[int(series.name)] for _, series, _ in self._scenes]
            own = [number for number, paths in enumerate(files) if self._path in paths]
            self.lists_its_files = True
            self.own_scene = own[0] if len(own) == 1 else None

    def _require_ndtiff_index(self, file: TiffFile) -> None:
        if (file.micromanager_metadata or {}).get("MajorVersion", 0) >= 2:
            raise FileError(
                f"{self._path.name} is part of an NDTiff data set, whose NDTiff.index is missing. "
                "Keep all files of the data set in one folder."
            )

    def _name_of(self, series: TiffPageSeries) -> str:
        if self._ome and series.kind == "ome":
            return self._ome.images[int(series.name)].name or "Baseline" * series.is_pyramidal
        return series.name

    def _pixels(self, series: TiffPageSeries, fixed: dict[str, int]) -> Scene:
        is_one_run = not series.is_multifile and series.dataoffset
        if not is_one_run:
            require_few_planes(len(series))
        pages = [] if is_one_run else list(series)
        present = [page for page in pages if page is not None]
        is_sparse = lacks_segments(present)
        # In an NDPI, tifffile calls the focal planes Z in the finest level only.
        alike = [
            part for part in series.levels if part.axes in (series.axes, f"I{series.axes[1:]}")
        ]
        levels = [level_of(part, is_sparse) for part in alike]
        if (blank := _blank_value(series)) is not None:
            samples = series.axes.index("S") if "S" in series.axes else None
            levels = [Blanked(level, blank, samples) for level in levels]
        for axis, position in fixed.items():
            levels = [AtPosition(level, series.axes.index(axis), position) for level in levels]
        files = list(dict.fromkeys(page.parent for page in present or [series.keyframe]))
        if self._ome and series.kind == "ome":
            for file in files:
                self._ome.require_member(file)
        absent = [index for index, page in enumerate(pages) if page is None]
        return Scene(
            "".join(_AXES.get(axis, UNKNOWN_AXIS) for axis in series.axes),
            levels,
            has_gaps=is_sparse or bool(absent) or blank is not None,
            notices=self._explain(series, absent, files) if absent else [],
            files=[Path(file.filehandle.path) for file in files] if files != [self._file] else [],
        )

    def _explain(
        self, series: TiffPageSeries, absent: list[int], files: list[TiffFile]
    ) -> list[str]:
        """Missing planes stay unclassified, unless a file is cut short or nothing would be left."""
        for file in files:
            with opened(file):
                if _ends_early(file):
                    raise ValueError(f"{file.filename} ends before its last plane")
        listed = self._ome.files[int(series.name)] if self._ome and series.kind == "ome" else []
        read = {Path(file.filehandle.path) for file in files}
        lost = [path.name for path in listed if path.resolve() not in read]
        names = ", ".join(lost[:3]) + ", ..." * (len(lost) > 3)
        why = f"are in missing or damaged files ({names})" if lost else "were never stored"
        if _lacks_a_channel(series, absent):
            raise FileError(
                f"A whole channel of {self._path.name} is missing: its planes {why}. Keep all "
                "files of a set in one folder under their original names, or export it again."
            )
        return missing_planes(len(absent), len(series), why)


def _open(path: Path, **flags: Any) -> TiffFile:
    """tifffile goes by the ending .ndpi to read offsets of 64 bits, which a plain TIFF lacks."""
    with path.open("rb") as start:
        first_offset = int.from_bytes(start.read(12)[4:], "little")
    if path.suffix.lower() != ".ndpi" or first_offset < path.stat().st_size:
        return TiffFile(path, **flags)
    file = TiffFile(path, is_ndpi=False, **flags)
    file.is_ndpi = bool(file.pages) and file.pages.first.is_ndpi  # type: ignore[attr-defined]
    return file


def _blank_value(series: TiffPageSeries) -> float | None:
    """What stands where nothing was measured, as GDAL states it in mosaics and spectral cubes."""
    try:
        value = float(str(series.keyframe.tags.valueof(42113)).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) not in (b"II", b"MM")


def _lacks_a_channel(series: TiffPageSeries, absent: list[int]) -> bool:
    if "C" not in series.axes:
        return False
    axis = series.axes.index("C")
    count, run = series.shape[axis], math.prod(series.shape[axis + 1 :]) // series.keyframe.size
    lacking = Counter(index // max(run, 1) % count for index in absent)
    return len(series) // count in lacking.values()


def _stops(series: TiffPageSeries) -> dict[str, int]:
    """How many stage positions and mosaic tiles a series holds, as in NDTiff and LSM."""
    return {axis: n for axis, n in zip(series.axes, series.shape, strict=True) if axis in "RPM"}


def _was_written_page_by_page(file: TiffFile) -> bool:
    """A script that writes planes in a loop leaves a series for each, but means one stack."""
    kinds = {(s.kind, s.name or "", len(s), s.shape, s.dtype) for s in file.series}
    return len(file.series) > 1 and len(kinds) == 1 and kinds.pop()[:3] == ("shaped", "", 1)


def _is_cut_short(file: TiffFile) -> bool:
    """tifffile would make do with the planes that are left, and take a stack for one plane."""
    return (file.imagej_metadata or {}).get("images", 0) > len(file.pages) or _ends_early(file)


def _ends_early(file: TiffFile) -> bool:
    """Whether the last page that was found points to a further one, past the end."""
    handle = file.filehandle
    handle.seek(file.pages.next_page_offset or 0)
    pointer = handle.read(file.tiff.offsetsize)
    if len(pointer) < file.tiff.offsetsize:
        return True
    return struct.unpack(file.tiff.offsetformat, pointer)[0] >= handle.size


def _is_side_picture(series: TiffPageSeries) -> bool:
    named = series.kind not in ("ome", "shaped") and series.name.lower() in _SIDE_PICTURES
    return named or series.keyframe.is_reduced
