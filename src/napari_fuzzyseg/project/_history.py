"""Undo and redo of strokes. Unlike napari's own, it holds wherever the stroke layer has moved."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from napari_fuzzyseg._core import Block, Key, SparseLabels

from ._brushes import renew_mixtures
from ._state import Brush, ProjectState

UNDO_STEPS = 100


class _State(NamedTuple):
    blocks: dict[SparseLabels, dict[Key, Block]]  # of every image: a merge changes them all
    shares: dict[int, dict[int, float]]  # of each mixture


class History:
    def __init__(self, project: ProjectState) -> None:
        self._project = project
        self._past = deque([self._state()], UNDO_STEPS + 1)  # The last is the present.
        self._future: list[_State] = []
        self._known: dict[int, Brush] = dict(project.brushes)  # deleted ones too

    def note_brushes(self) -> None:
        """Call when classes have changed, so that a deleted one comes back as it last was."""
        self._known |= self._project.brushes

    def note_strokes(self) -> None:
        if (state := self._state()).blocks != self._past[-1].blocks:
            self._past.append(state)
            self._future.clear()

    def undo(self) -> bool:
        """Whether there was a step to take back."""
        if len(self._past) < 2:
            return False
        self._future.append(self._past.pop())
        self._restore(self._past[-1])
        return True

    def redo(self) -> bool:
        if not self._future:
            return False
        self._past.append(self._future.pop())
        self._restore(self._past[-1])
        return True

    def _state(self) -> _State:
        pictures, brushes = self._project.pictures, self._project.brushes
        return _State(
            {picture.strokes: dict(picture.strokes.blocks) for picture in pictures},
            {k: brush.shares for k, brush in brushes.items() if brush.shares},
        )

    def _restore(self, state: _State) -> None:
        brushes = self._project.brushes
        for strokes, blocks in state.blocks.items():
            strokes.blocks = dict(blocks)
        painted = {k for strokes in state.blocks for k in strokes.counts()} & self._known.keys()
        for k in sorted(painted):
            for part in state.shares.get(k, ()):
                brushes.setdefault(part, self._known[part])
            brushes[k] = replace(brushes.get(k, self._known[k]), shares=state.shares.get(k))
        renew_mixtures(self._project)
