"""How a session gets its threads from napari."""

import queue
import time
from collections.abc import Callable

from napari.qt.threading import thread_worker
from superqt.utils import ensure_main_thread

from napari_fuzzyseg._workbench import Call


class NapariHost:
    def __init__(self) -> None:
        self.open = True
        self._calls: queue.SimpleQueue[Call] = queue.SimpleQueue()

    def call_soon(self, call: Call, /) -> None:
        if self.open:
            self._calls.put(call)
            ensure_main_thread(self._call_next)(0)

    def start_worker(self, work: Call, /) -> None:
        thread_worker(work, start_thread=True)()

    def wait(self, is_done: Callable[[], bool], seconds: float) -> bool:
        """Make the calls that come in, ahead of the window's own events. False if time ran out."""
        deadline = time.monotonic() + seconds
        while not is_done():
            if not self._call_next(deadline - time.monotonic()):
                return False
        return True

    def _call_next(self, patience: float) -> bool:
        if patience < 0:
            return False
        try:
            call = self._calls.get(timeout=patience)
        except queue.Empty:
            return False
        if self.open:
            call()
        return True
