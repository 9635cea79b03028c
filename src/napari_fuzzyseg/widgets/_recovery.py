"""Saves strokes unasked, and offers back those that were never saved in a project."""

import contextlib
from pathlib import Path

from psygnal import Signal

from napari_fuzzyseg.project import Autosave, Picture, Project, frozen

from ._jobs import Lane
from ._session import Session

Offer = tuple[Path, Project]


class Recovery:
    offer_changed = Signal()

    def __init__(self, session: Session) -> None:
        self._session, self._files = session, Autosave()
        self.lane = Lane("autosave", session.inbox, session.complain)
        self.offer: Offer | None = None
        self.edits = self._autosaved = self._saved = 0  # counts of edits: made, and on disk
        session.edited.connect(self._on_edit)

    @property
    def has_edits(self) -> bool:
        return self.edits > self._saved

    def start_afresh(self) -> None:
        """For another project. The files of this one stay."""
        self.autosave()
        self._files, self._saved = Autosave(), self.edits

    def autosave(self) -> None:
        if self.edits > max(self._autosaved, self._saved):
            self._autosaved = self.edits
            files, project = self._files, frozen(self._session.project)
            self.lane.start(lambda _: files.write(project), cancel_earlier=False)

    def saved(self, edits: int) -> None:
        """A project file holds so many of the edits."""
        if edits > self._saved:  # Otherwise, another project has been started since.
            self._saved, files = edits, self._files
            if edits == self.edits:
                self.lane.start(lambda _: files.clear(), cancel_earlier=False)

    def look_for_lost_strokes(self) -> None:
        picture, files = self._session.picture, self._files
        self._make_offer(picture, None)
        if picture is not None:
            copy = frozen(Project([picture]))._pictures[0]
            self.lane.start(
                lambda job: job.hand_over(self._make_offer, picture, files.find(copy)),
                cancel_earlier=False,
            )

    def answer_offer(self, restore: bool) -> None:
        offer, self.offer, session = self.offer, None, self._session
        if offer is not None and session.picture is not None:
            path, found = offer
            if restore:
                if len(session.pictures) == 1:
                    session.project._settings = found._settings
                session.adopt_brushes(found._brushes)
                session.picture.strokes.overlay(found._pictures[0].strokes)
                session.strokes_changed(replaced=True)
                self.autosave()
            if not self._files.owns(path):
                self.lane.start(lambda _: path.unlink(missing_ok=True), cancel_earlier=False)
        self.offer_changed.emit()

    def close(self) -> None:
        if self.has_edits:
            with contextlib.suppress(OSError):  # There is no window left to tell.
                self._files.write(self._session.project)

    def _make_offer(self, picture: Picture | None, offer: Offer | None) -> None:
        if picture is self._session.picture:
            self.offer = offer
            self.offer_changed.emit()

    def _on_edit(self) -> None:
        self.edits += 1
