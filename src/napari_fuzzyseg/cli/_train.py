"""fuzzyseg train"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from . import _options as options
from ._terminal import note, progress_bar, say

if TYPE_CHECKING:
    from napari_fuzzyseg.io import SourceImage
    from napari_fuzzyseg.segment import Segmenter

METHODS_HELP = "flsom, flng, grlvq, liram, local-liram, som, visom, prsom, gcs or fuzzy-graph."


def train(
    files: Annotated[
        list[Path],
        Argument(metavar="IMAGE LABELS", help="One or more pairs: an image, then its strokes."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model to write.")],
    method: Annotated[str, Option(metavar="M", help=METHODS_HELP)] = "flsom",
    features: options.Features = "filters",
    axes: options.Axes = None,
    scene: options.Scene = None,
    spacing: options.Spacing = None,
    weighting: Annotated[
        str, Option(metavar="W", help="Which scales count most: auto, balanced, fine or coarse.")
    ] = "auto",
    per_plane: Annotated[
        bool, Option("--per-plane", help="Filter a z-stack plane by plane, instead of in 3-D.")
    ] = False,
    seed: Annotated[
        int, Option(metavar="N", min=0, help="The same seed gives the same model.")
    ] = 0,
) -> None:
    """Train a model on images with strokes."""
    if len(files) % 2:
        raise ValueError(
            f"Give each image followed by its strokes. {files[-1]} is left without a partner."
        )
    sizes = options.parse_spacing(spacing)

    from napari_fuzzyseg import Segmenter
    from napari_fuzzyseg._batch import pixels_of
    from napari_fuzzyseg._learn import Settings
    from napari_fuzzyseg.io import read_image, read_strokes

    method, weighting, features = method.lower(), weighting.lower(), features.lower()
    Settings(method, seed, weighting, features=features)  # refuses a wrong name before any reading
    check_model_path(output, files)
    images = [read_image(path, axes=axes, scene=scene) for path in files[::2]]
    labels, numbered = [], []
    names: dict[int, str] = {}
    colors: dict[int, str] = {}
    for image, path in zip(images, files[1::2], strict=True):
        strokes = read_strokes(path, image, known_classes=names)
        if not strokes.class_names and path.exists() and path.samefile(image.path):
            raise ValueError(
                f"{path} has no overlay, so it cannot be its own strokes. Give the image first, "
                "and then the file of its strokes."
            )
        labels.append(strokes.labels)
        names, colors = strokes.class_names | names, strokes.class_colors | colors
        numbered += [] if strokes.class_names else [path.name]
    if names and numbered:
        listed = ", ".join(f"{number} = {name}" for number, name in sorted(names.items()))
        note(
            f"Warning: {numbered[0]} numbers its classes, and another file names them. They are "
            f"joined as {listed}; check that this is what its numbers mean."
        )
    model = Segmenter(method, seed, weighting=weighting, per_plane=per_plane, features=features)
    with progress_bar("Training") as progress:
        model.fit(
            [pixels_of(image) for image in images],
            labels,
            [image.axes for image in images],
            _shared_spacing(images, sizes),
            channel_names=_shared_channel_names(images),
            class_names=names,
            class_colors=colors,
            progress=progress,
        )
    model.save(output)
    say(summary(model))
    say(f"Wrote {output}")
    if model.features == "filters":
        _compile_for_predicting(model)


def _compile_for_predicting(model: "Segmenter") -> None:
    """Here, where Numba is loaded anyway, and not in each of the jobs that may follow at once."""
    import numpy as np

    from napari_fuzzyseg._core import Stack, whole
    from napari_fuzzyseg._engine import classify_box
    from napari_fuzzyseg.segment import model_of

    trained = model_of(model)
    blank = Stack(np.zeros((trained.n_channels, 16, 16), np.uint8), "CYX")
    tile = classify_box(trained, blank, 0, whole(blank.volume))
    _ = tile.labels, tile.rgba


def check_model_path(path: Path, inputs: list[Path]) -> None:
    from napari_fuzzyseg.io import Inputs, check_folder, image_stem

    Inputs(inputs).protect(path)
    check_folder(path.parent)
    if path.is_dir() or image_stem(path) != path.name:
        kind = "a folder" if path.is_dir() else "the name of an image"
        raise ValueError(f"-o {path} is {kind}. Name the model, as in -o tissue.fuzzyseg.")


def _reason_for(weighting: str, accuracies: dict[str, float]) -> str:
    if not accuracies:
        return "as there are too few separate strokes to compare the choices"
    scores = ", ".join(f"{name} {accuracy:.1%}" for name, accuracy in accuracies.items())
    if accuracies[weighting] < max(accuracies.values()):
        return f"as no other is clearly more accurate on held-out strokes ({scores})"
    return f"chosen by accuracy on held-out strokes ({scores})"


def summary(model: "Segmenter") -> str:
    """What was understood from the files, and what training chose."""
    from napari_fuzzyseg.segment import model_of

    facts, trained = model.summary_, model_of(model)
    sizes = ", ".join(f"{axis} {size:g}" for axis, size in sorted(facts["spacing"].items()))
    weighting = facts.get("weighting")  # A model that explored without strokes has none.
    if weighting and model.weighting == "auto":
        weighting += f", {_reason_for(weighting, facts.get('held_out_accuracy', {}))}"
    rows = {
        "Images": f"{facts['dtype']}, axes {facts['axes']}",
        "Channels": ", ".join(facts["channel_names"] or [str(trained.n_channels)]),
        "Pixel size": f"{sizes} µm" if sizes else "not stated",
        "Features": model.features,
        "Filters": "3-D" if trained.volumetric else "2-D",
        "Weighting": weighting,
        "Method": "{}, {} prototypes in {} dimensions".format(
            model.method, *trained.classifier.prototypes.shape
        ),
    }
    for class_id, name in model.class_names_.items():
        rows[f"Class {class_id}"] = f"{model.class_colors_[class_id]}  {name}"
    return "\n".join(f"{title:<12}{text}" for title, text in rows.items() if text)


def _shared_spacing(images: list["SourceImage"], given: dict[str, float]) -> dict[str, float]:
    from napari_fuzzyseg._learn import SPACING_TOLERANCE

    stated = [(image, image.spacing | given) for image in images]
    first, shared = max(stated, key=lambda pair: len(pair[1]))
    for image, sizes in stated:
        if not all(
            math.isclose(v, shared.get(k, v), rel_tol=SPACING_TOLERANCE) for k, v in sizes.items()
        ):
            note(
                f"Warning: {image.path.name} has the pixel size {sizes}, but {first.path.name} has "
                f"{shared}, which the model takes. Train on images of one pixel size."
            )
    return shared


def _shared_channel_names(images: list["SourceImage"]) -> list[str] | None:
    named = [(image.path.name, image.channel_names) for image in images if image.channel_names]
    if not named:
        return None
    first, shared = named[0]
    for file, names in named[1:]:
        difference = f"{file} has the channels {names}, but {first} has {shared}."
        pairs = zip(names, shared, strict=False)
        if len(names) != len(shared) or any(new != old and new in shared for new, old in pairs):
            raise ValueError(f"{difference} One model needs the same channels in the same order.")
        if names != shared:
            note(f"Warning: {difference} They are used in this order; check that they match.")
    return shared
