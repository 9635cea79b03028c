"""The contact sheet: each image beside its result, the most doubtful first."""

from functools import lru_cache
from html import escape

from qtpy.QtCore import QAbstractListModel, QModelIndex, QSize, Qt, Signal
from qtpy.QtGui import QIcon, QImage, QPainter, QPixmap
from qtpy.QtWidgets import QListView

from napari_fuzzyseg._batch import Outcome, Thumbnail
from napari_fuzzyseg._workbench import FolderRun

ROOT, Role = QModelIndex(), Qt.ItemDataRole
SIDE, GAP, KEPT_PICTURES = 84, 2, 200


class _Model(QAbstractListModel):
    def __init__(self, run: FolderRun, parent: QListView) -> None:
        super().__init__(parent)
        self._run, self._icon = run, lru_cache(KEPT_PICTURES)(_icon)
        self.outcomes: list[Outcome] = []

    def rowCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.outcomes)

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> object:
        if not index.isValid():
            return None
        outcome = self.outcomes[index.row()]
        if role == Role.DecorationRole:
            return outcome.thumbnail and self._icon(outcome.thumbnail)
        if role == Role.DisplayRole:
            return "\n".join([self._run.name_of(outcome), *_facts(outcome)])
        if role == Role.ToolTipRole:
            lines = outcome.name, *outcome.warnings, "Click to open it, and paint on it."
            return "".join(f"<p>{escape(line)}</p>" for line in lines)
        return None


class ContactSheet(QListView):
    picked = Signal(object)  # an Outcome

    def __init__(self, run: FolderRun) -> None:
        super().__init__()
        self._run, self._model = run, _Model(run, self)
        self.setModel(self._model)
        self.setIconSize(QSize(2 * SIDE + GAP, SIDE))
        self.setUniformItemSizes(True)
        self.setSpacing(1)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(SIDE + 10)
        self.clicked.connect(lambda index: self.picked.emit(self.outcomes[index.row()]))

    @property
    def outcomes(self) -> list[Outcome]:
        return self._model.outcomes

    def refresh(self) -> None:
        self._model.beginResetModel()
        self._model.outcomes = self._run.report.by_doubt
        self._model.endResetModel()


def _facts(outcome: Outcome) -> list[str]:
    facts = [f"doubt {outcome.doubt or 0:.1%}"]
    if outcome.n_objects is not None:
        facts.append(f"{outcome.n_objects:,} object{'s' * (outcome.n_objects != 1)}")
    return facts + ["unlike the training"] * outcome.is_unfamiliar


def _icon(thumbnail: Thumbnail) -> QIcon:
    sharp = 2  # for screens of double density
    side, pair = sharp * SIDE, QPixmap(sharp * (2 * SIDE + GAP), sharp * SIDE)
    pair.fill(Qt.GlobalColor.transparent)
    with QPainter(pair) as painter:
        for number, jpeg in enumerate(thumbnail):
            picture: QImage = QImage.fromData(jpeg).scaled(
                side,
                side,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
            left = number * (side + sharp * GAP) + (side - picture.width()) // 2
            painter.drawImage(left, (side - picture.height()) // 2, picture)
    icon = QIcon(pair)
    icon.addPixmap(pair, QIcon.Mode.Selected)  # or a selected row would tint it
    return icon
