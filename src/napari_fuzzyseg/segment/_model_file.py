"""The model file: a zip of versioned JSON and plain arrays. Opening it runs no code."""

import json
import math
import os
import re
import zipfile
from dataclasses import asdict, fields
from typing import IO, Any

import numpy as np

from napari_fuzzyseg._core import (
    DAMAGE,
    NewerFormatError,
    cause_of,
    check_axes,
    check_spacing,
    read_array,
    read_member,
    require,
    require_format,
)
from napari_fuzzyseg._learn import FINEST_STEP, MAX_CLASSES, Model, Settings, Source, Survey
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.features import Channels, FilterBank

from ._model_checks import check_model

FORMAT, FORMAT_VERSION = "napari-fuzzyseg model", 1
MAX_MEMBER_BYTES = 64 * 2**20
MAX_HEADER_BYTES = 4 * 2**20
MAX_SCALES = 7
MAX_MAGNITUDE = 1e9
_ARRAYS = (
    "feature_mean",
    "feature_spread",
    "projection",
    "prototypes",
    "log_weights",
    "label_vectors",
    "colors",
)
_OPTIONAL_ARRAYS = ("metrics", "appearance", "value_range")
_INDEX_ARRAYS = ("edges", "sample_classes")


def write_model(file: str | os.PathLike[str] | IO[bytes], model: Model, settings: Settings) -> None:
    classes = zip(model.classes.tolist(), model.class_names, model.class_colors, strict=True)
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "settings": asdict(settings),
        "source": asdict(model.source),
        "filters": asdict(model.bank),
        "classes": [{"id": k, "name": name, "color": color} for k, name, color in classes],
        "width": model.width,
        "facts": model.facts,
    }
    arrays = {name: getattr(model, name) for name in _ARRAYS + _OPTIONAL_ARRAYS}
    if model.survey is not None:
        arrays |= {f"survey_{name}": value for name, value in vars(model.survey).items()}
    arrays |= {f"channel_{name}": value for name, value in vars(model.channels).items()}
    # A bare ZipInfo carries no date, so equal models give equal files.
    with zipfile.ZipFile(file, "w") as archive:
        text = json.dumps(header, indent=1, default=np.generic.item)
        archive.writestr(zipfile.ZipInfo("model.json"), text)
        for name, array in arrays.items():
            if array is not None:
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, np.ascontiguousarray(array, "<f8"), allow_pickle=False)


def read_model(file: IO[bytes], name: str) -> tuple[Model, Settings]:
    """Every shape and range is checked, as the kernels check no bounds."""
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(read_member(archive, "model.json", MAX_HEADER_BYTES))
            require(header["format"] == FORMAT, "it is another kind of file")
            require_format(header["format_version"], FORMAT_VERSION, name, "model")
            settings = Settings(**header["settings"])
            model = _assemble(header, archive, settings)
        check_model(model)
    except NewerFormatError:
        raise
    except DAMAGE as error:
        raise ValueError(
            f"{name} is not a fuzzyseg model, or is damaged ({cause_of(error)}). Choose a file "
            "made by 'fuzzyseg train' or Segmenter.save, or copy it again."
        ) from error
    return model, settings


def _assemble(header: dict[str, Any], archive: zipfile.ZipFile, settings: Settings) -> Model:
    mixing = None
    if "channel_mixing.npy" in archive.namelist():
        mixing = _array(archive, "channel_mixing").astype(np.float32)
    offset, gain = (_array(archive, f"channel_{name}", math.inf) for name in ("offset", "gain"))
    classes = header["classes"]
    ids = [entry["id"] for entry in classes]
    require(2 <= len(ids) <= MAX_CLASSES, f"it needs 2 to {MAX_CLASSES} classes")
    require(all(type(k) is int and 0 < k < 2**64 for k in ids), "a class id is not above 0")
    require(ids == sorted(set(ids)), "the class ids are not ascending")
    colors = [entry["color"] for entry in classes]
    require(all(re.fullmatch("#[0-9a-f]{6}", color) for color in colors), "a colour is invalid")
    require(1e-9 < header["width"] < MAX_MAGNITUDE, "the width is out of range")
    optional = [name for name in _OPTIONAL_ARRAYS if f"{name}.npy" in archive.namelist()]
    return Model(
        source=_source(**header["source"]),
        channels=Channels(offset, gain, mixing),
        bank=_bank(**header["filters"]),
        width=float(header["width"]),
        blend_colors=bool(settings.blend_colors),
        classes=np.array(ids, np.min_scalar_type(ids[-1])),
        class_names=[_text(entry["name"]) for entry in classes],
        class_colors=colors,
        facts=dict(header["facts"]),
        survey=_survey(archive) if "survey_layout.npy" in archive.namelist() else None,
        **{name: _array(archive, name) for name in (*_ARRAYS, *optional)},
    )


def _survey(archive: zipfile.ZipFile) -> Survey:
    arrays = {field.name: _array(archive, f"survey_{field.name}") for field in fields(Survey)}
    return Survey(**arrays | {name: arrays[name].astype(np.intp) for name in _INDEX_ARRAYS})


def _source(axes: str, dtype: str, spacing: Any, channel_names: Any) -> Source:
    require(bool(re.fullmatch(r"bool|(u?int|float)\d+", dtype)), "the pixel type is unknown")
    names = None if channel_names is None else [_text(name) for name in channel_names]
    return Source(
        check_axes(axes, (1,) * len(axes)), np.dtype(dtype).name, check_spacing(spacing), names
    )


def _text(name: Any) -> str:
    """JSON can hold half a surrogate pair, which no file or terminal would take."""
    return str(name).encode(errors="replace").decode()


def _bank(spacing: Any, volumetric: bool, n_scales: int) -> FilterBank:
    z, y, x = map(float, spacing)
    require(all(FINEST_STEP <= s < math.inf for s in (z, y, x)), "a filter step is out of range")
    require(type(n_scales) is int and 2 <= n_scales <= MAX_SCALES, "the scales are out of range")
    return FilterBank((z, y, x), bool(volumetric), n_scales)


def _array(archive: zipfile.ZipFile, name: str, bound: float = MAX_MAGNITUDE) -> np.ndarray:
    array = read_array(archive, f"{name}.npy", MAX_MEMBER_BYTES)
    require(array.dtype == "<f8", f"{name} is not a plain float64 array")
    require(bool((np.abs(array) < bound).all()), f"{name} holds values out of range")
    return array.astype(np.float64)
