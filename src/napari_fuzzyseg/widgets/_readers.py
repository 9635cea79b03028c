"""What happens when a file is dropped on napari. Asking whether a file is ours loads nothing."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._samples import PANEL, PLUGIN

Reader = Callable[[Any], list[Any]]


def workbench_reader(path: str | list[str]) -> Reader | None:
    """For models and projects, which open in the panel."""
    return _open_in_panel if isinstance(path, str) else None


def _open_in_panel(path: str) -> list[Any]:
    import napari

    from ._workbench import workbench_for

    viewer = napari.current_viewer()
    if viewer is None:
        raise ValueError(f"{path} opens in a napari window. In Python, use Segmenter.load.")
    viewer.window.add_plugin_dock_widget(PLUGIN, PANEL)
    bench = workbench_for(viewer)
    bench.attempt(bench.open_file, Path(path))
    return [(None,)]  # napari's word for "read, but there are no layers"
