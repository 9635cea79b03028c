"""The napari side. Importing this package loads neither napari nor Qt."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from napari_fuzzyseg.sample_data import Sample
    from napari_fuzzyseg.segment import Segmenter

__all__ = ["show_demo"]


def show_demo(sample: "Sample", model: "Segmenter") -> None:
    """Open napari on a sample with its strokes, the panel and the results, until it is closed."""
    import napari

    from ._samples import open_demo

    viewer = napari.Viewer(title=f"fuzzyseg: {sample.name}")
    open_demo(viewer, sample, model)
    napari.run()
