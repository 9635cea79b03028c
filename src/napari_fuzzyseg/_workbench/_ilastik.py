"""An ilastik project as one of this plugin's: its classes, its images and their strokes."""

from pathlib import Path
from typing import NamedTuple

from napari_fuzzyseg import io
from napari_fuzzyseg.project import Brush, ProjectState, picture_of, sparse_strokes

from ._jobs import Report


class Imported(NamedTuple):
    state: ProjectState
    left_out: list[str]  # a sentence for each image that could not be used


def read_ilastik(path: Path, report: Report) -> Imported:
    found = io.ilastik_project(path)
    brushes = {k: Brush(name, found.class_colors[k]) for k, name in found.class_names.items()}
    state, left_out = ProjectState([], brushes), []
    for number, image in enumerate(found.images):
        report(number / len(found.images))
        if image.path is None:
            left_out.append(f"{image.stored_path or image.name} was not found.")
            continue
        try:
            try:
                source = io.read_image(image.path, scene=image.scene or 0)
            except io.ChoiceError:
                source = io.read_image(image.path, axes=image.axes, scene=image.scene or 0)
            picture = picture_of(source)
            if image.n_painted:
                labels = io.read_strokes(path, source).labels
                picture.strokes.overlay(sparse_strokes(labels, path.name, picture))
        except ValueError as error:
            left_out.append(str(error))
        else:
            state.pictures.append(picture)
    return Imported(state, left_out)
