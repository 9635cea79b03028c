"""Reads JSON as people save it."""

import gzip
import json
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._refusals import FileError, warn
from ._limits import MAX_NESTING, MAX_TEXT_BYTES, require_few_points, require_small

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STRAY_BYTE = re.compile("[\udc80-\udcff]+")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def load_json(path: Path, members: Sequence[zipfile.ZipInfo] = ()) -> Any:
    """`members` are the GeoJSON files in it, if it is a zip."""
    return _parsed(_decoded(_unpacked(path, members), path.name), path.name)


def _unpacked(path: Path, members: Sequence[zipfile.ZipInfo]) -> bytes:
    with path.open("rb") as file:
        start = file.read(2)
        file.seek(0)
        stream: IO[bytes] | gzip.GzipFile = file
        if start == b"\x1f\x8b":
            stream = gzip.GzipFile(fileobj=file)
        elif start == b"PK":
            archive = zipfile.ZipFile(file)
            if len(members) != 1:
                raise FileError(f"{path.name} holds {len(members)} GeoJSON files. Unzip it first.")
            stream = archive.open(members[0])
        data = bytearray()
        while piece := stream.read(2**20):
            data += piece
            require_small(len(data), MAX_TEXT_BYTES, path.name)
    return bytes(data)


def _decoded(data: bytes, name: str) -> str:
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise
        # Labkit writes the system's code page, and a file cannot say which that was.
        text = _STRAY_BYTE.sub(_as_western, data.decode(encoding, errors="surrogateescape"))
        sample = data[max(0, error.start - 12) : error.start + 12].decode("cp1252", "replace")
        warn(
            f"{name} is not UTF-8, and is read as Western European: {sample!r}. If its class "
            "names look wrong, save it as UTF-8."
        )
    return text.strip("\ufeff\0\x1a")


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _parsed(text: str, name: str) -> Any:
    brackets = _STRINGS.sub(b"", text.encode()).translate(None, _NOT_BRACKETS)
    require_few_points(len(brackets) // 2, name)
    opens = np.isin(np.frombuffer(brackets, np.uint8), np.frombuffer(b"[{", np.uint8))
    # Eight bits are enough: the depth passes the limit before it can wrap.
    depths = (2 * opens.view(np.int8) - 1).cumsum(dtype=np.int8)
    if depths.max(initial=0) > MAX_NESTING:
        raise FileError(
            f"{name} is nested deeper than the limit of {MAX_NESTING} levels. Export it again."
        )
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise FileError(
            f"{name} is not valid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg}). Mend it there, or export it again."
        ) from error
