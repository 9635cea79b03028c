"""What the user is told, and the one long task that they may be waiting for."""

from collections.abc import Callable
from typing import TypeVar

from psygnal import Signal

from ._jobs import Host, Job, Lane, Report, in_words

T = TypeVar("T")


class Status:
    changed = Signal()

    def __init__(self) -> None:
        self.message, self.is_problem = "", False
        self.progress: float | None = None
        self.notice: str | None = None  # unlike a message, it stays until it is dismissed

    def say(self, message: str, progress: float | None = None, problem: bool = False) -> None:
        self.message, self.progress, self.is_problem = message, progress, problem
        self.changed.emit()

    def notify(self, notice: str | None) -> None:
        self.notice = notice
        self.changed.emit()

    def advance(self, share: float) -> None:
        self.say(self.message, share, self.is_problem)

    def complain(self, error: Exception) -> None:
        self.say(in_words(error), problem=True)


class Tasks:
    """Saving, exporting and the like: one at a time, with progress, until done or cancelled."""

    changed = Signal()

    def __init__(self, host: Host, status: Status) -> None:
        self._status, self.lane = status, Lane(host, self._fail, host.start_worker)
        self.name: str | None = None
        self.progress = 0.0

    def start(self, name: str, work: Callable[[Report], T], done: Callable[[T], object]) -> None:
        """`work` runs in the background, and `done` gets its result on the session's thread."""
        if self.name is not None:
            raise ValueError(f"{self.name} is still under way. Wait for it, or cancel it.")

        def finish(found: T) -> None:
            self._show(None)
            try:
                done(found)
            except ValueError as error:
                self._status.complain(error)

        def run(job: Job) -> None:
            job.hand_over(finish, work(job.reporting(lambda share: self._show(name, share))))

        if self._status.is_problem:
            self._status.say("")
        self._show(name)
        self.lane.start(run)

    def cancel(self) -> None:
        self.lane.cancel()
        self._show(None)
        self._status.say("Cancelled.")

    def _show(self, name: str | None, progress: float = 0.0) -> None:
        self.name, self.progress = name, progress
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._show(None)
        self._status.complain(error)
