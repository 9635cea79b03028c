"""What a written result says about itself: its classes, its calibration, and what made it."""

import dataclasses
import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from napari_fuzzyseg._core import Calibration
from napari_fuzzyseg._learn import Model, Settings
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.segment import write_model

SOFTWARE, FORMAT_VERSION = "napari-fuzzyseg", 1

Record = dict[str, Any]  # JSON values


class Description(NamedTuple):
    """All that a format writes beside the pixels."""

    name: str
    calibration: Calibration
    record: Record


def record_of(calibration: Calibration, source: Path | None, notes: Mapping[str, str]) -> Record:
    """The calibration is recorded whole, as neither format has a field for all of it."""
    known = {key: value for key, value in dataclasses.asdict(calibration).items() if value}
    return {
        **notes,
        "software": SOFTWARE,
        "version": __version__,
        "format_version": FORMAT_VERSION,
        **({"source": str(source)} if source else {}),
        "calibration": known,
        "classes": [],
    }


def model_record(model: Model) -> Record:
    stored = io.BytesIO()
    write_model(stored, model, Settings())  # Settings do not affect prediction.
    classes = zip(model.classes.tolist(), model.class_names, model.class_colors, strict=True)
    anchors = model.anchors
    return {
        "model_fingerprint": hashlib.sha256(stored.getvalue()).hexdigest(),
        "strokes_honoured": "no" if anchors is None else "yes",
        **({} if anchors is None else {"strokes_fingerprint": _fingerprint(anchors)}),
        "classes": [{"id": k, "name": name, "color": color} for k, name, color in classes],
    }


def _fingerprint(anchors: object) -> str:
    from dask.base import tokenize

    return tokenize(anchors)
