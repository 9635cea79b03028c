"""What a TIFF says of its pixel size, position and channels, in the field that its maker uses."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tifffile import RESUNIT, TiffFile, TiffPage, TiffPageSeries

from .._ome_xml import parse_xml
from .._scene import Scene
from .._units import color_from, even_step, factor_of, places_from, steps_from
from . import _electron as electron
from ._micromanager import plane_calibration

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_PRINT_DPI = 72, 96, 100, 120, 144, 150, 180, 200, 220, 240, 300, 330, 350, 360, 400, 600, 720, 1200
_PAINT_PROGRAMS = re.compile(r"photoshop|illustrator|lightroom|gimp|inkscape|paint", re.IGNORECASE)
_IMAGEJ_OF_SCRIPTS = "1.11a"  # the version that tifffile states


def calibrated(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """A maker's own field overrules the resolution tags, which then often hold a screen's."""
    page = series.keyframe
    vendor = next((row.read for row in _VENDORS if row.recognises(file, page)), _plain)
    try:
        return vendor(scene, file, series)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        notice = "has a calibration that cannot be read, so its pixel size is unknown."
        return replace(scene, notices=[*scene.notices, notice])


def _plain(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    page = series.keyframe
    across, down = _resolution(series)
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    if not across or _is_meant_for_print(across, unit, 0.005):
        return scene
    if _PAINT_PROGRAMS.search(page.software):
        return scene
    return replace(scene, steps=steps_from([("Y", 1 / down, unit), ("X", 1 / across, unit)]))


def _resolution(series: TiffPageSeries) -> tuple[float, float]:
    across, down = series.keyframe.resolution if "XResolution" in series.keyframe.tags else (0, 0)
    return (across, down) if across and down else (0, 0)


def _is_meant_for_print(resolution: float, unit: str | None, tolerance: float) -> bool:
    """Cameras and paint programs write dots per inch that say nothing of the specimen."""
    if factor_of("X", unit) == factor_of("X", "inch"):
        return resolution <= max(_PRINT_DPI)
    is_round = any(abs(resolution * 2.54 / dpi - 1) < tolerance for dpi in _PRINT_DPI)
    return unit == "cm" and (resolution == 1 or is_round)


def _imagej(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    stated = file.imagej_metadata or {}
    unit, (across, down) = stated.get("unit"), _resolution(series)
    sizes = [("T", stated.get("finterval"), stated.get("tunit", "s"))]
    steps = {} if unit else _plain(scene, file, series).steps
    # Someone may have set a scale in centimetres, so only an exact print resolution is dropped.
    if unit and across and not _is_meant_for_print(across, unit, 0.0002):
        # Micro-Manager names its unit here, and still gives the resolution per centimetre.
        is_per_cm = unit == "um" and series.keyframe.resolutionunit == RESUNIT.CENTIMETER
        sizes += [
            ("Z", stated.get("spacing", _unwritten_depth(stated)), stated.get("zunit", unit)),
            ("Y", 1 / down, "cm" if is_per_cm else stated.get("yunit", unit)),
            ("X", 1 / across, "cm" if is_per_cm else unit),
        ]
    steps |= steps_from(sizes)
    # The origin is the pixel at which the coordinates are 0.
    origins = {axis: stated.get(f"{axis.lower()}origin") for axis in "ZYX" if axis in steps}
    places = [(a, -float(at) * steps[a], "um") for a, at in origins.items() if at is not None]
    count = dict(zip(series.axes, series.shape, strict=True)).get("C", 0)
    tables = stated.get("LUTs", [])
    return replace(
        scene,
        notices=[*scene.notices, *_imagej_value_notice(stated)],
        steps=steps,
        position=places_from(places),
        channel_names=_imagej_channel_names(stated.get("Labels"), count),
        channel_colors=[
            color_from(table[:, -1]) for table in np.reshape(tables, (-1, 3, 256))[:count]
        ],
    )


def _imagej_value_notice(stated: Mapping[str, object]) -> list[str]:
    """ImageJ also stores signed 16-bit values in this way, as unsigned ones with an offset."""
    is_identity = (stated.get("cf"), stated.get("c0"), stated.get("c1")) == (0, 0, 1)
    notice = (
        "has a calibration of its intensities from ImageJ, which is not applied: they are read "
        "as stored. To measure calibrated values, convert it to 32-bit in ImageJ."
    )
    return [notice] if "cf" in stated and not is_identity else []


def _unwritten_depth(stated: Mapping[str, object]) -> float | None:
    """ImageJ leaves out a z-step of 1, which is also its default.

    Only one micrometre is likely to be meant. A script that leaves the step out states none.
    """
    is_micrometre = factor_of("Z", stated.get("zunit", stated["unit"])) == 1
    return 1.0 if is_micrometre and stated.get("ImageJ") != _IMAGEJ_OF_SCRIPTS else None


def _imagej_channel_names(labels: object, count: int) -> list[str]:
    """ImageJ labels planes. They name channels where every slice repeats them."""
    if not isinstance(labels, list) or not labels or not count:
        return []
    names = [str(label).partition("\n")[0] for label in labels]
    repeats = names == names[:count] * (len(names) // count)
    return names[:count] if repeats and not re.match(r"c:\d+/\d+", names[0]) else []


def _micromanager_plane(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """Micro-Manager's "separate image files"."""
    steps, position = plane_calibration(series.keyframe)
    return replace(scene, steps=steps, position=position)


def _aperio(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    found = re.search(r"\|\s*MPP\s*=\s*([\d.,eE+-]+)", series.keyframe.description)
    if not found:
        return _plain(scene, file, series)
    return replace(scene, steps=steps_from((a, found[1].replace(",", "."), "um") for a in "YX"))


def _hamamatsu(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    depths = [page.aspage().tags.valueof(65424) for page in series if page is not None]
    depth = None if None in depths else even_step(depths)
    return replace(
        scene, steps=_plain(scene, file, series).steps | steps_from([("Z", depth, "nm")])
    )


def _akoya(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """Each channel's page has a dye's name, and in newer files a marker's."""
    notes = [parse_xml(page.aspage().description) for page in series if page is not None]
    if scene.is_rgb or any(note is None for note in notes):
        return _plain(scene, file, series)

    def texts(place: str) -> list[str]:
        return [(note.findtext(place) or "").strip() for note in notes if note is not None]

    choices = zip(texts("Biomarker"), texts("Biomarker/Name"), texts("Name"), strict=True)
    return replace(
        _plain(scene, file, series),
        channel_names=[next((n for n in names if n.strip("-")), None) for names in choices],
        channel_colors=[color_from(text.split(",")) for text in texts("Color")],
    )


def _metaseries(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """MetaMorph and MetaXpress."""
    plane = (file.metaseries_metadata or {})["PlaneInfo"]
    unit = plane.get("spatial-calibration-units") if plane["spatial-calibration-state"] else None
    places = [(a, plane.get(f"stage-position-{a.lower()}"), "um") for a in "YX"]
    return replace(
        scene,
        steps=steps_from((a, plane.get(f"spatial-calibration-{a.lower()}"), unit) for a in "YX"),
        position=places_from(places),
        channel_names=[plane.get("_IllumSetting_")] if len(series) == 1 else [],
    )


def _metamorph_stack(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    stated = file.stk_metadata or {}
    unit = stated.get("CalibrationUnits") if stated.get("SpatialCalibration") else None
    sizes = [(axis, stated.get(f"{axis}Calibration"), unit) for axis in "YX"]
    if len(depths := set(np.ravel(stated.get("ZDistance", [])).tolist())) == 1:
        sizes.append(("Z", depths.pop(), unit))
    return replace(scene, steps=steps_from(sizes))


def _zeiss_lsm(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    stated = file.lsm_metadata or {}
    sizes = [(axis, stated.get(f"VoxelSize{axis}"), "m") for axis in "ZYX"]
    channels = stated.get("ChannelColors") or {}
    return replace(
        scene,
        steps=steps_from([*sizes, ("T", stated.get("TimeIntervall"), "s")]),
        channel_names=channels.get("ColorNames", []),
        channel_colors=[color_from(rgba) for rgba in channels.get("Colors", [])],
        is_rgb=False,  # Two or three detectors are stored as if they were RGB.
    )


def _fluoview(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    dimensions = (file.fluoview_metadata or {})["Dimensions"]
    sizes = [
        (name.upper().replace("TIME", "T"), step, unit) for name, _, _, step, unit in dimensions
    ]
    return replace(scene, steps=steps_from(sizes))


def _ventana(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    notice = (
        "is a Ventana slide, whose overlapping tiles are not joined here, so tissue along their "
        "edges counts twice. Export it as OME-TIFF with QuPath."
    )
    return replace(scene, notices=[*scene.notices, notice])


def _philips(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """The first level's spacing, as OpenSlide and tifffile take it: rows, then columns."""
    root = parse_xml(file.philips_metadata)
    if root is None:
        raise ValueError("its description is damaged")
    spacing = '{*}Attribute[@Name="DICOM_PIXEL_SPACING"]'
    stated = root.findtext(f'.//*[@ObjectType="PixelDataRepresentation"]/{spacing}')
    sizes = (stated or root.findtext(f".//{spacing}", "")).replace('"', " ").split()
    return replace(scene, steps=steps_from(zip("YX", sizes, ["mm", "mm"], strict=True)))


class _Vendor(NamedTuple):
    recognises: Callable[[TiffFile, TiffPage], object]
    read: Callable[[Scene, TiffFile, TiffPageSeries], Scene]


# The first that fits is used.
_VENDORS = (
    _Vendor(lambda file, _: file.is_micromanager, _micromanager_plane),
    _Vendor(lambda file, _: file.is_imagej, _imagej),
    _Vendor(lambda file, _: file.is_svs, _aperio),
    _Vendor(lambda file, _: file.is_ndpi, _hamamatsu),
    _Vendor(lambda file, _: file.is_qpi, _akoya),
    _Vendor(lambda file, _: file.is_philips, _philips),
    _Vendor(lambda file, _: file.is_metaseries, _metaseries),
    _Vendor(lambda file, _: file.is_stk, _metamorph_stack),
    _Vendor(lambda file, _: file.is_lsm, _zeiss_lsm),
    _Vendor(lambda file, _: file.is_fluoview, _fluoview),
    _Vendor(lambda file, _: file.is_bif, _ventana),
    _Vendor(lambda _, page: page.is_fei, electron.fei),
    _Vendor(lambda _, page: page.is_sem, electron.zeiss_sem),
    _Vendor(lambda _, page: page.is_sis, electron.olympus_sis),
    _Vendor(lambda _, page: 65003 in page.tags and 65009 in page.tags, electron.gatan),
    _Vendor(lambda _, page: "<TemReporter" in page.description, electron.jeol),
)
