"""Strokes saved without being asked, filed under their image's fingerprint."""

import contextlib
import os
import uuid
from dataclasses import replace
from pathlib import Path

from platformdirs import user_state_path

from ._format import MAX_LAYERS, SUFFIX
from ._picture import Part, Picture
from ._project import Project
from ._reading import read_project
from ._writing import write_project

KEPT_FILES = 200
SEARCHED_LAYERS = 16  # Another layer may have been the first when the strokes were saved.


def _folder() -> Path:
    return Path(os.environ.get("FUZZYSEG_AUTOSAVE") or user_state_path("napari-fuzzyseg"))


class Autosave:
    """One project's files. It never overwrites those of an earlier one."""

    def __init__(self) -> None:
        self._name, self._folder = f"{uuid.uuid4().hex[:12]}{SUFFIX}", _folder()

    def write(self, project: Project) -> None:
        for picture in project._pictures:
            path = self._folder / f"{picture.parts[0].fingerprint}-{self._name}"
            if picture.strokes.blocks:
                first = picture.parts[0]
                parts = [Part(str(n), first.levels, first.rgb) for n in range(len(picture.parts))]
                alone = replace(project, _pictures=[replace(picture, parts=parts)], model=None)
                write_project(path, alone, images=False)
            elif path.exists() and picture.active:
                path.unlink()
        for old in self._newest_first(f"*-*{SUFFIX}")[KEPT_FILES:]:
            old.unlink(missing_ok=True)

    def owns(self, path: Path) -> bool:
        return path.name.endswith(self._name)

    def clear(self) -> None:
        for path in self._folder.glob(f"*-{self._name}"):
            path.unlink(missing_ok=True)

    def find(self, picture: Picture) -> tuple[Path, Project] | None:
        """The latest saved strokes for this image, unless it has them already."""
        layers = {str(number): picture.parts[0].levels[0] for number in range(MAX_LAYERS)}
        patterns = (f"{part.fingerprint}-*" for part in picture.parts[:SEARCHED_LAYERS])
        for path in (path for pattern in patterns for path in self._newest_first(pattern)):
            try:
                project = read_project(path, layers)
            except ValueError:
                continue
            found = project._pictures[0].strokes
            is_own = self.owns(path) and picture.strokes.blocks
            if found.shape == picture.strokes.shape and not is_own:
                return path, project
        return None

    def _newest_first(self, pattern: str) -> list[Path]:
        times = {}
        for path in self._folder.glob(pattern):
            with contextlib.suppress(FileNotFoundError):  # Another window may tidy up, too.
                times[path] = path.stat().st_mtime_ns
        return sorted(times, key=times.__getitem__, reverse=True)
