"""Remembers the finished images in a hidden folder, so that a repeated run skips them.

Whatever in it cannot be read is made again.
"""

import base64
import hashlib
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_fuzzyseg._core import replacing

from ._outcome import Outcome, Thumbnail

if TYPE_CHECKING:
    import pandas as pd

FOLDER = ".fuzzyseg"
_KEPT = ("warnings", "is_unfamiliar", "doubt", "n_objects", "areas", "counts", "object_columns")


class Journal:
    def __init__(self, folder: Path, title: str) -> None:
        self._folder, self._title = folder, title

    def restore(self, stem: str, key: str, outcome: Outcome) -> bool:
        """Fill in the outcome, if a run with this key finished and its files are unchanged."""
        try:
            entry = self._entry(stem)
            if entry["key"] != key or any(
                stamp_of(self._folder / name) != stamp for name, stamp in entry["stamps"].items()
            ):
                return False
            kept = {name: entry[name] for name in _KEPT}
            kept["files"] = [self._folder / name for name in entry["files"]]
            pictures = entry["thumbnail"]
            kept["thumbnail"] = pictures and Thumbnail(*map(base64.b64decode, pictures))
        except (KeyError, TypeError, ValueError, AttributeError):
            return False
        vars(outcome).update(kept, was_finished=True)
        return True

    def keep(self, stem: str, key: str, outcome: Outcome) -> None:
        """The key is empty while the image's files are being written."""
        stamped = outcome.files + [self._path(stem, ".npz")] * bool(outcome.object_columns)
        names = [str(path.relative_to(self._folder)) for path in stamped]
        entry = {name: getattr(outcome, name) for name in _KEPT} | {
            "key": key,
            "source": os.path.realpath(outcome.image.path),
            "files": [path.name for path in outcome.files],
            "stamps": {name: stamp_of(self._folder / name) for name in names if key},
            "thumbnail": outcome.thumbnail
            and [base64.b64encode(picture).decode() for picture in outcome.thumbnail],
        }
        with replacing(self._path(stem, ".json")) as partial:
            partial.write_text(json.dumps(entry), "ascii")

    def source_of(self, stem: str) -> str:
        return str(self._entry(stem).get("source", ""))

    def keep_objects(self, stem: str, table: "pd.DataFrame") -> None:
        """A batch's objects need not fit in memory together. Text is the same in every row."""
        with replacing(self._path(stem, ".npz")) as partial, partial.open("wb") as file:
            columns = (values.to_numpy() for _, values in table.items())
            np.savez(
                file, *(own[:1].astype(str) if own.dtype == object else own for own in columns)
            )

    def objects(self, stem: str, columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        with np.load(self._path(stem, ".npz")) as stored:
            arrays = {name: stored[f"arr_{at}"] for at, name in enumerate(columns)}
        texts = {name: "".join(own) for name, own in arrays.items() if own.dtype.kind == "U"}
        return pd.DataFrame(arrays | texts, copy=False)

    def _entry(self, stem: str) -> dict[str, Any]:
        try:
            return dict(json.loads(self._path(stem, ".json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _path(self, stem: str, ending: str) -> Path:
        # Named by a hash, as the stem may be as long as a name can be.
        return self._folder / FOLDER / (digest([self._title, stem.casefold()])[:24] + ending)


def digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()


def stamp_of(path: Path) -> str:
    """Changes when a file changes, or any file in a folder."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    states = ((file.name, file.stat()) for file in files if file.is_file())
    return digest([(name, state.st_size, state.st_mtime_ns) for name, state in states])
