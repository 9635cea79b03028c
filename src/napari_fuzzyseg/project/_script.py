"""Python that gives the workbench's result without a window."""

from dataclasses import asdict
from pathlib import Path

from ._state import ProjectState


def script_for(project: ProjectState, path: Path, number: int, with_strokes: bool) -> str:
    """For the image with this index, of the project as it is saved at `path`."""
    settings = "".join(
        f"    {name}={value!r},\n" for name, value in asdict(project.settings).items()
    )
    picture, options = project.pictures[number], ""
    if picture.channel_names:
        options += f"    channel_names={picture.channel_names!r},\n"
    if with_strokes and picture in project.painted:
        options += f'    strokes=given["labels"][{project.painted.index(picture)}],\n'
        options += '    mixtures=given["mixtures"],\n'
    return f"""\
from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.project import read_project

project = read_project({str(path.resolve())!r})
model = Segmenter(
{settings})
given = project.fit_arguments()
model.fit(**given)

image, axes = project.images[{number}]
result = model.predict(  # lazy: labels, memberships, colors, uncertainty
    image,
    axes,
{options})
labels = result.labels.compute()
"""
