"""The entries of File > Open Sample. Nothing heavy is imported until one is chosen."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from napari import Viewer

    from napari_fuzzyseg.sample_data import Sample
    from napari_fuzzyseg.segment import Segmenter

    from .layers import LayerData


def immunohistochemistry() -> list["LayerData"]:
    from napari_fuzzyseg import sample_data

    return sample_layers(sample_data.immunohistochemistry())


def synthetic_grain() -> list["LayerData"]:
    from napari_fuzzyseg import sample_data

    return sample_layers(sample_data.synthetic_grain())


def sample_layers(sample: "Sample") -> list["LayerData"]:
    from .layers import KEY, label_colors

    image = {
        "name": sample.name,
        "rgb": sample.axes.endswith("C"),
        "metadata": {KEY: {"axes": sample.axes, "channel_names": sample.channel_names}},
    }
    origin = "model-labelled" if sample.memberships is None else "synthetic"
    classes = {k: (name, sample.class_colors[k]) for k, name in sample.class_names.items()}
    strokes = {
        "name": f"strokes ({origin})",
        "colormap": label_colors(sample.class_colors),
        "metadata": {KEY: {"classes": classes}},
    }
    return [(sample.image, image, "image"), (sample.strokes.copy(), strokes, "labels")]


def show_demo(sample: "Sample", model: "Segmenter") -> None:
    """Open napari on a sample with its strokes, the panel and the results, until it is closed."""
    import napari

    viewer = napari.Viewer(title=f"fuzzyseg: {sample.name}")
    open_demo(viewer, sample, model)
    napari.run()


def open_demo(viewer: "Viewer", sample: "Sample", model: "Segmenter") -> None:
    from qtpy.QtCore import QTimer

    from .controls import WORKBENCH, show_dock
    from .viewer import workbench_for

    for data, arguments, kind in sample_layers(sample):
        getattr(viewer, f"add_{kind}")(data, **arguments)
    show_dock(viewer, WORKBENCH)
    session = workbench_for(viewer).session
    session.use_model(model)
    session.training.retrain()  # Drafts build on the samples of a fit, which no model keeps.
    QTimer.singleShot(0, viewer.reset_view)  # once the panel has taken its room
