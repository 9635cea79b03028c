"""Python that gives the workbench's result without a window."""

from pathlib import Path

from ._project import Project


def script_for(project: Project, path: Path, number: int) -> str:
    """For the image with this index, of the project as it is saved at `path`."""
    settings = "".join(f"    {name}={value!r},\n" for name, value in project.settings.items())
    return f"""\
from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.project import read_project

project = read_project({str(path.resolve())!r})
model = Segmenter(
{settings})
model.fit(**project.fit_arguments())

image, axes = project.images[{number}]
result = model.predict(image, axes)  # lazy: labels, memberships, colors, uncertainty
labels = result.labels.compute()
"""
