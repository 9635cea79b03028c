"""The Segmenter's other settings, each in plain words."""

from dataclasses import asdict
from functools import partial
from typing import cast

from magicgui.widgets import Container, create_widget
from magicgui.widgets.bases import ValueWidget

from napari_fuzzyseg._learn import COLOR_SOURCES, COLOR_SPACES, METHODS, WEIGHTING_CHOICES
from napari_fuzzyseg._workbench import Session

from ..controls import FRAMED_BOXES, listen

_WORDS = {
    "flsom": "flsom (suits most images)",
    "auto": "choose for me",
    "balanced": "all sizes",
    "fine": "fine: the pixel itself",
    "coarse": "coarse: its surroundings",
    "labels": "mixtures of classes",
    "prototypes": "how pixels look",
    "rgb": "vivid (RGB)",
    "oklab": "even to the eye (OKLab)",
}
# name: label, choices (none for a tick box or a number), tooltip
_FIELDS: dict[str, tuple[str, tuple[str, ...], str]] = {
    "method": ("Method", tuple(METHODS), "How the classes are learnt."),
    "weighting": (
        "Detail",
        WEIGHTING_CHOICES,
        "Which size of detail counts most. Left to choose, it tries each on your strokes.",
    ),
    "color_space": ("Colours", COLOR_SPACES, "In OKLab, equal steps look about equally large."),
    "color_by": ("Colour by", COLOR_SOURCES, "What is alike gets similar colours."),
    "random_state": ("Seed", (), "The same seed and strokes give the same model."),
    "per_plane": ("Filter z-stacks plane by plane", (), "Much faster than 3-D filters."),
    "soften": (
        "Wider transitions",
        (),
        "Lets a stroke count partly for the classes that it resembles.",
    ),
    "steady_colors": ("Keep near the class colours", (), "For colours by how pixels look."),
    "blend_colors": ("Blend colours", (), "Off, the colours change in steps."),
}


class SettingsForm:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.container: Container[ValueWidget[object]] = Container()
        self.container.margins = (0, 0, 0, 0)
        self.container.native.setStyleSheet(FRAMED_BOXES)
        for name, (text, choices, tip) in _FIELDS.items():
            named = {"choices": [(_WORDS.get(choice, choice), choice) for choice in choices]}
            value = getattr(session.project.settings, name)
            made = create_widget(
                0 if value is None else value,
                name=name,
                label=text,
                options={"tooltip": tip, **(named if choices else {})},
            )
            widget = cast("ValueWidget[object]", made)
            widget.changed.connect(partial(self._on_change, name))
            self.container.append(widget)
        changes = session.strokes.brushes_changed, session.training.settings_changed
        listen(self.container.native, self._show, *changes)
        self._show()

    def _show(self) -> None:
        for name, value in asdict(self._session.project.settings).items():
            if name in _FIELDS and value is not None and self.container[name].value != value:
                self.container[name].value = value
        self.container["steady_colors"].enabled = self.container["color_by"].value == "prototypes"

    def _on_change(self, name: str, value: object) -> None:
        if value != getattr(self._session.project.settings, name):
            self._session.training.configure(**{name: value})
