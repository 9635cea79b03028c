"""Saves strokes unasked, and offers back those that were never saved in a project."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from psygnal import Signal

from napari_fuzzyseg.project import Autosave, Picture, ProjectState

from ._images import Images, is_painted
from ._jobs import Host, Job, Lane
from ._status import Status
from ._strokes import Strokes


class Offer(NamedTuple):
    path: Path
    found: ProjectState


class Recovery:
    edited = Signal()  # there is something new to save
    offer_changed = Signal()

    def __init__(
        self, state: ProjectState, images: Images, strokes: Strokes, host: Host, status: Status
    ) -> None:
        self._state, self._images, self._strokes = state, images, strokes
        self._files, self.lane = Autosave(), Lane(host, status.complain)
        self.offer: Offer | None = None
        self.edits = self._autosaved = self._saved = 0  # counts of edits: made, and on disk

    @property
    def has_unsaved_strokes(self) -> bool:
        return self.edits > self._saved and any(map(is_painted, self._state.pictures))

    def note_edit(self) -> None:
        self.edits += 1
        self.edited.emit()

    def start_afresh(self) -> None:
        """For another project. The files of this one stay."""
        self.autosave()
        self._files, self._saved = Autosave(), self.edits

    def autosave(self) -> None:
        if self.edits > max(self._autosaved, self._saved):
            self._autosaved = self.edits
            files, state = self._files, self._state.frozen()
            self.lane.start(lambda _: files.write(state), cancel_earlier=False)

    def saved(self, edits: int) -> None:
        """A project file holds so many of the edits."""
        if edits > self._saved:  # Otherwise, another project has been started since.
            self._saved, files = edits, self._files
            if edits == self.edits:
                self.lane.start(lambda _: files.clear(), cancel_earlier=False)

    def look_for_lost_strokes(self) -> None:
        picture, files = self._images.current, self._files
        self._make_offer(picture, None)
        if picture is not None:
            copy = picture.frozen()

            def work(job: Job) -> None:
                if found := files.find(copy):
                    job.hand_over(self._make_offer, picture, Offer(*found))

            self.lane.start(work, cancel_earlier=False)

    def answer_offer(self, restore: bool) -> None:
        offer, self.offer, picture, files = self.offer, None, self._images.current, self._files
        if offer is not None and picture is not None:
            if restore:
                if len(self._state.pictures) == 1:
                    self._state.settings = offer.found.settings
                self._strokes.adopt(offer.found.brushes)
                picture.strokes.overlay(offer.found.pictures[0].strokes)
                self._strokes.commit(replaced=True)
                self.autosave()
            self.lane.start(lambda _: files.discard(offer.path), cancel_earlier=False)
        self.offer_changed.emit()

    def close(self) -> None:
        if self.edits > self._saved:
            with contextlib.suppress(OSError):  # There is no window left to tell.
                self._files.write(self._state)

    def _make_offer(self, picture: Picture | None, offer: Offer | None) -> None:
        if picture is self._images.current:
            self.offer = offer
            self.offer_changed.emit()
