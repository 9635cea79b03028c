"""The model file: a zip of versioned JSON and plain arrays. Opening it runs no code."""

import json
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import IO, Any

import msgspec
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
from napari_fuzzyseg._learn import MAX_CLASSES, Model, Profile, Settings, Source, Survey
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.features import EXTRACTORS, Channels, Extractor, extractor_named
from napari_fuzzyseg.models import Classifier

from ._model_checks import check_channels, check_model
from ._model_header import FeaturesEntry, Header, SourceEntry, from_format_1

FORMAT, FORMAT_VERSION = "napari-fuzzyseg model", 2
MAX_MEMBER_BYTES = 64 * 2**20
MAX_HEADER_BYTES = 4 * 2**20
MAX_MAGNITUDE = 1e9
_CLASSIFIER_ARRAYS = ("projection", "prototypes", "log_weights", "label_vectors")
_OPTIONAL_ARRAYS = ("palette", "likeness", "appearance", "value_range")
_INDEX_ARRAYS = ("edges", "sample_classes")


def write_model(file: str | os.PathLike[str] | IO[bytes], model: Model, settings: Settings) -> None:
    """Anchors are left out: they belong to one image."""
    classes = zip(model.classes.tolist(), model.class_names, model.class_colors, strict=True)
    extractor, classifier = model.extractor, model.classifier
    details, own_arrays = extractor.stored()
    features = FeaturesEntry(extractor.name, extractor.steps, extractor.volumetric, details)
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "settings": asdict(settings),
        "source": asdict(model.source),
        "features": msgspec.structs.asdict(features),
        "classes": [{"id": k, "name": name, "color": color} for k, name, color in classes],
        "width": float(classifier.width),
        "floor": float(classifier.floor),
        "gradual": classifier.gradual,
        "facts": model.facts,
    }
    arrays = {
        name: getattr(model, name) for name in ("feature_spread", "colors", *_OPTIONAL_ARRAYS)
    }
    arrays |= {name: getattr(classifier, name) for name in (*_CLASSIFIER_ARRAYS, "metrics")}
    arrays["feature_mean"] = classifier.mean
    groups = {"survey": model.survey, "profile": model.profile, "channel": extractor.channels}
    for prefix, group in groups.items():
        arrays |= {f"{prefix}_{name}": a for name, a in (vars(group) if group else {}).items()}
    arrays |= {f"features/{name}": array for name, array in own_arrays.items()}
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
            text = json.loads(read_member(archive, "model.json", MAX_HEADER_BYTES))
            require(text["format"] == FORMAT, "it is another kind of file")
            require_format(text["format_version"], FORMAT_VERSION, name, "model")
            text = from_format_1(text) if text["format_version"] == 1 else text
            header = msgspec.convert(text, Header)
            settings = Settings(**header.settings)
            model = _assemble(header, archive, settings)
        check_model(model)
    except NewerFormatError:
        raise
    except (*DAMAGE, msgspec.ValidationError) as error:
        raise ValueError(
            f"{name} is not a fuzzyseg model, or is damaged ({cause_of(error)}). Choose a file "
            "made by 'fuzzyseg train' or Segmenter.save, or copy it again."
        ) from error
    return model, settings


class _Arrays(Mapping[str, np.ndarray]):
    """The members whose names start with a prefix. Each is read and checked when asked for."""

    def __init__(
        self, archive: zipfile.ZipFile, prefix: str = "", bound: float = MAX_MAGNITUDE
    ) -> None:
        self._archive, self._prefix, self._bound = archive, prefix, bound
        members = (name.removesuffix(".npy") for name in archive.namelist())
        self._names = [name.removeprefix(prefix) for name in members if name.startswith(prefix)]

    def __getitem__(self, name: str) -> np.ndarray:
        array = read_array(self._archive, f"{self._prefix}{name}.npy", MAX_MEMBER_BYTES)
        require(array.dtype == "<f8", f"{name} is not a plain float64 array")
        require(bool((np.abs(array) < self._bound).all()), f"{name} holds values out of range")
        return array.astype(np.float64)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _assemble(header: Header, archive: zipfile.ZipFile, settings: Settings) -> Model:
    arrays, ids = _Arrays(archive), [entry.id for entry in header.classes]
    require(2 <= len(ids) <= MAX_CLASSES, f"it needs 2 to {MAX_CLASSES} classes")
    require(ids == sorted(set(ids)) and ids[-1] < 2**64, "the class ids are not ascending")
    classifier = Classifier(
        mean=arrays["feature_mean"],
        width=header.width,
        floor=header.floor,
        gradual=header.gradual,
        metrics=arrays.get("metrics"),
        **{name: arrays[name] for name in _CLASSIFIER_ARRAYS},
    )
    profile, survey = _Arrays(archive, "profile_"), _Arrays(archive, "survey_")
    return Model(
        source=_source(header.source),
        extractor=_extractor(header.features, archive),
        classifier=classifier,
        classes=np.array(ids, np.min_scalar_type(ids[-1])),
        class_names=[_text(entry.name) for entry in header.classes],
        class_colors=[entry.color for entry in header.classes],
        colors=arrays["colors"],
        blend_colors=bool(settings.blend_colors),
        facts=header.facts,
        feature_spread=arrays["feature_spread"],
        profile=Profile(*(profile[field.name] for field in fields(Profile))) if profile else None,
        survey=_survey(survey) if survey else None,
        **dict[str, Any]({name: arrays.get(name) for name in _OPTIONAL_ARRAYS}),
    )


def _extractor(entry: FeaturesEntry, archive: zipfile.ZipFile) -> Extractor:
    require(entry.name in EXTRACTORS, "its kind of features is unknown")
    scaling, mixing = _Arrays(archive, "channel_", math.inf), _Arrays(archive).get("channel_mixing")
    mixing = None if mixing is None else mixing.astype(np.float32)
    check_channels(channels := Channels(scaling["offset"], scaling["gain"], mixing))
    own = _Arrays(archive, "features/")
    kind = extractor_named(entry.name)
    return kind.restored(channels, entry.steps, entry.volumetric, entry.details, own)


def _survey(stored: _Arrays) -> Survey:
    arrays = {field.name: stored[field.name] for field in fields(Survey)}
    return Survey(**arrays | {name: arrays[name].astype(np.intp) for name in _INDEX_ARRAYS})


def _source(entry: SourceEntry) -> Source:
    names = None if entry.channel_names is None else [_text(name) for name in entry.channel_names]
    axes = check_axes(entry.axes, (1,) * len(entry.axes))
    return Source(axes, np.dtype(entry.dtype).name, check_spacing(entry.spacing), names)


def _text(name: str) -> str:
    """JSON can hold half a surrogate pair, which no file or terminal would take."""
    return name.encode(errors="replace").decode()
