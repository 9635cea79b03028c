"""TIFF: plain, ImageJ, OME, and the slide formats that tifffile knows."""

import re
import struct
from pathlib import Path

from tifffile import TiffFile, TiffPageSeries

from ._ome_xml import ome_images
from ._scene import UNKNOWN_AXIS, AtPosition, Scene, positions, steps_from
from ._tiff_planes import level_of

# tifffile's S is the samples of a pixel, and its E is wavelength.
_AXES = {"T": "T", "Z": "Z", "Y": "Y", "X": "X", "C": "C", "S": "C", "E": "C"}
_SIDE_PICTURES = {"thumbnail", "label", "macro", "overview", "map"}
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_PRINT_RESOLUTIONS = {72, 96, 120, 144, 150, 180, 200, 240, 300, 350, 400, 600, 1200}


class Reader:
    format = "TIFF"

    def __init__(self, path: Path) -> None:
        self._file = file = TiffFile(path)
        try:
            if _was_written_page_by_page(file):
                file.close()
                self._file = file = TiffFile(path, is_shaped=False)
            self._scenes = [
                (name, number, fixed)
                for number, series in enumerate(file.series)
                if number == 0 or not _is_side_picture(series)
                for name, fixed in positions(series.name or f"Image {number}", _stops(series))
            ]
            self._ome = ome_images(file.ome_metadata or "") if file.is_ome else []
            kind = file.series[0].kind if file.series else ""
            if kind in ("generic", "uniform") and _is_cut_short(file):
                raise ValueError("the file ends before its last plane")
        except BaseException:
            file.close()
            raise
        self.format = {"ome": "OME-TIFF", "imagej": "ImageJ TIFF"}.get(kind, "TIFF")
        self.scene_names = [scene[0] for scene in self._scenes]

    def scene(self, number: int) -> Scene:
        _, index, fixed = self._scenes[number]
        series = self._file.series[index]
        axes = "".join(_AXES.get(axis, UNKNOWN_AXIS) for axis in series.axes)
        levels = [level_of(level) for level in series.levels if level.axes == series.axes]
        for axis, position in fixed.items():
            levels = [AtPosition(level, series.axes.index(axis), position) for level in levels]
        is_rgb = series.keyframe.photometric in (2, 6) and "C" not in series.axes
        if series.kind == "ome" and len(self._ome) >= len(self._file.series):
            ome = self._ome[index]
            return Scene(axes, levels, ome.steps, ome.channel_names, is_rgb)
        return Scene(axes, levels, self._steps(series), self._channel_names(series), is_rgb)

    def close(self) -> None:
        self._file.close()

    def _steps(self, series: TiffPageSeries) -> dict[str, float]:
        page, imagej = series.keyframe, self._file.imagej_metadata or {}
        if series.kind == "svs" and (found := re.search(r"MPP = ([\d.]+)", page.description)):
            return steps_from((axis, found[1], "um") for axis in "YX")
        sizes = [("T", imagej.get("finterval"), imagej.get("tunit", "s"))]
        across, down = page.resolution if "XResolution" in page.tags else (0, 0)
        unit = imagej.get("unit") or _RESOLUTION_UNITS.get(page.resolutionunit)
        if across and down and not _is_meant_for_print(across, unit):
            # ImageJ leaves out a z-step of one unit.
            depth = imagej.get("spacing", 1.0 if "unit" in imagej else None)
            sizes += [
                ("Z", depth, imagej.get("zunit", unit)),
                ("Y", 1 / down, imagej.get("yunit", unit)),
                ("X", 1 / across, unit),
            ]
        return steps_from(sizes)

    def _channel_names(self, series: TiffPageSeries) -> list[str]:
        """ImageJ labels planes. They name channels where every slice repeats them."""
        labels = (self._file.imagej_metadata or {}).get("Labels")
        count = dict(zip(series.axes, series.shape, strict=True)).get("C", 0)
        if not isinstance(labels, list) or not count:
            return []
        names = [str(label).partition("\n")[0] for label in labels]
        repeats = names == names[:count] * (len(names) // count)
        return names[:count] if repeats and not re.match(r"c:\d+/\d+", names[0]) else []


def _stops(series: TiffPageSeries) -> dict[str, int]:
    """How many stage positions and mosaic tiles a series holds, as in Micro-Manager and LSM."""
    return {axis: n for axis, n in zip(series.axes, series.shape, strict=True) if axis in "RPM"}


def _was_written_page_by_page(file: TiffFile) -> bool:
    """A script that writes planes in a loop leaves a series for each, but means one stack."""
    kinds = {(s.kind, s.name or "", len(s), s.shape, s.dtype) for s in file.series}
    return len(file.series) > 1 and len(kinds) == 1 and kinds.pop()[:3] == ("shaped", "", 1)


def _is_cut_short(file: TiffFile) -> bool:
    """tifffile would make do with the planes that are left, and take a stack for one plane."""
    n_pages, handle = len(file.pages), file.filehandle
    if (file.imagej_metadata or {}).get("images", 0) > n_pages:
        return True
    handle.seek(file.pages.next_page_offset or 0)
    (following,) = struct.unpack(file.tiff.offsetformat, handle.read(file.tiff.offsetsize))
    return following >= handle.size


def _is_meant_for_print(resolution: float, unit: str | None) -> bool:
    """Cameras and paint programs write dots per inch that say nothing of the specimen."""
    if unit == "inch":
        return resolution <= max(_PRINT_RESOLUTIONS)
    return unit == "cm" and (resolution == 1 or round(resolution * 2.54) in _PRINT_RESOLUTIONS)


def _is_side_picture(series: TiffPageSeries) -> bool:
    named = series.kind not in ("ome", "shaped") and series.name.lower() in _SIDE_PICTURES
    return named or series.keyframe.is_reduced
