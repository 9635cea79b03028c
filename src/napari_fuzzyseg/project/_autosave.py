"""Strokes saved without being asked, filed under their image's fingerprint."""

import contextlib
import glob
import os
import uuid
from dataclasses import replace
from pathlib import Path

from platformdirs import user_state_path

from ._format import MAX_LAYERS, SUFFIX
from ._picture import Part, Picture
from ._reading import read_state
from ._state import ProjectState
from ._writing import write_project

KEPT_FILES = 200
SEARCHED_LAYERS = 16  # Another layer may have been the first when the strokes were saved.


def _folder() -> Path:
    return Path(os.environ.get("FUZZYSEG_AUTOSAVE") or user_state_path("napari-fuzzyseg"))


class Autosave:
    """One project's files, named FINGERPRINT-IMAGE-PROJECT. It overwrites no other project's."""

    def __init__(self) -> None:
        self._name, self._folder = f"{uuid.uuid4().hex[:12]}{SUFFIX}", _folder()

    def write(self, project: ProjectState) -> None:
        for picture in project.pictures:
            first, lineage = picture.parts[0], picture.lineage
            lineage.fingerprints.add(first.fingerprint)
            parts = [Part(str(n), first.levels, first.rgb) for n in range(len(picture.parts))]
            alone = replace(project, pictures=[replace(picture, parts=parts)], model=None)
            # The image may come back with the channels that it had at any time.
            for fingerprint in list(lineage.fingerprints):
                path = self._folder / f"{fingerprint}-{lineage.token}-{self._name}"
                if picture.strokes.blocks:
                    write_project(path, alone, images=False)
                elif not any(sheet.blocks for sheet in lineage.sheets.values()):
                    path.unlink(missing_ok=True)
        for old in self._newest_first(f"*-*{SUFFIX}")[KEPT_FILES:]:
            old.unlink(missing_ok=True)

    def clear(self) -> None:
        for path in self._folder.glob(f"*-{self._name}"):
            path.unlink(missing_ok=True)

    def discard(self, found: Path) -> None:
        """Delete strokes that `find` gave, under each of their fingerprints."""
        for path in self._folder.glob(f"*-{glob.escape(found.name.partition('-')[2])}"):
            path.unlink(missing_ok=True)

    def find(self, picture: Picture) -> tuple[Path, ProjectState] | None:
        """The latest saved strokes for this image, unless it has them already."""
        picture.lineage.fingerprints.add(picture.parts[0].fingerprint)
        layers = {str(number): picture.parts[0].levels[0] for number in range(MAX_LAYERS)}
        patterns = (f"{part.fingerprint}-*" for part in picture.parts[:SEARCHED_LAYERS])
        for path in self._newest_first(*patterns):
            if picture.lineage.token in path.name.split("-"):
                continue
            with contextlib.suppress(ValueError):
                project = read_state(path, layers)
                if project.pictures[0].strokes.shape == picture.strokes.shape:
                    return path, project
        return None

    def _newest_first(self, *patterns: str) -> list[Path]:
        times = {}
        for path in (path for pattern in patterns for path in self._folder.glob(pattern)):
            with contextlib.suppress(FileNotFoundError):  # Another window may tidy up, too.
                times[path] = path.stat().st_mtime_ns
        return sorted(times, key=times.__getitem__, reverse=True)
