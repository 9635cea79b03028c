"""The hidden folder where a large result grows, and from which a stopped run resumes."""

import contextlib
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

FORMAT_VERSION = 1
PLAN, JOURNAL, LOCK = "run.json", "tiles.txt", "lock"
_DIFFERENCES = {
    "version": "by another release",
    "model": "with another model",
    "strokes": "with other strokes",
    "input": "on another image",
    "outputs": "for other outputs",
}

Checksums = tuple[int, int]  # of a tile's pixels, and of what was written for it


class Staging:
    """`finished` holds the tiles that an earlier run wrote, by number."""

    def __init__(self, folder: Path, stem: str, format: str) -> None:
        # Named by a hash, as the stem may be as long as a name can be.
        mark = hashlib.sha256(os.fsencode(f"{stem.casefold()}.{format}")).hexdigest()[:8]
        self.path = folder / f".{stem[:40]}.{mark}.partial"
        self.finished: dict[int, Checksums] = {}
        self.worth_keeping = False
        self._resumable = False

    @contextlib.contextmanager
    def opened(self, plan: Mapping[str, object] | None, restart: bool) -> Iterator[None]:
        """Hold the folder. It is removed at the end, unless a failure leaves work to resume.

        A run without a plan is never resumed.
        """
        if self.path.is_symlink():  # Emptying it would delete what it points to.
            raise ValueError(f"{self.path} is a link, where a folder is needed. Remove it.")
        self._resumable = plan is not None
        self.path.mkdir(parents=True, exist_ok=True)
        self.worth_keeping = True  # until it is known whose it is
        try:
            with self._locked():
                stored = json.dumps({"format_version": FORMAT_VERSION, **(plan or {})}, indent=1)
                if self._resumable and not restart:
                    self._resume(json.loads(stored))
                self.worth_keeping = bool(self.finished)
                if not self.finished:
                    self._empty()
                    (self.path / PLAN).write_text(stored, "utf-8")
                yield
                self.worth_keeping = False
        finally:
            if not self.worth_keeping:
                shutil.rmtree(self.path, ignore_errors=True)

    def note(self, number: int, checksums: Checksums) -> None:
        with (self.path / JOURNAL).open("a", encoding="ascii") as journal:
            journal.write(f"\n{number} {checksums[0]} {checksums[1]};")
        self.worth_keeping = self._resumable

    def refusal(self, difference: str) -> ValueError:
        return ValueError(
            f"An unfinished run in {self.path} was started {_DIFFERENCES[difference]}, so it "
            "cannot be resumed. Repeat that run, or discard it with --restart (restart=True)."
        )

    def _resume(self, plan: dict[str, object]) -> None:
        try:
            earlier = json.loads((self.path / PLAN).read_bytes())
            journal = (self.path / JOURNAL).read_text("ascii", errors="replace")
        except (FileNotFoundError, ValueError):
            return
        if earlier.get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(
                f"The unfinished run in {self.path} is from a later release. Upgrade "
                "napari-fuzzyseg, or discard it with --restart (restart=True)."
            )
        for key in _DIFFERENCES:
            if earlier.get(key) != plan[key]:
                raise self.refusal(key)
        lines = re.findall(r"^(\d+) (\d+) (\d+);$", journal, re.MULTILINE)
        self.finished = {int(number): (int(read), int(made)) for number, read, made in lines}

    def _empty(self) -> None:
        for entry in self.path.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry.name != LOCK:
                entry.unlink()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """The system drops this lock when its process dies."""
        import filelock

        lock = filelock.FileLock(self.path / LOCK, timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise ValueError(
                f"Another run is writing the same result, in {self.path}. Wait for it, or choose "
                "another folder."
            ) from None
        except NotImplementedError:  # Some cluster file systems have no locks.
            pass
        try:
            yield
        finally:
            lock.release()
