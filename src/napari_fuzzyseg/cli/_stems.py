"""Gives each image of a batch a stem of its own for its results."""

import itertools
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from napari_fuzzyseg.io import OUTPUTS, SUFFIXES, read_record, result_paths

from ._batch import stem_of


def choose_stems(
    images: Sequence[Path], folder: Path, scene: str | None, mark: str = ""
) -> dict[Path, str]:
    """The file's own stem; where two would share it, with their folders or their endings."""
    claims = Counter(claim for image in images for claim in set(_claims(image)))
    if scene is not None:
        mark = "_scene-" + "".join(map(_safe, scene)) + mark
    taken, stems = set[str](), {}
    # Images whose own stem is free choose first.
    for image in sorted(images, key=lambda image: claims[_claims(image)[0]] > 1):
        telling = (n for n, c in zip(_names(image), _claims(image), strict=True) if claims[c] == 1)
        numbered = (f"{stem_of(image)}_{number}" for number in itertools.count(1))
        stem = next(
            stem
            for stem in itertools.chain(telling, numbered)
            if _folded(stem) not in taken and not _is_anothers(folder, stem + mark, image)
        )
        taken.add(_folded(stem))
        stems[image] = stem + mark
    return stems


def _claims(image: Path) -> list[tuple[str, str]]:
    """A name that fits two images of one stem tells them apart no better than the stem."""
    return [(_folded(stem_of(image)), _folded(name)) for name in _names(image)]


def _names(image: Path) -> Iterator[str]:
    """From short to long."""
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
