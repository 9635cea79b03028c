"""What happens when a file is dropped on napari. Asking whether a file is ours loads little."""

from collections.abc import Callable, Sequence
from pathlib import Path

Reader = Callable[[str], Sequence[tuple[object, ...]]]


def workbench_reader(path: str | list[str]) -> Reader | None:
    """For models and projects, which open in the panel."""
    return _open_in_panel if isinstance(path, str) else None


def image_reader(path: str | list[str]) -> Reader | None:
    """For microscope files, which open lazily with their axes, pixel size and channel names."""
    from napari_fuzzyseg import io

    if not isinstance(path, str) or not Path(path).exists():
        return None
    is_ours = Path(path).is_file() or io.is_image(Path(path)) or io.has_slices(Path(path))
    return _open_as_layers if is_ours else None


def _open_as_layers(path: str) -> Sequence[tuple[object, ...]]:
    from .layers import image_layers

    return image_layers(path)


def _open_in_panel(path: str) -> list[tuple[None]]:
    import napari

    from .controls import WORKBENCH, show_dock
    from .viewer import workbench_for

    viewer = napari.current_viewer()
    if viewer is None:
        raise ValueError(f"{path} opens in a napari window. In Python, use Segmenter.load.")
    show_dock(viewer, WORKBENCH)
    bench = workbench_for(viewer)
    bench.attempt(bench.open_file, Path(path))
    return [(None,)]  # napari's word for "read, but there are no layers"
