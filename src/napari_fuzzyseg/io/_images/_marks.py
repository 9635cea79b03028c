"""How each format is told from a file's first bytes, without loading its library."""

import zlib
from pathlib import Path

N_BYTES = 4096
ZARR_FILES = ("zarr.json", ".zgroup", ".zarray")
MRC_ENDINGS = "mrc mrcs rec st ali map mrc.gz map.gz"
GZIP = b"\x1f\x8b"
ENVI_DATA_ENDINGS = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".cube", ".hyspex")
_BMP_HEADERS = 12, 40, 52, 56, 64, 108, 124
_TIFF = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def is_tiff(path: Path, start: bytes) -> bool:
    return start.startswith(_TIFF) or (path.suffix.lower() == ".ome" and b"OME" in start)


def is_zip(path: Path, start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


def is_picture(path: Path, start: bytes) -> bool:
    # Two letters are a weak mark, so a BMP must also state the size of one of its known headers.
    is_bmp = start[:2] == b"BM" and int.from_bytes(start[14:18], "little") in _BMP_HEADERS
    return is_bmp or start.startswith((b"\x89PNG", b"\xff\xd8\xff"))


def is_czi(path: Path, start: bytes) -> bool:
    return start.startswith(b"ZISRAWFILE")


def is_nd2(path: Path, start: bytes) -> bool:
    """The first versions of ND2 start as JPEG 2000 does."""
    is_legacy = start.startswith(b"\0\0\0\x0cjP  ") and path.suffix.lower() not in (".jp2", ".jpx")
    return is_legacy or start.startswith(b"\xda\xce\xbe\x0a")


def is_lif(path: Path, start: bytes) -> bool:
    """The mark is only the number 112, so formats that start with a size or a pixel go first."""
    return start.startswith(b"\x70\0\0\0")


def is_hdf5(path: Path, start: bytes) -> bool:
    return any(start.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, 512, 1024, 2048))


def is_imaris(path: Path, start: bytes) -> bool:
    return is_hdf5(path, start) and (path.suffix.lower() == ".ims" or b"ImarisDataSet" in start)


def is_nifti(path: Path, start: bytes) -> bool:
    if path.suffix.lower() == ".img" and (header := beside(path, ".hdr")):
        start = _start(header)
    start = unzipped(start)
    return start[344:348] in (b"n+1\0", b"ni1\0") or start[4:8] in (b"n+2\0", b"ni2\0")


def is_mrc(path: Path, start: bytes) -> bool:
    """Files from before 2000, and from some microscopes, lack the mark."""
    start = unzipped(start)
    is_named = path.name.lower().endswith(tuple(f".{end}" for end in MRC_ENDINGS.split()))
    return start[208:212] in (b"MAP ", b"MAP\0") or (is_named and b"\0" in start[:16])


def is_envi(path: Path, start: bytes) -> bool:
    return _starts_envi(start) or envi_header(path) is not None


def envi_header(path: Path) -> Path | None:
    """The header of a data file: cube.hdr or cube.img.hdr for cube.img."""
    headers = [beside(path.with_name(f"{path.name}.x"), ".hdr")]
    if path.suffix.lower() in ENVI_DATA_ENDINGS or path.suffix.lower() == ".hdr":
        headers.insert(path.suffix.lower() != ".hdr", beside(path, ".hdr"))
    return next((header for header in headers if header and _starts_envi(_start(header))), None)


def beside(path: Path, ending: str) -> Path | None:
    """The file of the same name with another ending, in either case."""
    names = path.with_suffix(ending), path.with_suffix(ending.upper())
    try:
        return next((name for name in names if name.is_file()), None)
    except OSError:  # The name has become too long.
        return None


def unzipped(start: bytes) -> bytes:
    if not start.startswith(GZIP):
        return start
    try:
        return zlib.decompressobj(31).decompress(start, N_BYTES)
    except zlib.error:
        return start


def _starts_envi(start: bytes) -> bool:
    """Past a byte-order mark, blank lines and the zeros of UTF-16."""
    return start[:64].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:4] == b"ENVI"


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(N_BYTES)
