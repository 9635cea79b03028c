"""fuzzyseg predict"""

from typing import Annotated

from typer import Option

from . import _batch as batch, _options as options


def predict(
    model: options.Model,
    images: options.Images,
    output: batch.Folder,
    axes: options.Axes = None,
    format: batch.Format = "tiff",
    outputs: Annotated[
        str, Option(metavar="LIST", help="Out of labels, colors, memberships and uncertainty.")
    ] = "labels,colors",
    strokes: batch.Strokes = None,
    scene: options.Scene = None,
    all_scenes: batch.AllScenes = False,
    stacks: batch.Stacks = False,
    spacing: options.Spacing = None,
    adapt: options.Adapt = False,
    sheet: batch.Sheet = None,
    restart: batch.Restart = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Segment images of any size with a trained model."""
    sizes = options.parse_spacing(spacing)

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg._batch import Job
    from napari_fuzzyseg.io import check_outputs

    wanted = check_outputs(outputs.lower().replace(",", " ").split(), format.lower())
    segmenter, found = Segmenter.load(model), batch.images_of(images, axes, stacks, strokes, None)
    job = Job(
        segmenter,
        found,
        output,
        batch.with_sheet(wanted, sheet, len(found) > 1 or all_scenes),
        format=format.lower(),
        axes=axes,
        scene=scene,
        all_scenes=all_scenes,
        spacing=sizes,
        adapt=adapt,
        restart=restart,
        resume_tiles=True,
        model_file=model,
    )
    batch.run_job(job, scheduler, threads)
