"""What results are called, and which files they may replace."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ._write_record import read_record

OUTPUTS = ("labels", "colors", "memberships", "uncertainty")
SUFFIXES = {"tiff": ".ome.tif", "zarr": ".ome.zarr"}


def check_outputs(outputs: Sequence[str], format: str) -> list[str]:
    wanted = [outputs] if isinstance(outputs, str) else list(dict.fromkeys(outputs))
    if not wanted or not set(wanted) <= set(OUTPUTS):
        raise ValueError(f"Choose outputs out of {', '.join(OUTPUTS)}, not {wanted}.")
    if format not in SUFFIXES:
        raise ValueError(f"The format must be {' or '.join(SUFFIXES)}, not {format!r}.")
    return wanted


def result_paths(folder: Path, stem: str, outputs: Sequence[str], format: str) -> dict[str, Path]:
    wanted = check_outputs(outputs, format)
    if not stem or Path(f"{stem}_").name != f"{stem}_":
        raise ValueError(f"The stem must be a file name without a folder, not {stem!r}.")
    check_folder(folder)
    return {output: folder / f"{stem}_{output}{SUFFIXES[format]}" for output in wanted}


def check_folder(folder: Path) -> None:
    for path in (folder, *folder.parents):
        if path.is_file():
            raise ValueError(f"{path} is a file, so nothing can be written in it. Name a folder.")


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that is an input under any name, or that holds one."""
    if not path.exists():
        return
    for other in inputs:
        if other.exists() and (path.samefile(other) or path.resolve() in other.resolve().parents):
            raise ValueError(f"Writing {path} would overwrite an input. Write somewhere else.")


def check_replaceable(path: Path, inputs: Iterable[Path]) -> None:
    check_not_input(path, inputs)
    if path.exists() and read_record(path) is None:
        raise ValueError(
            f"{path} exists and is not a result of fuzzyseg, so it is left alone. Move it, or "
            "write to another folder."
        )


def is_result(path: Path) -> bool:
    endings = tuple(f"_{output}{suffix}" for output in OUTPUTS for suffix in SUFFIXES.values())
    return path.name.endswith(endings) and read_record(path) is not None
