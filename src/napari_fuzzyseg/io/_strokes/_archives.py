"""Zip files of strokes. They are read in memory, and never unpacked to disk."""

from zipfile import ZipFile, ZipInfo


def members_of(archive: ZipFile, extension: str) -> list[ZipInfo]:
    """The files of one kind, without the shadows that macOS adds."""
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(extension)
        and not member.filename.rpartition("/")[2].startswith("._")
    ]
