"""Gives each image of a batch a stem of its own for its results."""

import itertools
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from napari_fuzzyseg.io import OUTPUTS, SUFFIXES, read_record, result_paths

from ._finding import stem_of


def choose_stems(
    images: Sequence[Path], folder: Path, scene: str | None, mark: str = ""
) -> dict[Path, str]:
    marks = [scene_mark(scene) + mark] * len(images)
    return dict(zip(images, stems_for(images, marks, folder, lambda stem: ""), strict=True))


def stems_for(
    images: Sequence[Path], marks: Sequence[str], folder: Path, source_of: Callable[[str], str]
) -> list[str]:
    """The file's own stem; where two would share it, with their folders or their endings.

    Each ends in its mark. A file may be listed with several. `source_of` names the image for
    which an earlier run used a stem.
    """
    marks_of, stems, taken = defaultdict(list), {}, set[str]()
    for image, mark in zip(images, marks, strict=True):
        marks_of[image].append(mark)
    claims = Counter(claim for image in marks_of for claim in set(_claims(image)))

    def is_free(stem: str, image: Path) -> bool:
        sources = itertools.chain([source_of(stem)], _recorded_sources(folder, stem))
        # An image that is gone no longer holds its stem.
        others = (own for own in sources if os.path.realpath(own) != os.path.realpath(image))
        return _folded(stem) not in taken and not any(map(os.path.lexists, others))

    # Images whose own stem is free choose first.
    for image in sorted(marks_of, key=lambda image: claims[_claims(image)[0]] > 1):
        telling = (n for n, c in zip(_names(image), _claims(image), strict=True) if claims[c] == 1)
        numbered = (f"{stem_of(image)}_{number}" for number in itertools.count(1))
        stems[image] = next(
            stem
            for stem in itertools.chain(telling, numbered)
            if all(is_free(stem + mark, image) for mark in marks_of[image])
        )
        taken |= {_folded(stems[image] + mark) for mark in marks_of[image]}
    return [stems[image] + mark for image, mark in zip(images, marks, strict=True)]


def scene_mark(scene: int | str | None) -> str:
    return "" if scene is None else f"_scene-{file_safe(str(scene))}"


def file_safe(text: str) -> str:
    return "".join(letter if letter.isalnum() or letter in "-." else "_" for letter in text)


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


def _recorded_sources(folder: Path, stem: str) -> Iterator[str]:
    for format in SUFFIXES:
        for path in result_paths(folder, stem, OUTPUTS, format).values():
            if os.path.lexists(path):
                yield str((read_record(path) or {}).get("source", ""))


def _folded(name: str) -> str:
    """Windows and macOS take names that differ only in case for the same file."""
    return unicodedata.normalize("NFC", name).casefold()
