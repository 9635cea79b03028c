"""Background work that can be cancelled, and whose results arrive on the session's thread."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, Protocol

P = ParamSpec("P")
Call = Callable[[], object]
Report = Callable[[float], None]  # takes the share done, and raises once the work is cancelled


class Host(Protocol):
    """What the session needs of the program that it lives in."""

    def call_soon(self, call: Call, /) -> None:
        """From any thread, have the session's thread make this call."""

    def start_worker(self, work: Call, /) -> None:
        """Run a task that the user waits for."""


class CancelledError(Exception):
    """Raised inside a job when nobody wants its result any more."""


class Job:
    def __init__(self, host: Host) -> None:
        self._host, self.cancelled = host, threading.Event()

    def check(self, _share: float = 0) -> None:
        """Stop here if cancelled. It fits wherever a progress callback is asked for."""
        self.pause(0)

    def pause(self, seconds: float) -> None:
        if self.cancelled.wait(seconds):
            raise CancelledError

    def hand_over(self, call: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Call this on the session's thread, unless the job is cancelled by then."""
        self._host.call_soon(lambda: self.cancelled.is_set() or call(*args, **kwargs))

    def reporting(self, show: Report) -> Report:
        def report(share: float) -> None:
            self.check()
            self.hand_over(show, share)

        return report


class Lane:
    """A line of jobs, in which a new one cancels those before.

    By default it has a thread of its own. The host's workers are as few as the cores, and a
    stroke's result must not wait for an export.
    """

    def __init__(
        self,
        host: Host,
        on_error: Callable[[Exception], None],
        submit: Callable[[Call], object] | None = None,
    ) -> None:
        self._host, self._on_error = host, on_error
        self._submit = submit or ThreadPoolExecutor(1, "fuzzyseg").submit
        self._job, self._open = Job(host), 0

    @property
    def busy(self) -> bool:
        """Whether a job, or something that it handed over, is still on its way."""
        return self._open > 0

    def start(self, work: Callable[[Job], object], cancel_earlier: bool = True) -> None:
        if cancel_earlier:
            self.cancel()
        self._open += 1
        self._submit(partial(self._run, work, self._job))

    def cancel(self) -> None:
        self._job.cancelled.set()
        self._job = Job(self._host)

    def _run(self, work: Callable[[Job], object], job: Job) -> None:
        try:
            job.check()
            work(job)
        except CancelledError:
            pass
        except Exception as error:  # Whatever it is, it ends as a message and not in a dead thread.
            job.hand_over(self._on_error, error)
        finally:
            self._host.call_soon(self._close_one)

    def _close_one(self) -> None:
        self._open -= 1


def in_words(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
