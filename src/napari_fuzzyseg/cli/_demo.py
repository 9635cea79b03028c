"""fuzzyseg demo"""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from ._terminal import note, progress_bar, say
from ._train import summary

_QT_BINDINGS = ("PyQt6", "PySide6", "PyQt5")


def demo(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")] = Path(
        "fuzzyseg-demo"
    ),
    no_window: Annotated[bool, Option("--no-window", help="Do not open napari.")] = False,
) -> None:
    """Train on a sample image, write the results, and show them."""
    from napari_fuzzyseg import Segmenter, sample_data
    from napari_fuzzyseg.io import OUTPUTS, check_folder, write_result
    from napari_fuzzyseg.plots import write_overview

    check_folder(output)
    output.mkdir(parents=True, exist_ok=True)
    sample = sample_data.immunohistochemistry()
    say(f"Training on scikit-image's {sample.name} image, with model-labelled strokes.")
    note("The first run after installing takes longer, as it compiles the kernels.")
    with progress_bar("Training") as progress:
        model = Segmenter().fit(
            sample.image,
            sample.strokes,
            sample.axes,
            channel_names=sample.channel_names,
            class_names=sample.class_names,
            class_colors=sample.class_colors,
            progress=progress,
        )
    say(summary(model))
    stored, overview = output / f"{sample.name}.fuzzyseg", output / f"{sample.name}_overview.png"
    model.save(stored)
    result = model.predict(sample.image)
    with progress_bar("Segmenting") as progress:
        written = write_result(result, output, sample.name, outputs=OUTPUTS, progress=progress)
    write_overview(overview, sample.image, sample.strokes, model, result)
    say("\n".join(f"Wrote {path}" for path in (stored, *written, overview)))
    if no_window:
        return
    if obstacle := window_obstacle():
        say(f"No window opens, as {obstacle}. To see the result, open {overview}")
        return
    from napari_fuzzyseg.widgets import show_demo

    say("Opening napari. Close its window to end the demo.")
    show_demo(sample, model)


def window_obstacle() -> str | None:
    """Why napari cannot open here, if there is a reason."""
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
    if sys.platform not in ("win32", "darwin") and not has_display:
        return "there is no display"
    if os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "minimal"):
        return "Qt is set to run without a display"
    if not find_spec("napari") or not any(map(find_spec, _QT_BINDINGS)):
        return "napari or Qt is missing (pip install 'napari-fuzzyseg[gui]')"
    # Qt aborts the process where it cannot reach the display, so another process tries first.
    probe = "from qtpy.QtWidgets import QApplication; QApplication([])"
    if subprocess.run([sys.executable, "-c", probe], capture_output=True, check=False).returncode:
        return "Qt cannot start (the display is out of reach, or a system library is missing)"
    return None
