"""A saved project, as scripts see it."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from napari_fuzzyseg._core import Array
from napari_fuzzyseg.segment import Segmenter

from ._reading import read_state
from ._state import FitArguments, ProjectState


class Project:
    """What the workbench saves. `read_project` opens one."""

    def __init__(self, state: ProjectState | None = None) -> None:
        self._state = state or ProjectState()

    @property
    def model(self) -> Segmenter | None:
        """The trained model, if there is one."""
        return self._state.model

    @model.setter
    def model(self, model: Segmenter | None) -> None:
        self._state.model = model

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `Segmenter`."""
        return asdict(self._state.settings)

    @property
    def images(self) -> list[tuple[Array, str]]:
        """Each image, unread, with its axes."""
        return [(picture.data, picture.axes) for picture in self._state.pictures]

    def fit_arguments(self) -> FitArguments:
        """The arguments of `Segmenter.fit` that give the workbench's model."""
        return self._state.fit_arguments()


def read_project(
    path: str | os.PathLike[str], layers: Mapping[str, Array | list[Array]] | None = None
) -> Project:
    """Open a project. Image files are opened lazily.

    `layers` gives arrays by layer name, for images that are neither stored nor found.
    """
    return Project(read_state(path, layers))
