"""Writers for the formats that no library writes, following each maker's description."""

import contextlib
import itertools
import json
import shutil
import struct
import warnings
import zlib

import h5py
import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from napari_fuzzyseg.io import read_image


@pytest.fixture(scope="session")
def formats(data_folder):
    return data_folder / "formats"


@pytest.fixture(scope="session")
def noise():
    def make(*shape, dtype="u2", seed=0):
        return np.random.default_rng(seed).integers(1, 120, shape).astype(dtype)

    return make


@pytest.fixture(scope="session")
def quietly():
    """`read_image`, for a file that needs no warning."""

    def read(path, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            return read_image(path, **options)

    return read


@pytest.fixture(scope="session")
def write_ome_set():
    """`images` lists (name, sizes, [(file, first plane, pixels)]). Each file gets the whole XML."""

    def write(folder, images, *, description="each", same_uuid=False, **options):
        body, pages = "", {}
        for number, (name, sizes, parts) in enumerate(images):
            stated = " ".join(f'Size{a}="{sizes.get(a, 1)}"' for a in "ZCT")
            height, width = parts[0][2].shape[1:]
            body += (
                f'<Image ID="Image:{number}" Name="{name}"><Pixels DimensionOrder="XYZCT" {stated} '
                f'Type="uint16" SizeX="{width}" SizeY="{height}" PhysicalSizeX="{number + 1}">'
            )
            for file, first, planes in parts:
                start = " ".join(f'First{axis}="{index}"' for axis, index in first.items())
                body += (
                    f'<TiffData {start} IFD="{len(pages.setdefault(file, []))}" PlaneCount='
                    f'"{len(planes)}"><UUID FileName="{file}">urn:uuid:{file}</UUID></TiffData>'
                )
                pages[file] += list(planes)
            body += "</Pixels></Image>"

        def xml(owner, content):
            schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
            return f'<OME xmlns="{schema}" UUID="urn:uuid:{owner}">{content}</OME>'

        if description.endswith(".ome"):
            (folder / description).write_text(xml(description, body))
        for file, planes in pages.items():
            pointer = f'<BinaryOnly MetadataFile="{description}" UUID="urn:uuid:{description}"/>'
            owner = next(iter(pages)) if same_uuid else file
            text = xml(owner, body if description in ("each", file) else pointer)
            with tifffile.TiffWriter(folder / file, ome=False) as writer:
                for index, plane in enumerate(planes):
                    writer.write(
                        plane, metadata=None, description=None if index else text, **options
                    )

    return write


@pytest.fixture(scope="session")
def write_micromanager():
    """`planes` maps (channel, slice, frame, position) to 16-bit pixels."""

    def write(path, planes, **summary):
        summary = {"MicroManagerVersion": "1.4.23", "Frames": 1, "SlicesFirst": False} | summary
        text = json.dumps(summary).encode().ljust(1024)
        data, index, link = bytearray(40) + text, b"", 4
        for place, pixels in planes.items():
            notes = {"PixelSizeUm": 0.65, "XPositionUm": 100 * place[3], "YPositionUm": -7}
            notes = json.dumps(notes).encode().ljust(100)
            start = len(data) + 162
            tags = [(256, 4, 1, pixels.shape[1]), (257, 4, 1, len(pixels)), (258, 3, 1, 16)]
            tags += [(259, 3, 1, 1), (262, 3, 1, 1), (273, 4, 1, start), (278, 4, 1, len(pixels))]
            tags += [(279, 4, 1, pixels.nbytes), (51123, 2, len(notes), start + pixels.nbytes)]
            struct.pack_into("<I", data, link, len(data))
            index += struct.pack("<5I", *place, len(data))
            link = len(data) + 2 + 12 * len(tags)
            page = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *t) for t in tags)
            data += page.ljust(162, b"\0") + pixels.astype("<u2").tobytes() + notes
        data[:4] = b"II*\0"
        marks = 54773648, len(data), 0, 0, 0, 0, 2355492, len(text)
        struct.pack_into("<8I", data, 8, *marks)
        path.write_bytes(data + struct.pack("<II", 3453623, len(planes)) + index)
        return path

    return write


@pytest.fixture(scope="session")
def write_lif():
    """`axes` lists (DimID, size, stride, length, unit), and `channels` (offset, bits, tag, LUT)."""

    def write(path, data, axes, channels=((0, 8, 0, "Gray"),), tiles=()):
        described = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="{bits}" '
            f'LUTName="{table}" BytesInc="{offset}"/>'
            for offset, bits, tag, table in channels
        )
        dimensions = "".join(
            f'<DimensionDescription DimID="{number}" NumberOfElements="{size}" Origin="0" '
            f'Length="{length}" Unit="{unit}" BitInc="0" BytesInc="{stride}"/>'
            for number, size, stride, length, unit in axes
        )
        places = "".join(f'<Tile PosY="{y}" PosX="{x}"/>' for y, x in tiles)
        xml = (
            '<LMSDataContainerHeader Version="2"><Element Name="project"><Data><Experiment/></Data>'
            f'<Children><Element Name="scan"><Data><Image><ImageDescription><Channels>{described}'
            f"</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription>"
            f'<Attachment Name="TileScanInfo">{places}</Attachment></Image></Data>'
            f'<Memory Size="{len(data)}" MemoryBlockID="M1"/><Children/></Element></Children>'
            "</Element></LMSDataContainerHeader>"
        )
        head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml))
        block = struct.pack("<IIBQBI", 0x70, 18, 0x2A, len(data), 0x2A, 2)
        path.write_bytes(head + xml.encode("utf-16-le") + block + "M1".encode("utf-16-le") + data)
        return path

    return write


def nikon_variant(key, value):
    """The binary tree in which ND2 keeps its metadata."""
    name = bytes([len(key) + 1]) + f"{key}\0".encode("utf-16-le")
    if isinstance(value, dict):
        items = b"".join(itertools.starmap(nikon_variant, value.items()))
        head = b"\x0b" + name + struct.pack("<IQ", len(value), len(name) + 13 + len(items))
        return head + items + bytes(8 * len(value))
    if isinstance(value, str):
        return b"\x08" + name + f"{value}\0".encode("utf-16-le")
    if isinstance(value, bytes):
        return b"\x09" + name + struct.pack("<Q", len(value)) + value
    code, form = {bool: (1, "?"), int: (3, "I"), float: (6, "d")}[type(value)]
    return bytes([code]) + name + struct.pack(f"<{form}", value)


@pytest.fixture(scope="session")
def write_nd2():
    """`frames` maps numbers to (y, x, channel, sample) pixels. Loops go from the outermost in."""

    def loop(kind, steps):
        if kind == "P":
            points = [{"dPosName": name, "dPosX": 50.0 * i} for i, name in enumerate(steps)]
            return 2, {"Points": {f"i{i:010}": point for i, point in enumerate(points)}}
        if kind == "Z":
            return 4, {"uiCount": steps, "dZStep": 2.0}
        phases = [{"uiCount": n, "dStart": 0.0, "dPeriod": ms, "dDuration": 0.0} for n, ms in steps]
        if len(phases) == 1:
            return 1, phases[0]
        listed = {f"i{i:010}": phase for i, phase in enumerate(phases)}
        return 8, {"pPeriod": listed, "pPeriodValid": b"\1" * len(phases)}

    def write(path, frames, loops=(), times=(), compressed=False):
        height, width, n_channels, samples = next(iter(frames.values())).shape
        attributes = {"uiWidth": width, "uiHeight": height, "uiComp": n_channels * samples}
        attributes |= {"uiWidthBytes": 2 * width * n_channels * samples, "uiBpcInMemory": 16}
        attributes |= {"uiBpcSignificant": 16, "uiSequenceCount": len(frames)}
        attributes["eCompression"] = 0 if compressed else 2
        planes = {
            f"a{c}": {"sDescription": f"Dye {c}", "uiColor": 0xFF << 8 * c, "uiCompCount": samples}
            for c in range(n_channels)
        }
        for plane in planes.values():
            plane["pFluorescentProbe"] = {"m_sName": "dye"}
        picture = {"bCalibrated": True, "dCalibration": 0.25}
        picture["sPicturePlanes"] = {"uiCount": n_channels, "sPlaneNew": planes}
        experiment = {}
        for kind, parameters in itertools.starmap(loop, reversed(loops)):
            inner = {"ppNextLevelEx": {"i0000000000": experiment}} if experiment else {}
            experiment = {"eType": kind, "uLoopPars": parameters} | inner
        chunks = {
            "ImageAttributesLV!": nikon_variant("SLxImageAttributes", attributes),
            "ImageMetadataSeqLV|0!": nikon_variant("SLxPictureMetadata", picture),
            "CustomData|AcqTimesCache!": np.array(times or range(len(frames)), "<f8").tobytes(),
        }
        if experiment:
            chunks["ImageMetadataLV!"] = nikon_variant("SLxExperiment", experiment)
        for number, pixels in frames.items():
            raw = pixels.astype("<u2").tobytes()
            chunks[f"ImageDataSeq|{number}!"] = bytes(8) + (
                zlib.compress(raw) if compressed else raw
            )

        def chunk(name, content, room=32):
            head = struct.pack("<IIQ", 0x0ABECEDA, room, len(content))
            return head + name.encode().ljust(room, b"\0") + content

        data, listing = chunk("ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0")), b""
        for name, content in chunks.items():
            listing += name.encode() + struct.pack("<QQ", len(data), len(content))
            data += chunk(name, content, 4072 if name.startswith("ImageData") else 32)
        listing += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(data))
        path.write_bytes(data + chunk("ND2 FILEMAP SIGNATURE NAME 0001!", listing))
        return path

    return write


@pytest.fixture(scope="session")
def write_imaris():
    """TCZYX pixels in two levels, padded to whole chunks as Imaris does."""

    def note(group, **texts):
        for key, text in texts.items():
            group.attrs[key] = np.frombuffer(str(text).encode(), "S1")

    def write(path, pixels, unit="um"):
        with h5py.File(path, "w") as file:
            note(file, ImarisDataSet="ImarisDataSet", ImarisVersion="5.5.0")
            for level, (t, c) in itertools.product((0, 1), np.ndindex(pixels.shape[:2])):
                volume = pixels[t, c, :, :: level + 1, :: level + 1]
                group = file.create_group(
                    f"DataSet/ResolutionLevel {level}/TimePoint {t}/Channel {c}"
                )
                padded = np.pad(volume, [(0, -size % 8) for size in volume.shape])
                group.create_dataset("Data", data=padded, chunks=(8, 8, 8), compression="gzip")
                note(
                    group, **{f"ImageSize{a}": n for a, n in zip("ZYX", volume.shape, strict=True)}
                )
            image = file.create_group("DataSetInfo/Image")
            for i, (size, step) in enumerate(zip(pixels.shape[::-1], (0.5, 0.5, 2), strict=False)):
                note(image, Unit=unit, **{f"ExtMin{i}": 10, f"ExtMax{i}": 10 + size * step})
            for c in range(pixels.shape[1]):
                note(
                    file.create_group(f"DataSetInfo/Channel {c}"),
                    Name=f"Färbung {c}",
                    Color="0 1 0.5",
                )
            stamps = {
                f"TimePoint{t + 1}": f"2021-03-04 10:{t:02}:00.000" for t in range(len(pixels))
            }
            note(file.create_group("DataSetInfo/TimeInfo"), **stamps)
        return path

    return write


@pytest.fixture(scope="session")
def samples(tmp_path_factory, noise, write_nd2, write_lif, write_imaris):
    """A folder with the same plane in each format, and that plane."""
    folder, pixels = tmp_path_factory.mktemp("samples"), noise(8, 9)
    (folder / "slices").mkdir()
    for name in "a.tif", "a.png", "slices/1.png":
        Image.fromarray(pixels).save(folder / name)
    zarr.create_array(folder / "a.zarr", data=pixels)
    shutil.make_archive(str(folder / "a.zarr"), "zip", folder / "a.zarr")
    with contextlib.suppress(ImportError):
        from pylibCZIrw import czi

        with czi.create_czi(str(folder / "a.czi")) as file:
            file.write(pixels[:, :5, None].copy())
            file.write(pixels[:, 5:, None].copy(), (5, 0))
    write_nd2(folder / "a.nd2", {0: pixels[..., None, None]})
    axes = [(1, 9, 2, 8e-6, "m"), (2, 8, 18, 7e-6, "m")]
    write_lif(folder / "a.lif", pixels.tobytes(), axes, [(0, 16, 0, "Gray")])
    with h5py.File(folder / "a.h5", "w") as file:
        file["data"] = pixels
    write_imaris(folder / "a.ims", pixels[None, None, None])
    mrcfile.write(folder / "a.mrc", pixels)
    nibabel.Nifti1Image(pixels.T, np.eye(4)).to_filename(folder / "a.nii.gz")
    header = "ENVI\nsamples = 9\nlines = 8\nbands = 1\ndata type = 12\nbyte order = 0\n"
    (folder / "a.hdr").write_text(header)
    pixels.tofile(folder / "a.raw")
    return folder, pixels
