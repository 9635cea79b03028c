"""What the set-up script would run on a fresh Debian machine. Nothing is really installed."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has apt-get")


@pytest.fixture
def machine(monkeypatch, tmp_path):
    path = Path(__file__).parents[2] / "scripts" / "run.py"
    spec = importlib.util.spec_from_file_location("run", path)
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    machine = SimpleNamespace(script=script, commands=[], questions=[], packages=set())

    def run(command, **_):
        words = [Path(word).name if isinstance(word, Path) else word for word in command]
        if words[0] == "dpkg-query":
            return SimpleNamespace(stdout=b"installed" * (words[-1] in machine.packages))
        if "apt-get" in words:
            machine.packages.update(words)
        machine.commands.append(" ".join(words))

    def which(name, path=None):
        return name in ("apt-get", "sudo") or (name == "xvfb-run" and "xvfb" in machine.packages)

    def log_in(user, terminal=False, answer=None):
        monkeypatch.setattr(os, "geteuid", lambda: user)
        stream = SimpleNamespace(isatty=lambda: terminal)
        system = SimpleNamespace(**vars(sys) | {"stdin": stream, "stdout": stream})
        monkeypatch.setattr(script, "sys", system)
        monkeypatch.setattr("builtins.input", lambda text: machine.questions.append(text) or answer)

    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(script.shutil, "which", which)
    monkeypatch.setattr(script.venv, "create", lambda *_, **__: machine.commands.append("venv"))
    monkeypatch.setattr(script, "VENV", tmp_path)
    for name in "DISPLAY", "WAYLAND_DISPLAY", "FUZZYSEG_SUDO":
        monkeypatch.delenv(name, raising=False)
    machine.log_in = log_in
    return machine


def test_root_gets_all_of_the_set_up_without_a_question(machine):
    machine.log_in(0)
    machine.script.test(["-q"])
    update, install, *rest = machine.commands
    assert update.endswith("apt-get -qq update") and install.startswith("env ")
    assert {"xvfb", "xauth", *machine.script.WINDOW_PACKAGES} <= set(install.split())
    assert rest == [
        "venv",
        "python -m pip install --quiet torch==2.13.0",
        "python -m pip install --quiet --editable .[test,deep]",
        "xvfb-run -a -s -screen 0 1600x1000x24 python -m pytest -q",
    ]
    machine.commands.clear()
    machine.script.test(["-q"])
    assert machine.commands == rest[-1:] and not machine.questions


@pytest.mark.parametrize(
    ("terminal", "answer", "uses_sudo"),
    [(True, "y", True), (True, "", False), (True, "no", False), (False, "y", False)],
)
def test_sudo_needs_a_yes(machine, monkeypatch, capsys, terminal, answer, uses_sudo):
    monkeypatch.setenv("DISPLAY", ":0")
    machine.log_in(1000, terminal, answer)
    machine.script.demo([])
    said = capsys.readouterr().out
    assert "missing: libdbus-1-3 libegl1" in said and len(machine.questions) == terminal
    assert any(command.startswith("sudo") for command in machine.commands) == uses_sudo
    assert ("sudo apt-get install libdbus-1-3" in said) != uses_sudo
    assert machine.commands[-2:] == [
        "python -m pip install --quiet --editable .[gui]",
        "fuzzyseg demo",
    ]


def test_a_yes_given_beforehand_never_waits_for_a_password(machine, monkeypatch):
    monkeypatch.setenv("FUZZYSEG_SUDO", "yes")
    machine.log_in(1000)
    machine.script.install_system_packages(["xvfb"])
    assert [command.split()[:2] for command in machine.commands] == [
        ["sudo", "--non-interactive"]
    ] * 2
