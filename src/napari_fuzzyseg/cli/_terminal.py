"""Messages and progress bars. Whatever a user named is shown as text, never read as markup."""

import io
import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Without a terminal there is no bar, and a log gets a line this often.
LOG_SECONDS = 30
_NOISY_LIBRARIES = ("tifffile", "distributed", "tornado")


def debugging() -> bool:
    return os.environ.get("FUZZYSEG_DEBUG", "") not in ("", "0")


def say(text: str) -> None:
    print(_harmless(text), flush=True)


def note(text: str) -> None:
    print(_harmless(text), file=sys.stderr, flush=True)


def report_failure(error: Exception, about: object = None) -> None:
    if debugging():
        raise error
    if isinstance(error, ValueError):
        message = str(error)
    elif isinstance(error, OSError):
        message = error.strerror or str(error)
        if error.filename:
            message += f": {error.filename}. Check the path, its permissions and the free space."
    elif isinstance(error, MemoryError):
        message = "There is not enough memory. Close other programs, or use fewer --threads."
    else:
        message = (
            f"An unexpected {type(error).__name__} occurred ({error}). To report it, run this "
            "again with FUZZYSEG_DEBUG=1 set, which shows where."
        )
    note(f"Error: {about}: {message}" if about else f"Error: {message}")


@contextmanager
def plain_terminal() -> Iterator[None]:
    """Warnings as one line each, no logs of libraries, and no failure on an odd letter."""
    with ExitStack() as undo:  # A host program gets its streams and loggers back as they were.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                undo.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors="backslashreplace")
        for name in () if debugging() else _NOISY_LIBRARIES:
            logger, silence = logging.getLogger(name), logging.NullHandler()
            undo.callback(setattr, logger, "propagate", logger.propagate)
            undo.callback(logger.removeHandler, silence)
            logger.propagate = False
            logger.addHandler(silence)
        with warnings_about(None):
            yield


@contextmanager
def warnings_about(subject: object) -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"Warning: {subject}: {message}" if subject else f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done."""
    title = _harmless(title)
    if not (sys.stderr.isatty() or os.environ.get("FORCE_COLOR")):
        yield _logger(title)
        return

    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )
    from rich.table import Column

    console = Console(stderr=True)
    name = TextColumn(
        "{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=48)
    )
    columns = name, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    # Rich would send what is printed meanwhile to the bar's own stream.
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def _logger(title: str) -> Callable[[float], None]:
    last = time.monotonic()

    def log(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > LOG_SECONDS:
            last = time.monotonic()
            note(f"{title}: {share:.0%}")

    return log


def _harmless(text: str) -> str:
    """Control characters in a name would steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
