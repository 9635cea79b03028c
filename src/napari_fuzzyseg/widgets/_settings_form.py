"""The Segmenter's settings, each explained in plain words."""

from functools import partial
from typing import Any

from magicgui.widgets import Container, create_widget

from napari_fuzzyseg._learn import COLOR_SOURCES, COLOR_SPACES, METHODS, WEIGHTING_CHOICES

from ._controls import listen
from ._session import Session

# name: label, choices (None for a tick box or a number), tooltip
_FIELDS: dict[str, tuple[str, Any, str]] = {
    "method": ("Method", METHODS, "How the classes are learnt. flsom suits most images."),
    "weighting": (
        "Features",
        WEIGHTING_CHOICES,
        "fine trusts a pixel's own colour, coarse trusts the texture around it.\n"
        "auto tries each on strokes that it holds back.",
    ),
    "color_space": ("Colours in", COLOR_SPACES, "In oklab, equal steps look about equally large."),
    "color_by": (
        "Colour by",
        COLOR_SOURCES,
        "labels: similar mixtures of classes get similar colours.\n"
        "prototypes: pixels that look similar get similar colours.",
    ),
    "random_state": ("Seed", None, "The same seed and strokes give the same model."),
    "per_plane": ("Filter z-stacks plane by plane", None, "Much faster than 3-D filters."),
    "soften": (
        "Soften crisp strokes",
        None,
        "Lets a stroke count partly for the classes that it resembles. Gives wider transitions.",
    ),
    "steady_colors": ("Keep near the class colours", None, "Colours hold still as you paint."),
    "blend_colors": ("Blend colours", None, "Off, each pixel takes one prototype's colour."),
}


class SettingsForm:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.container: Container[Any] = Container()
        self.container.margins = (0, 0, 0, 0)
        for name, (text, choices, tip) in _FIELDS.items():
            options = {"tooltip": tip} | ({"choices": list(choices)} if choices else {})
            value = session.project.settings[name]
            widget: Any = create_widget(
                0 if value is None else value, name=name, label=text, options=options
            )
            widget.changed.connect(partial(self._on_change, name))
            self.container.append(widget)
        listen(self.container.native, self._show, session.brushes_changed)

    def _show(self) -> None:
        for name, value in self._session.project.settings.items():
            if name in _FIELDS and value is not None and self.container[name].value != value:
                self.container[name].value = value

    def _on_change(self, name: str, value: Any) -> None:
        if value != self._session.project.settings[name]:
            self._session.configure(**{name: value})
