"""Turns the work of successive stages into one share."""

from collections.abc import Callable

from ._staging import Staging


class Meter:
    def __init__(self, progress: Callable[[float], None] | None, staging: Staging | None) -> None:
        self._progress, self._staging, self._done = progress, staging, 0.0

    def stage(self, share: float, total: int) -> Callable[[int], None]:
        def advance(amount: int) -> None:
            self._done += share * amount / total
            self.report(min(self._done, 0.999))

        self.report(min(self._done, 0.999))
        return advance

    def report(self, share: float) -> None:
        try:
            if self._progress:
                self._progress(share)
        except BaseException as error:
            # A cancelled run leaves nothing of its own; an interrupted one is there to resume.
            if self._staging and not isinstance(error, KeyboardInterrupt | SystemExit):
                self._staging.worth_keeping = bool(self._staging.finished)
            raise
