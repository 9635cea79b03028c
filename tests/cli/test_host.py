"""The command, called from another program."""

import gc
import logging
import subprocess
import sys

from napari_fuzzyseg.cli import main


def test_main_leaves_its_host_as_it_was(monkeypatch, capsys):
    def state():
        logger = logging.getLogger("tifffile")
        return gc.get_threshold(), logger.propagate, list(logger.handlers), sys.stdout.errors

    before = state()
    monkeypatch.setattr(sys, "argv", ["fuzzyseg", "--version"])
    assert main() == 0 and capsys.readouterr().out.startswith("fuzzyseg ")
    assert state() == before


def test_the_command_ends_with_the_code_of_main():
    command = [sys.executable, "-m", "napari_fuzzyseg.cli", "no-such-command"]
    assert subprocess.run(command, capture_output=True).returncode == 2
