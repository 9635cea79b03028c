"""The formats of strokes. Each is one module with `read(file, target)`, and one row here."""

from collections.abc import Callable
from typing import NamedTuple

from .._images import format_of
from .._refusals import FileError
from ._file import StrokeFile

_HDF5, _JAVA_OBJECT = b"\x89HDF", b"\xac\xed\0\x05"


class Format(NamedTuple):
    module: str  # imported only if it is tried; its `read` returns None to pass a file on
    title: str
    may_hold: Callable[[StrokeFile], object]


# The first row to take a file reads it. Content decides, because extensions are often wrong.
FORMATS = [
    Format("_ilastik", "an ilastik project", lambda file: file.start.startswith(_HDF5)),
    Format("_labkit", "a Labkit labeling or GeoJSON", lambda file: file.is_json or file.is_tiff),
    Format("_qupath", "GeoJSON", lambda file: file.is_json),
    Format(
        "_imagej",
        "ImageJ ROIs",
        lambda file: file.start.startswith(b"Iout") or file.is_tiff or file.members(".roi"),
    ),
    Format("_label_image", "a label image", lambda file: format_of(file.path)),
]

_FROM_QUPATH = "In QuPath, use File > Export objects as GeoJSON."
_AS_LABELS = "Export the strokes as a label TIFF or as GeoJSON."
# Files that people take for strokes, by their ending: what each is, and the cure.
_UNSUPPORTED = {
    ".qpdata": ("QuPath's own data file", _FROM_QUPATH),
    ".qpproj": ("a QuPath project", _FROM_QUPATH),
    ".classifier": ("a Labkit classifier", "In Labkit, use Labeling > Save Labeling."),
    ".model": ("a Weka classifier", "Add the traces to the ROI Manager, and save them there."),
    ".arff": ("a table of Weka's features", "Save the traces from the ROI Manager instead."),
    ".xml": ("XML, as ImageScope, ASAP and Cell Counter write it", _AS_LABELS),
    ".ndpa": ("a file of NDP.view annotations", _AS_LABELS),
    ".fuzzyproj": ("a project of the workbench", "Open it in napari, and export its strokes."),
    ".fuzzyseg": ("a trained model, which holds no strokes", "Give the file of strokes."),
}


def refuse_by_name(file: StrokeFile) -> None:
    ending = ".qpdata" if file.start.startswith(_JAVA_OBJECT) else None
    ending = file.path.suffix.lower() if file.path.suffix.lower() in _UNSUPPORTED else ending
    if ending:
        kind, cure = _UNSUPPORTED[ending]
        raise FileError(f"{file.path.name} is {kind}, and cannot be read as strokes. {cure}")


def refusal(file: StrokeFile) -> FileError:
    name = file.path.name
    if not file.is_json and file.path.suffix.lower() not in (".json", ".geojson", ".labeling"):
        return FileError(
            f"{name} is not a label image, ilastik project, Labkit labeling, GeoJSON file or "
            "ImageJ ROI set, or it is damaged. Export the strokes in one of these formats."
        )
    # Parsing says where a damaged text goes wrong.
    keys = file.document if isinstance(file.document, dict) else {}
    for key, kind in ("annotations", "COCO"), ("shapes", "LabelMe"):
        if key in keys:
            return FileError(f"{name} looks like {kind}'s JSON, which is not read. {_AS_LABELS}")
    return FileError(f"{name} is JSON, but neither GeoJSON nor a Labkit labeling. {_FROM_QUPATH}")
