"""fuzzyseg explore"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import _options as options
from ._report import check_page_path, save_report
from ._terminal import progress_bar, say


def explore(
    image: Annotated[
        Path, Argument(metavar="IMAGE", help="An image file or folder.", readable=False)
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")] = Path(
        "fuzzyseg-explore"
    ),
    method: Annotated[
        str, Option(metavar="M", help="fuzzy-graph, gcs, som, visom or prsom.")
    ] = "fuzzy-graph",
    regions: Annotated[
        int | None,
        Option(metavar="N", min=2, help="How many to propose. Default: 6, or the meshes of gcs."),
    ] = None,
    features: options.Features = "filters",
    axes: options.Axes = None,
    scene: options.Scene = None,
    spacing: options.Spacing = None,
    format: Annotated[str, Option(metavar="tiff|zarr", help="OME-TIFF or OME-Zarr.")] = "tiff",
    per_plane: Annotated[
        bool, Option("--per-plane", help="Filter a z-stack plane by plane, instead of in 3-D.")
    ] = False,
    seed: Annotated[int, Option(metavar="N", min=0, help="The same seed, the same regions.")] = 0,
    report: Annotated[
        bool, Option("--report", help="Also write the figures as an HTML page.")
    ] = False,
) -> None:
    """Colour an image by similarity and propose regions, without strokes."""
    given, method = options.parse_spacing(spacing), method.lower()

    from napari_fuzzyseg._batch import choose_stems, pixels_of
    from napari_fuzzyseg.io import check_replaceable, read_image, result_paths, write_result
    from napari_fuzzyseg.segment import check_choices, describe_regions, explore as find_regions

    check_choices(method, regions)
    # Its own stem, so that the results of `predict` in the same folder stay.
    stem = choose_stems([image], output, scene, mark="_explored")[image]
    stored, page = output / f"{stem}.fuzzyseg", output / f"{stem}.html"
    for path in result_paths(output, stem, ("labels", "colors"), format.lower()).values():
        check_replaceable(path, [image])
    if report:
        check_page_path(page)
    source = read_image(image, axes=axes, scene=scene)
    pixels, sizes = pixels_of(source), source.calibration.spacing | given
    found = find_regions(
        pixels,
        source.axes,
        sizes,
        method=method,
        n_regions=regions,
        channel_names=source.channel_names,
        per_plane=per_plane,
        random_state=seed,
        features=features.lower(),
    )
    for name, color, share in describe_regions(found):
        say(f"{name:<11}{color}  about {share:.1%} of the image")
    # These come first: on a slide, the whole result takes long.
    found.save(stored)
    say(f"Wrote {stored}")
    if report:
        save_report(found, page, image.name, pixels, source.axes)
    with progress_bar("Colouring") as progress:
        written = write_result(
            found.predict(pixels, source.axes, channel_names=source.channel_names),
            output,
            stem,
            format=format.lower(),
            spacing=sizes,
            progress=progress,
            source=source,
            notes={"model_file": stored.name, "method": method},
        )
    say("\n".join(f"Wrote {path}" for path in written))
