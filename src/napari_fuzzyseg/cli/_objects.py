"""fuzzyseg objects"""

from typing import Annotated

from typer import Option

from . import _batch as batch, _options as options

SIZE_HELP = "in square or cubic micrometres, or in pixels where their size is unknown"


def objects(
    model: options.Model,
    images: options.Images,
    class_name: Annotated[
        str, Option("--class", metavar="NAME", help="The objects' class, by name or id.")
    ],
    output: batch.Folder,
    boundary_class: Annotated[
        str | None, Option(metavar="NAME", help="A class that is painted between the objects.")
    ] = None,
    splitting: Annotated[
        float,
        Option(metavar="0..1", help="0 keeps all that touches together; 1 cuts at any narrowing."),
    ] = 0.5,
    threshold: Annotated[
        float | None,
        Option(metavar="0..1", help="The membership that counts. Default: being the largest."),
    ] = None,
    min_size: Annotated[
        float | None,
        Option(metavar="SIZE", help=f"The smallest object, {SIZE_HELP}. Default: 10 pixels."),
    ] = None,
    max_size: Annotated[
        float | None, Option(metavar="SIZE", help="The largest object, likewise.")
    ] = None,
    exclude_edge: Annotated[
        bool, Option("--exclude-edge", help="Leave out objects that touch the image's edge.")
    ] = False,
    outputs: Annotated[
        str, Option(metavar="LIST", help="Out of table, labels, geojson, rois and areas.")
    ] = "table,labels",
    format: batch.Format = "tiff",
    axes: options.Axes = None,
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
    """Count, split and measure the single objects of a class."""
    sizes = options.parse_spacing(spacing)

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg._batch import AREAS, GEOJSON, OBJECT_LABELS, OBJECT_TABLE, ROIS, Job
    from napari_fuzzyseg.objects import ObjectOptions

    known = {"table": OBJECT_TABLE, "labels": OBJECT_LABELS, "geojson": GEOJSON, "rois": ROIS}
    known["areas"] = AREAS
    wanted = list(dict.fromkeys(outputs.lower().replace(",", " ").split()))
    if not wanted or not set(wanted) <= set(known):
        raise ValueError(f"Choose outputs out of {', '.join(known)}, not {wanted}.")
    chosen = ObjectOptions(
        class_name, boundary_class, splitting, threshold, min_size, max_size, exclude_edge
    )
    segmenter, found = Segmenter.load(model), batch.images_of(images, axes, stacks, strokes, None)
    job = Job(
        segmenter,
        found,
        output,
        batch.with_sheet([known[name] for name in wanted], sheet, len(found) > 1 or all_scenes),
        objects=chosen,
        format=format.lower(),
        axes=axes,
        scene=scene,
        all_scenes=all_scenes,
        spacing=sizes,
        adapt=adapt,
        restart=restart,
        model_file=model,
    )
    batch.run_job(job, scheduler, threads)
