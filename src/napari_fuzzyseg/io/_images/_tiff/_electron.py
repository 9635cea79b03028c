"""The calibration of electron microscopes, by page: the first may be only a preview."""

from dataclasses import replace

from tifffile import TiffFile, TiffPageSeries

from .._ome_xml import parse_xml
from .._scene import Scene
from .._units import steps_from


def fei(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    tags = series.keyframe.tags
    stated = tags.valueof(34680, {}) | tags.valueof(34682, {})
    scan, rows = stated.get("Scan", {}), stated.get("Image", {}).get("ResolutionY")
    sizes = [("Y", scan.get("PixelHeight"), "m"), ("X", scan.get("PixelWidth"), "m")]
    notices = list(scene.notices)
    if rows and (bar := series.keyframe.imagelength - int(rows)) > 0:
        notices.append(
            f"has the microscope's data bar in its last {bar} rows, which are classified like "
            "the rest. Crop them, or paint them as a class of their own."
        )
    return replace(scene, steps=steps_from(sizes), notices=notices)


def zeiss_sem(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    stated = series.keyframe.tags.valueof(34118)
    if "ap_image_pixel_size" in stated:
        _, size, unit = stated["ap_image_pixel_size"]
    else:
        _, width, unit = stated["ap_width"]
        size = width / series.keyframe.imagewidth
    return replace(scene, steps=steps_from((axis, size, unit) for axis in "YX"))


def olympus_sis(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    stated = series.keyframe.tags.valueof(33560, {})
    steps = steps_from((axis, stated.get(f"pixelsize{axis.lower()}"), "m") for axis in "YX")
    # An uncalibrated image has pixels of one metre.
    return replace(scene, steps={axis: step for axis, step in steps.items() if step != 1e6})


def gatan(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """DigitalMicrograph. A diffraction pattern has a unit such as 1/nm, and so no pixel size."""
    value = series.keyframe.tags.valueof
    sizes = [(axis, value(65009 + i), value(65003 + i)) for i, axis in enumerate("XYZ")]
    return replace(scene, steps=steps_from(sizes))


def jeol(scene: Scene, file: TiffFile, series: TiffPageSeries) -> Scene:
    """SightX. The resolution is that of the magnified picture, not of the specimen."""
    page = series.keyframe
    report = parse_xml(page.description.strip("\0\1"))
    if report is None:
        return scene
    modes = [report.findtext(f".//{{*}}{name}") for name in ("EosMode", "ModeString")]
    if modes != ["eosTEM", "MAG"]:
        return scene
    magnification = float(report.findtext(".//{*}ImageFormingSystem/{*}SelectorValue", ""))
    unit = {2: "inch", 3: "cm"}.get(page.resolutionunit)
    pairs = zip("XY", page.resolution, strict=True)
    return replace(scene, steps=steps_from((a, 1 / (n * magnification), unit) for a, n in pairs))
