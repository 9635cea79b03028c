"""Gives each image of a batch a stem of its own for its results."""

import itertools
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from napari_fuzzyseg.io._write_names import OUTPUTS, SUFFIXES, result_paths
from napari_fuzzyseg.io._write_record import read_record

from ._batch import stem_of


def choose_stems(images: Sequence[Path], folder: Path, scene: str | None) -> dict[Path, str]:
    """The file's own stem; where two would share it, with their folders or their endings."""
    plain = {image: _folded(stem_of(image)) for image in images}
    counts = Counter(plain.values())
    scene_mark = "" if scene is None else "_scene-" + "".join(map(_safe, scene))
    taken, stems = {stem for stem, count in counts.items() if count == 1}, {}
    for image in images:
        rivals = []
        if counts[plain[image]] > 1:
            rivals = [other for other in images if other != image and plain[other] == plain[image]]
        else:
            taken.remove(plain[image])
        stem = next(
            stem
            for stem in _candidates(image, rivals)
            if _folded(stem) not in taken and not _is_anothers(folder, stem + scene_mark, image)
        )
        taken.add(_folded(stem))
        stems[image] = stem + scene_mark
    return stems


def _candidates(image: Path, rivals: list[Path]) -> Iterator[str]:
    """Names from short to long, without those that would fit a rival as well."""
    theirs = {_folded(name) for rival in rivals for name in _names(rival)}
    yield from (name for name in _names(image) if _folded(name) not in theirs)
    yield from (f"{stem_of(image)}_{number}" for number in itertools.count(1))


def _names(image: Path) -> Iterator[str]:
    stem, whole = stem_of(image), Path(os.path.abspath(image))  # noqa: PTH100
    folders = whole.parent.parts[1:]
    yield stem
    for depth in range(1, min(len(folders), 4) + 1):
        yield "_".join([*folders[-depth:], stem])
    yield stem + whole.name.removeprefix(stem).replace(".", "_")


def _is_anothers(folder: Path, stem: str, image: Path) -> bool:
    """Whether an earlier run used this stem for another image that is still there."""
    for format in SUFFIXES:
        for path in result_paths(folder, stem, OUTPUTS, format).values():
            record = read_record(path) if os.path.lexists(path) else None
            source = str((record or {}).get("source", ""))
            if os.path.lexists(source) and os.path.realpath(source) != os.path.realpath(image):
                return True
    return False


def _folded(name: str) -> str:
    """Windows and macOS take names that differ only in case for the same file."""
    return unicodedata.normalize("NFC", name).casefold()


def _safe(letter: str) -> str:
    return letter if letter.isalnum() or letter in "-." else "_"
