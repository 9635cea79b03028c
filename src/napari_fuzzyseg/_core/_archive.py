"""Reads the members of a zip that a stranger may have made: models and projects are such zips."""

import io
import math
import tokenize
import zipfile
import zlib

import numpy as np

# What reading a damaged file can raise.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)
LONGEST_CAUSE = 300


class NewerFormatError(ValueError):
    """The file comes from a later release."""


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def require_format(version: object, newest: int, file: str, kind: str) -> None:
    if type(version) is not int or version < 1:
        raise ValueError("its format number is invalid")
    if version > newest:
        raise NewerFormatError(
            f"{file} has {kind} format {version}, and this release reads up to {newest}. "
            "Upgrade napari-fuzzyseg to open it."
        )


def cause_of(error: Exception) -> str:
    return (f"{error} is missing" if isinstance(error, KeyError) else str(error))[:LONGEST_CAUSE]


def read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise KeyError(name) from None
    # Only for these two does zipfile stop unpacking at the size that is asked for.
    bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    require(bounded, f"{name} has another compression than deflate")
    require(member.file_size <= limit, f"{name} is over the limit of {limit >> 20} MiB")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def read_array(archive: zipfile.ZipFile, name: str, limit: int) -> np.ndarray:
    """A read-only array of real numbers. np.load would allocate whatever its header claims."""
    content = read_member(archive, name, limit)
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    plain = not fortran and dtype.kind in "buif" and dtype.itemsize <= 8
    whole = len(content) - stream.tell() == math.prod(shape) * dtype.itemsize
    require(plain and whole, f"{name} is not a plain array")
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape)
