"""Shows one class alone for a while."""

from .._results import Results


class Spotlight:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._before: frozenset[int] = frozenset()
        self._hidden: frozenset[int] | None = None  # by this

    def on(self, class_id: int) -> None:
        if self._hidden != self._results.hidden:
            self._before = self._results.hidden
        self._hidden = frozenset(self._results.class_colors) - {class_id}
        self._hide(self._hidden)

    def off(self) -> None:
        """Back to what was shown before, unless the user has chosen since."""
        if self._hidden == self._results.hidden:
            self._hide(self._before)
        self._hidden = None

    def _hide(self, classes: frozenset[int]) -> None:
        for class_id in classes ^ self._results.hidden:
            self._results.show_class(class_id, class_id not in classes)
