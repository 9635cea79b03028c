"""What a written result says about itself: its classes, and what made it."""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from napari_fuzzyseg._learn import Model, Settings
from napari_fuzzyseg._version import __version__
from napari_fuzzyseg.segment import write_model

SOFTWARE, FORMAT_VERSION = "napari-fuzzyseg", 1


def record_of(model: Model, source: Path | None, notes: Mapping[str, str]) -> dict[str, Any]:
    stored = io.BytesIO()
    write_model(stored, model, Settings())  # Settings do not affect prediction.
    classes = zip(model.classes.tolist(), model.class_names, model.class_colors, strict=True)
    return {
        **notes,
        "software": SOFTWARE,
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "model_fingerprint": hashlib.sha256(stored.getvalue()).hexdigest(),
        **({"source": str(source)} if source else {}),
        "classes": [{"id": k, "name": name, "color": color} for k, name, color in classes],
    }


def as_text(record: Mapping[str, Any]) -> dict[str, str]:
    """For an OME map annotation. What XML could not hold or would alter is written as JSON."""

    def is_plain(value: Any) -> bool:
        return isinstance(value, str) and value.isprintable() and not value.startswith('"')

    return {key: value if is_plain(value) else json.dumps(value) for key, value in record.items()}


def read_record(path: Path) -> dict[str, Any] | None:
    """The record of a result, or None if this is any other file or folder."""
    try:
        if path.is_dir():
            return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][SOFTWARE])
        import tifffile

        with tifffile.TiffFile(path) as tiff:
            root = ElementTree.fromstring(tiff.pages.first.description)
        texts = {m.attrib["K"]: m.text or "" for m in root.iterfind(".//{*}MapAnnotation//{*}M")}
        if texts["software"] != SOFTWARE:
            return None
        return {
            key: json.loads(text)
            if key in ("classes", "format_version") or text[:1] == '"'
            else text
            for key, text in texts.items()
        }
    except Exception:  # Whatever cannot be read is not a result.
        return None
