"""Training, and what is shown of the result."""

from qtpy.QtWidgets import QWidget

from ..controls import button, check_box, combo, fold, heading, label, listen, refill, row, stack
from ..viewer import Workbench
from ._legend import Legend
from ._quality import Quality
from ._settings_form import SettingsForm

_OUTPUTS = {
    "colors": "similarity colours",
    "labels": "one colour per class",
    "outlines": "outlines",
    "uncertainty": "where it is unsure",
}
_FEATURES = {"filters": "colour and texture (fast)", "dinov2": "shape too (pretrained network)"}


class ResultBox(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, (session := bench.session)
        training, results = session.training, session.results
        self.live = check_box(
            "Live", "Train again after every stroke.", training.set_live, training.live
        )
        self.train = button("Train", "Train now.", lambda: bench.attempt(bench.train))
        self.where_next = button(
            "Where next?",
            "Go to a place where the model is unsure, so that a stroke helps most.",
            lambda: bench.attempt(session.suggestions.next),
        )
        self.features = combo(
            "What tells the classes apart. The network helps where tissues differ in shape or\n"
            "place. It is downloaded on first use, and needs some seconds for each megapixel."
        )
        self.output = combo("Which result lies over the image.")
        self.image_only = check_box(
            "Image only (I)", "Hide the result and the strokes.", results.show_image_only
        )
        self.model_alone = check_box(
            "As other images get it",
            "Off, the result obeys your strokes on this image, in exports too.\n"
            "On, it is the model alone, which is all that another image gets.",
            results.show_model_alone,
        )
        self.legend, self.quality, self.note = Legend(), Quality(session), label(wrap=True)
        self.adapt = button(
            "Adapt",
            "Carry the model over to this image's brightness and pixel size.",
            lambda: bench.attempt(session.adapt_model),
        )
        self.settings, title = SettingsForm(session), heading("3  Result")
        self._note_row = row(self.note, self.adapt, stretch=self.note)
        stack(
            self,
            row(title, self.live, self.train, self.where_next, stretch=title),
            row(label("Look at"), self.features, stretch=self.features),
            row(label("Show"), self.output, stretch=self.output),
            row(self.model_alone, self.image_only, stretch=self.model_alone),
            self._note_row,
            self.legend,
            self.quality,
            fold("More settings", self.settings.container.native),
        )
        self.output.activated.connect(lambda: results.choose(self.output.currentData()))
        self.features.activated.connect(self._on_features)
        listen(self, self._show, results.look_changed, session.strokes.brushes_changed)
        listen(self, self._show, training.settings_changed, results.warning_changed)
        listen(self, self._show, bench.results.level_changed, bench.layers_changed)
        listen(self, self._show_legend, results.model_changed)
        listen(self, self._on_hover, bench.viewer.cursor.events.position, bench.results.repainted)
        self._show()

    def _show(self) -> None:
        project, results = self._session.project, self._session.results
        entries: list[tuple[str, object]] = [(text, output) for output, text in _OUTPUTS.items()]
        entries += [(f"how much is {brush.name}", k) for k, brush in project.classes.items()]
        refill(self.output, entries, results.output)
        refill(
            self.features, [(t, name) for name, t in _FEATURES.items()], project.settings.features
        )
        self.image_only.setChecked(results.image_only)
        self.model_alone.setChecked(results.model_alone)
        notes = [results.warning]
        if self._bench.results.level > 0:
            notes.append("Preview from a coarser level. Zoom in or export for the exact result.")
        if self._bench.strokes.follows_view:
            notes.append("The brush works inside the outlined square.")
        self.note.setText(" ".join(filter(None, notes)))
        self.adapt.setVisible(results.warning is not None)
        self._note_row.setVisible(any(notes))
        self._show_legend()

    def _show_legend(self) -> None:
        numbers = {k: number for number, k in enumerate(self._session.project.brushes, 1)}
        self.legend.present(
            self._session.training.model, self._session.results.class_colors, numbers
        )

    def _on_features(self) -> None:
        if (features := self.features.currentData()) != self._session.project.settings.features:
            self._session.training.configure(features=features)

    def _on_hover(self) -> None:
        shares = self._bench.results.memberships_at(self._bench.viewer.cursor.position)
        if shares != self.legend.shares:
            self.legend.shares = shares
            self.legend.update()
