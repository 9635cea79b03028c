"""The entries of File > Open Sample. Nothing heavy is imported until one is chosen."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_fuzzyseg.sample_data import Sample
    from napari_fuzzyseg.segment import Segmenter

KEY = "fuzzyseg"  # in a layer's metadata
PLUGIN, PANEL = "napari-fuzzyseg", "Workbench"

LayerData = tuple[Any, dict[str, Any], str]


def immunohistochemistry() -> list[LayerData]:
    from napari_fuzzyseg import sample_data

    return sample_layers(sample_data.immunohistochemistry())


def synthetic_grain() -> list[LayerData]:
    from napari_fuzzyseg import sample_data

    return sample_layers(sample_data.synthetic_grain())


def sample_layers(sample: "Sample") -> list[LayerData]:
    from ._layers import label_colors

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


def open_demo(viewer: Any, sample: "Sample", model: "Segmenter") -> None:
    from qtpy.QtCore import QTimer

    from ._workbench import workbench_for

    for data, arguments, kind in sample_layers(sample):
        getattr(viewer, f"add_{kind}")(data, **arguments)
    viewer.window.add_plugin_dock_widget(PLUGIN, PANEL)
    session = workbench_for(viewer).session
    session.use_model(model)
    session.retrain()  # Live mode builds on the samples of a fit, which a model does not keep.
    QTimer.singleShot(0, viewer.reset_view)  # once the panel has taken its room
