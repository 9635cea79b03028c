import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_fuzzyseg import Segmenter, __version__, sample_data, widgets
from napari_fuzzyseg.cli import _app, _demo, main


def test_the_demo_writes_everything_and_opens_the_window(tmp_path, run, monkeypatch):
    shown = []
    monkeypatch.setattr(_demo, "window_obstacle", lambda: None)
    monkeypatch.setattr(widgets, "show_demo", lambda sample, model: shown.append(sample.name))
    assert "on held-out strokes (balanced" in run("demo", "-o", tmp_path, "--no-window").out
    assert not shown
    run("demo", "-o", tmp_path)
    assert shown == ["immunohistochemistry"]
    sample, stem = sample_data.immunohistochemistry(), tmp_path / "immunohistochemistry"
    labels = tifffile.imread(f"{stem}_labels.ome.tif")
    assert (labels == sample.strokes)[sample.strokes > 0].mean() > 0.9
    again = Segmenter.load(f"{stem}.fuzzyseg").predict(sample.image)
    np.testing.assert_array_equal(labels, again.labels)
    with Image.open(f"{stem}_overview.png") as overview:
        assert len(overview.getcolors(10**7)) > 1000


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems always have a display.")
def test_why_no_window_opens(monkeypatch):
    for name in "DISPLAY", "WAYLAND_DISPLAY":
        monkeypatch.delenv(name, raising=False)
    assert "no display" in _demo.window_obstacle()
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    assert "cannot start" in _demo.window_obstacle()
    monkeypatch.setattr(_demo, "find_spec", lambda name: None)
    assert "[gui]" in _demo.window_obstacle()


def test_the_module_runs_as_the_command():
    command = [sys.executable, "-m", "napari_fuzzyseg.cli"]
    assert subprocess.check_output([*command, "--version"], text=True).split()[1] == __version__
    wrong = subprocess.run([*command, "predict", "--[red]"], capture_output=True, text=True)
    assert wrong.returncode == 2 and "--[red]" in wrong.stderr and "Traceback" not in wrong.stderr


@pytest.mark.parametrize("command", [c.callback.__name__ for c in _app.app.registered_commands])
def test_every_command_has_help(run, command):
    assert f"Usage: fuzzyseg {command}" in run(command, "--help").out


def test_a_fault_of_ours_shows_a_traceback_only_on_request(lab, monkeypatch, capsys):
    monkeypatch.setattr(Segmenter, "load", lambda path: 1 / 0)
    monkeypatch.delenv("FUZZYSEG_DEBUG", raising=False)
    arguments = ["predict", "model", "a.tif", "-o", "out"]
    assert main(arguments) == 1 and "FUZZYSEG_DEBUG" in capsys.readouterr().err
    monkeypatch.setenv("FUZZYSEG_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        main(arguments)
