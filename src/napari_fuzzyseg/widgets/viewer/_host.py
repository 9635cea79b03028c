"""How a session gets its threads from napari."""

from napari.qt.threading import thread_worker
from superqt.utils import ensure_main_thread

from napari_fuzzyseg._workbench import Call


class NapariHost:
    def __init__(self) -> None:
        self.open = True

    def call_soon(self, call: Call, /) -> None:
        if self.open:
            ensure_main_thread(self._call)(call)

    def start_worker(self, work: Call, /) -> None:
        thread_worker(work, start_thread=True)()

    def _call(self, call: Call) -> None:
        if self.open:
            call()
