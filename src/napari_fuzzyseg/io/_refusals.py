"""Turns whatever goes wrong in reading a file into a message that a user can act on."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class FileError(ValueError):
    """A file cannot be used. The message names the cause and the cure."""


class FileWarning(UserWarning):
    """A file was read, but perhaps not as its owner expects."""


class ChoiceError(ValueError):
    """A file can be read in several ways. Any of `choices` may be given as `option`."""

    def __init__(self, message: str, option: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.option = option  # a keyword of `read_image`: "axes" or "scene"
        self.choices = list(choices)  # Scenes are listed by name, in the order of their numbers.


def warn(message: str) -> None:
    warnings.warn(message, FileWarning, stacklevel=3)


def existing(path: str | os.PathLike[str]) -> Path:
    """The absolute path, which holds in other processes too."""
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"Give the path of a file, not {type(path).__name__}.")
    with refusing(Path(path), "a file"):
        # A file that exists is taken at its word, and pathlib's expanduser fails on "~$name".
        found = Path(path if os.path.lexists(path) else os.path.expanduser(path)).absolute()  # noqa: PTH111
        file = None if found.exists() else next(filter(Path.is_file, found.parents), None)
        if file:  # ilastik names a data set as if its file were a folder.
            raise FileError(
                f"There is no file at {path}. For a data set in {file.name}, give that file, with "
                f"--scene in the shell or scene= in Python: {found.relative_to(file).as_posix()}"
            )
        if not (found.is_file() or found.is_dir()):
            raise FileError(f"There is no file at {path}. Check the path.")
        if found.is_file() and not found.stat().st_size:
            raise FileError(f"{found.name} is empty. Copy or export it again.")
    return found


@contextmanager
def refusing(path: Path, kind: str) -> Iterator[None]:
    """Libraries raise every type of exception on a damaged file; users get one."""
    try:
        yield
    except (FileError, ChoiceError, Warning):
        raise
    except PermissionError as error:
        raise FileError(
            f"{path} may not be read. Check its permissions, and close programs that hold it."
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        if isinstance(error, KeyError):
            cause = f"it lacks {cause}"
        raise FileError(
            f"{path.name} cannot be read as {kind} ({cause}). It may be damaged, cut short or "
            "in another format. Copy or export it again."
        ) from error
