"""Background work that can be cancelled, and whose results arrive on the owner's thread."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any


class CancelledError(Exception):
    """Raised inside a job when nobody wants its result any more."""


class Inbox:
    """Calls from any thread, run by the thread that calls `deliver` after being woken."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def post(self, call: Callable[..., None], *arguments: Any) -> None:
        self._calls.put(partial(call, *arguments))
        self.wake()

    def deliver(self) -> None:
        while not self._calls.empty():
            self._calls.get()()

    @property
    def empty(self) -> bool:
        return self._calls.empty()


class Job:
    def __init__(self, inbox: Inbox) -> None:
        self._inbox, self.cancelled = inbox, threading.Event()

    def check(self, _share: float = 0) -> None:
        """Stop here if cancelled. It fits wherever a progress callback is asked for."""
        self.pause(0)

    def pause(self, seconds: float) -> None:
        if self.cancelled.wait(seconds):
            raise CancelledError

    def hand_over(self, call: Callable[..., None], *arguments: Any) -> None:
        self._inbox.post(lambda: None if self.cancelled.is_set() else call(*arguments))


class Lane:
    """One thread, on which a new job cancels the one before."""

    def __init__(self, name: str, inbox: Inbox, on_error: Callable[[Exception], None]) -> None:
        self._inbox, self._on_error = inbox, on_error
        self._pool = ThreadPoolExecutor(1, f"fuzzyseg-{name}")
        self._job = Job(inbox)
        self._future: Future[None] | None = None

    @property
    def busy(self) -> bool:
        return self._future is not None and not self._future.done()

    def start(self, work: Callable[[Job], None], cancel_earlier: bool = True) -> None:
        if cancel_earlier:
            self.cancel()
        self._future = self._pool.submit(self._run, work, self._job)

    def cancel(self) -> None:
        self._job.cancelled.set()
        self._job = Job(self._inbox)

    def _run(self, work: Callable[[Job], None], job: Job) -> None:
        try:
            job.check()
            work(job)
        except CancelledError:
            pass
        except Exception as error:  # Whatever it is, it ends as a message and not in a dead thread.
            job.hand_over(self._on_error, error)


def in_words(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
