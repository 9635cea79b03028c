"""fuzzyseg report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import _options as options
from ._terminal import say, warnings_about

if TYPE_CHECKING:
    from napari_fuzzyseg._core import Array
    from napari_fuzzyseg.segment import Segmenter


def report(
    model: options.Model,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PAGE", help="Default: beside MODEL, ending in .html."),
    ] = None,
    image: Annotated[
        Path | None, Option("--image", metavar="IMAGE", help="Also show the model on this image.")
    ] = None,
    axes: options.Axes = None,
    scene: options.Scene = None,
) -> None:
    """Write what a model has learnt as one self-contained HTML page."""
    if image is None and (axes or scene):
        raise ValueError("--axes and --scene describe an image. Give --image too.")

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg._batch import open_for, pixels_of
    from napari_fuzzyseg.segment import stack_for

    segmenter = Segmenter.load(model)
    page = output or model.with_suffix(".html")
    check_page_path(page)
    pixels = None
    if image is not None:
        with warnings_about(image):
            source = open_for(segmenter, image, axes, scene)
        pixels, axes, names = pixels_of(source), source.axes, source.channel_names
        # Lazy, so this only gives its warnings.
        segmenter.predict(pixels, axes, source.spacing, channel_names=names)
        pixels = stack_for(segmenter, pixels, axes, names).data
    save_report(segmenter, page, model.name, pixels, axes)


def save_report(
    segmenter: "Segmenter", page: Path, title: str, pixels: "Array | None", axes: str | None
) -> None:
    from napari_fuzzyseg.plots import write_report

    write_report(segmenter, page, title=title, image=pixels, axes=axes)
    say(f"Wrote {page}")


def check_page_path(page: Path) -> None:
    from napari_fuzzyseg.io import check_folder
    from napari_fuzzyseg.plots import is_report

    check_folder(page.parent)
    if page.is_dir():
        raise ValueError(f"{page} is a folder. Name the page, as in -o report.html.")
    if page.exists() and not is_report(page):
        raise ValueError(
            f"{page} exists and is not a report of fuzzyseg, so it is left alone. Move it, or "
            "write somewhere else with -o."
        )
