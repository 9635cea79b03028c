"""OME-TIFF: which files make up a set, and which image of the XML each series is."""

import math
import os
import re
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tifffile import TiffFile

from ..._refusals import FileError
from .._ome_xml import ome_images, parse_xml
from .._scene import require_few_planes

MAX_XML_BYTES = 2**28
_ROOT_UUID = re.compile(r"""<(?:\w+:)?OME\b[^>]*?\sUUID=["']([^"']*)""")


class OmeSet:
    """The description of one OME-TIFF, or of a set of them. Any file of a set opens it."""

    def __init__(self, path: Path, root: Element) -> None:
        self.given = self.path = path
        self._own_uuid = root.get("UUID")
        if (pointer := root.find("{*}BinaryOnly")) is not None:
            root = self._follow(pointer.get("MetadataFile", ""))
        self._root, self.images = root, ome_images(root)
        references = list(root.iterfind(".//{*}TiffData/{*}UUID"))
        self._uuids = {_name_in(item): (item.text or "").strip() for item in references}
        self._files = {name: _beside(path, name) for name in self._uuids}
        if not _is_companion(path):
            self._files[self._own_name()] = path
        self._files[""] = self.path
        if _is_companion(self.path):  # tifffile starts from a TIFF.
            self.path = self._first_tiff()
        # For each image, the files of its planes.
        self.files = [
            list(dict.fromkeys(map(self._file_of, image.iterfind("{*}Pixels/{*}TiffData"))))
            for image in root.iterfind("{*}Image")
        ]

    @classmethod
    def of(cls, path: Path, file: TiffFile | None = None) -> "OmeSet | None":
        root = _xml_in(path) if file is None else parse_xml(file.ome_metadata)
        return None if root is None else cls(path, root)

    def open(self) -> TiffFile:
        """Each series is named by the number of its image, as tifffile skips some images.

        tifffile finds files by their UUID, which copied XML repeats and renamed files outlive.
        So it is given one for each file that the names have led to.
        """
        root = ElementTree.fromstring(ElementTree.tostring(self._root))
        root.set("UUID", _urn_of(self.path))
        home = self.path.resolve().parent
        for number, image in enumerate(root.iterfind("{*}Image")):
            image.set("Name", str(number))
            for pixels in image.iterfind("{*}Pixels"):
                require_few_planes(math.prod(abs(int(pixels.attrib[f"Size{a}"])) for a in "ZCT"))
            for planes in image.iterfind("{*}Pixels/{*}TiffData"):
                require_few_planes(int(planes.get("PlaneCount", planes.get("NumPlanes", 0))))
                file = self._file_of(planes)
                for reference in planes.iterfind("{*}UUID"):
                    reference.text = _urn_of(file)
                    reference.set("FileName", "" if file == self.path else _seen_from(home, file))
        xml = ElementTree.tostring(root, "unicode")
        return TiffFile(self.path, omexml=xml, is_shaped=False, is_mmstack=False)

    def require_member(self, file: TiffFile) -> None:
        """A file of the right name may be left over from another acquisition."""
        stated = _ROOT_UUID.search(file.pages.first.description)
        path = Path(file.filehandle.path)
        expected = {uuid for name, uuid in self._uuids.items() if Path(name).name == path.name}
        known = expected | {self._own_uuid, self._root.get("UUID")}
        if stated and expected - {""} and stated[1] not in known:
            raise FileError(
                f"{path.name} does not belong to the set of {self.given.name}: it has another "
                "identifier than the set lists. Give the files of one acquisition a folder of "
                "their own, under their original names."
            )

    def _follow(self, name: str) -> Element:
        self.path = _beside(self.given, PureWindowsPath(name).as_posix())
        root = _xml_in(self.path) if self.path.is_file() else None
        if root is None or root.find("{*}Image") is None:
            raise FileError(
                f"{self.given.name} is one part of an image that {name} describes, and that file "
                "is missing or damaged. Keep all files of the set in one folder, under their "
                "original names."
            )
        return root

    def _own_name(self) -> str:
        """What the set calls the file that was given, which may have been renamed since."""
        if self.given.name in self._uuids:
            return self.given.name
        named = (name for name, uuid in self._uuids.items() if uuid == self._own_uuid)
        alone = len(self._uuids) == 1 and self.path == self.given
        return next(named, next(iter(self._uuids)) if alone else "")

    def _file_of(self, planes: Element) -> Path:
        reference = planes.find("{*}UUID")
        return self._files["" if reference is None else _name_in(reference)]

    def _first_tiff(self) -> Path:
        found = [file for name, file in self._files.items() if name and file.is_file()]
        if not found:
            raise FileError(
                f"{self.path.name} describes an image, but none of the TIFF files that it lists "
                "is beside it. Keep all files of the set in one folder, under their original names."
            )
        return self.given if self.given in found else found[0]


def is_later_part(path: Path) -> bool:
    """Whether each image with planes in this file starts in another file, which is there."""
    try:
        described = OmeSet.of(path)
    except Exception:  # It is reported when it is read.
        return False
    own = [files for files in described.files if path in files] if described else []
    return bool(own) and all(next(filter(Path.is_file, files)) != path for files in own)


def _beside(path: Path, name: str) -> Path:
    """The rest of a set may lie beside a link, or beside the file that the link leads to."""
    near = path.parent / name
    return path.resolve().parent / name if path.is_symlink() and not near.exists() else near


def _urn_of(file: Path) -> str:
    return f"urn:{os.fsencode(file).hex()}"


def _seen_from(folder: Path, file: Path) -> str:
    """Relative where it can be: XML cannot hold every name that a folder may have."""
    real = file.parent.resolve() / file.name
    return str(real.relative_to(folder) if real.is_relative_to(folder) else real)


def _is_companion(path: Path) -> bool:
    return path.suffix.lower() in (".ome", ".xml")


def _xml_in(path: Path) -> Element | None:
    if _is_companion(path):
        with path.open("rb") as text:
            return parse_xml(text.read(MAX_XML_BYTES))
    with TiffFile(path) as file:
        return parse_xml(file.ome_metadata)


def _name_in(reference: Element) -> str:
    return reference.get("FileName", "").replace("\\", "/")
