"""fuzzyseg predict"""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import _options as options
from ._batch import find_images, finish, for_each
from ._machines import machines
from ._opening import Opening, parse_spacing
from ._terminal import progress_bar, say


def predict(
    model: options.Model,
    images: options.Images,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")],
    axes: options.Axes = None,
    format: Annotated[str, Option(metavar="tiff|zarr", help="OME-TIFF or OME-Zarr.")] = "tiff",
    outputs: Annotated[
        str, Option(metavar="LIST", help="Out of labels, colors, memberships and uncertainty.")
    ] = "labels,colors",
    scene: options.Scene = None,
    spacing: options.Spacing = None,
    adapt: options.Adapt = False,
    restart: Annotated[
        bool, Option("--restart", help="Discard an unfinished run instead of resuming it.")
    ] = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Segment images of any size with a trained model."""
    opening = Opening(axes, scene, parse_spacing(spacing))

    import hashlib

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg.io import Inputs, check_folder, check_outputs, result_paths, write_result

    from ._stems import choose_stems

    format = format.lower()
    wanted = check_outputs(outputs.lower().replace(",", " ").split(), format)
    check_folder(output)
    segmenter = Segmenter.load(model)
    notes = {
        "model_file": model.name,
        "model_sha256": hashlib.sha256(model.read_bytes()).hexdigest(),
        "method": segmenter.method,
        "adapted": "yes" if adapt else "no",
    }
    found = find_images(images)
    stems, inputs = choose_stems(found, output, scene), Inputs([model, *found])

    def segment(path: Path, title: str) -> None:
        for target in result_paths(output, stems[path], wanted, format).values():
            inputs.protect(target)
        image = opening.read(path, segmenter)
        result = opening.predict(segmenter, image, adapt)
        with progress_bar(title) as progress:
            written = write_result(
                result,
                output,
                stems[path],
                outputs=wanted,
                format=format,
                spacing=opening.spacing_of(image),
                progress=progress,
                source=path,
                notes=notes | {"scene": str(image.scene)},
                restart=restart,
            )
        say("\n".join(map(str, written)))

    with machines(scheduler, threads):
        failed = for_each(found, segment)
    finish(failed, len(found))
