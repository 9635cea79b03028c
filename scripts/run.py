"""Sets up .venv in this checkout, then runs the demo, the tests or the static checks.

    python3 scripts/run.py demo [options of "fuzzyseg demo"]
    python3 scripts/run.py test [options of pytest]
    python3 scripts/run.py lint

It needs Python 3.11 or later and nothing else. On Debian and Ubuntu it also installs, with
apt-get, whatever a window needs and the system lacks. It asks before it uses sudo for that, unless
FUZZYSEG_SUDO=yes is set. With no terminal to ask on, it prints the command and goes on without.
"""

from __future__ import annotations  # An old Python must get as far as the message in main.

import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import venv
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
WINDOW_PACKAGES = [
    "libdbus-1-3",
    "libegl1",
    "libfontconfig1",
    "libgl1",
    "libgl1-mesa-dri",
    "libglx-mesa0",
    "libxcb-cursor0",
    "libxcb-icccm4",
    "libxcb-image0",
    "libxcb-keysyms1",
    "libxcb-render-util0",
    "libxcb-shape0",
    "libxcb-xinerama0",
    "libxkbcommon-x11-0",
]
VIRTUAL_SCREEN = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
SIDE_BY_SIDE = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
# Installed first and by its exact release, so that pip takes a CPU build where it is set up with
# one. The extra's open range would bring the newest CUDA build, of several gigabytes.
TORCH = "torch==2.13.0"


def demo(options: list[str]) -> None:
    window = has_display() and "--no-window" not in options
    if window:
        install_system_packages(WINDOW_PACKAGES)
    install_project("[gui]" if window else "")
    subprocess.run([BIN / "fuzzyseg", "demo", *options], check=True)


def test(options: list[str]) -> None:
    screen, options = virtual_screen(), options or SIDE_BY_SIDE
    install_project("[test,deep]", first=[TORCH])
    subprocess.run([*screen, BIN / "python", "-m", "pytest", *options], cwd=ROOT, check=True)


def lint(_: list[str]) -> None:
    install_project("[test,deep,lint]", first=[TORCH])
    for tool, *arguments in [
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["lint-imports"],
        ["npe2", "validate", "--imports", "napari-fuzzyseg"],
    ]:
        subprocess.run([BIN / tool, *arguments], cwd=ROOT, check=True)


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def virtual_screen() -> list[str]:
    """Get ready to open windows; returns what must stand before a command that does."""
    if has_display():
        install_system_packages(WINDOW_PACKAGES)
        return []
    install_system_packages(["xvfb", "xauth", *WINDOW_PACKAGES])
    if not shutil.which("xvfb-run"):
        sys.exit("The tests open real windows, and there is no display. Install Xvfb.")
    return VIRTUAL_SCREEN


def install_system_packages(names: list[str]) -> None:
    if not shutil.which("apt-get"):
        return
    missing = [name for name in names if not is_installed(name)]
    if not missing:
        return
    print("These system packages are missing:", *missing, flush=True)
    sudo = [] if os.geteuid() == 0 else allowed_sudo()
    if sudo is None:
        command = f"sudo apt-get update && sudo apt-get install {shlex.join(missing)}"
        print(f"Going on without them. To install them, run:\n\n    {command}\n", flush=True)
        return
    print("Installing them with apt-get.", flush=True)
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.run([*apt, "update"], check=False)  # One stale source need not stop the install.
    subprocess.run([*apt, "install", "-y", *missing], check=True)


def allowed_sudo() -> list[str] | None:
    """What must stand before a command that needs root, or None if that is not allowed."""
    if not shutil.which("sudo"):
        return None
    # The question must be both seen and answered.
    has_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    if os.environ.get("FUZZYSEG_SUDO") == "yes":
        return ["sudo"] if has_terminal else ["sudo", "--non-interactive"]
    try:
        answer = input("Install them with sudo apt-get? [y/N] ") if has_terminal else ""
    except EOFError:
        answer = ""
    return ["sudo"] if answer.strip().lower() in ("y", "yes") else None


def is_installed(name: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", name]
    return subprocess.run(query, capture_output=True, check=False).stdout.startswith(b"installed")


def install_project(extras: str, first: Sequence[str] = ()) -> None:
    """Install again only when the declared dependencies, or the checkout's place, have changed."""
    state = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + extras.encode()
    stamp = VENV / f"installed-{hashlib.sha256(state).hexdigest()[:12]}"
    if stamp.exists():
        return
    if not shutil.which("pip", path=str(BIN)):
        if importlib.util.find_spec("ensurepip") is None:
            install_system_packages([f"python3.{sys.version_info.minor}-venv"])
            importlib.invalidate_caches()
        if importlib.util.find_spec("ensurepip") is None:
            sys.exit("This Python cannot make an environment until its venv package is installed.")
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    print(f"Installing napari-fuzzyseg{extras} into {VENV}. This takes a few minutes.", flush=True)
    install = [BIN / "python", "-m", "pip", "install", "--quiet"]
    if first:
        subprocess.run([*install, *first], check=True)
    subprocess.run([*install, "--editable", f".{extras}"], cwd=ROOT, check=True)
    stamp.touch()


def main() -> None:
    commands = {command.__name__: command for command in (demo, test, lint)}
    if sys.version_info[:2] < (3, 11) or len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    try:
        commands[sys.argv[1]](sys.argv[2:])
    except subprocess.CalledProcessError as error:
        print("This failed:", *error.cmd, file=sys.stderr)
        sys.exit(error.returncode)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
