"""A file whose format is still to be told. Archives are read in memory, never unpacked to disk."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

from ._json import load_json


@dataclass(frozen=True)
class StrokeFile:
    path: Path

    @cached_property
    def start(self) -> bytes:
        if self.path.is_dir():
            return b""
        with self.path.open("rb") as file:
            return file.read(4096)

    @property
    def is_tiff(self) -> bool:
        return self.start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))

    @property
    def is_json(self) -> bool:
        if self.start.startswith(b"PK"):
            return bool(self.members(".geojson"))
        # Past a byte-order mark, blank space and the zeros of wide encodings.
        text = self.start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
        return text.startswith((b"{", b"[")) or self.start.startswith(b"\x1f\x8b")

    @cached_property
    def document(self) -> Any:
        """The parsed JSON."""
        return load_json(self.path, self.members(".geojson"))

    def members(self, extension: str) -> list[ZipInfo]:
        """A zip's files of one kind, without the shadows that macOS adds."""
        if not self.start.startswith(b"PK"):
            return []
        with ZipFile(self.path) as archive:
            return [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith(extension)
                and not member.filename.rpartition("/")[2].startswith("._")
            ]
