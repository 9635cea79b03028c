"""Installs the last commit as users do, in clean environments outside the checkout, and tries it.

    python3 scripts/check_installs.py [wheel] [git] [headless] [pyside6] [lowest] [newest]
                                      [-- options of pytest]

Without a name it runs all six. It needs Linux, git and uv, which finds or fetches Python 3.13 for
"newest". Options of pytest, such as a folder of tests, apply to "lowest" and "newest".
"""

import os
import stat
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from run import ROOT, virtual_screen

NEWEST_PYTHON = "3.13"
NAPARI_FINDS_IT = """
import napari, npe2
manifest = npe2.PluginManifest.from_distribution("napari-fuzzyseg").contributions
viewer = napari.Viewer()
for sample in manifest.sample_data:
    assert viewer.open_sample("napari-fuzzyseg", sample.key)
for widget in manifest.widgets:
    viewer.window.add_plugin_dock_widget("napari-fuzzyseg", widget.display_name)
path = "fuzzyseg-demo/immunohistochemistry.fuzzyseg"
readers = npe2.plugin_manager.iter_compatible_readers(path)
assert "napari-fuzzyseg" in {reader.plugin_name for reader in readers}
viewer.close()
"""
HEADLESS = """
import importlib.util, os, dask
import napari_fuzzyseg
from napari_fuzzyseg.sample_data import immunohistochemistry
assert not any(map(importlib.util.find_spec, ["napari", "qtpy", "PyQt5", "PyQt6", "PySide6"]))
assert not os.access(os.path.dirname(napari_fuzzyseg.__file__), os.W_OK, effective_ids=True)
model = napari_fuzzyseg.Segmenter.load("fuzzyseg-demo/immunohistochemistry.fuzzyseg")
labels = model.predict(immunohistochemistry().image, tile_size=256).labels
with dask.config.set({"multiprocessing.context": "spawn"}):
    spawned = labels.compute(scheduler="processes", num_workers=2)
assert (spawned == labels.compute()).all()
"""


class Sandbox:
    """A scratch folder with a clone of the last commit and an empty environment."""

    def __init__(self, folder: Path, python: str, test_options: list[str]) -> None:
        self.test_options = test_options
        self.folder, self.clone = folder, folder / "clone"
        self.python, self.fuzzyseg = folder / "env/bin/python", folder / "env/bin/fuzzyseg"
        self.run("git", "clone", "--quiet", ROOT, self.clone)
        self.run("uv", "venv", "--quiet", "--python", python, "env")

    def run(self, *command: str | Path, cwd: Path | None = None) -> None:
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        subprocess.run(command, cwd=cwd or self.folder, env=environment, check=True)

    def install(self, *arguments: str) -> None:
        options = "--quiet", "--compile-bytecode", "--python", self.python
        self.run("uv", "pip", "install", *options, *arguments)

    def build(self) -> Path:
        self.run("uv", "build", "--quiet", "--out-dir", "dist", self.clone)
        return next(self.folder.glob("dist/*.whl"))

    def try_in_napari(self) -> None:
        self.run(self.fuzzyseg, "demo", "--no-window")
        self.run(*virtual_screen(), self.python, "-c", NAPARI_FINDS_IT)

    def test(self, *paths: str) -> None:
        self.run(*virtual_screen(), self.python, "-m", "pytest", "-q", *paths, cwd=self.clone)


def wheel(sandbox: Sandbox) -> None:
    sandbox.install(f"{sandbox.build()}[gui]", "twine")
    sandbox.run(sandbox.python, "-m", "twine", "check", "--strict", "dist/*")
    sandbox.try_in_napari()


def git(sandbox: Sandbox) -> None:
    sandbox.install(f"napari-fuzzyseg[gui] @ git+{sandbox.clone.as_uri()}")
    sandbox.try_in_napari()


def headless(sandbox: Sandbox) -> None:
    """The base install, from a read-only folder, with spawned processes."""
    sandbox.install(str(sandbox.build()))
    package = next(sandbox.folder.glob("env/lib/*/site-packages/napari_fuzzyseg"))
    for path in package, *package.rglob("*/"):
        path.chmod(stat.S_IRUSR | stat.S_IXUSR)
    # Root may write anywhere, unless it gives that right up.
    plain = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    user = *plain, "env", f"XDG_CACHE_HOME={sandbox.folder / 'cache'}"
    sandbox.run(*user, sandbox.fuzzyseg, "demo")
    sandbox.run(*user, sandbox.python, "-c", HEADLESS)
    if not all(any(sandbox.folder.glob(f"cache/**/*.{kind}")) for kind in ("nbi", "kernel")):
        sys.exit("The kernels were not cached in the user's cache folder.")


def pyside6(sandbox: Sandbox) -> None:
    sandbox.install("--editable", "./clone[test]", "napari[pyside6]")
    bindings = "PyQt6", "PyQt6-Qt6", "PyQt6-sip"
    sandbox.run("uv", "pip", "uninstall", "--quiet", "--python", sandbox.python, *bindings)
    sandbox.test("tests/widgets")


def lowest(sandbox: Sandbox) -> None:
    project = tomllib.loads((sandbox.clone / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["gui"], *extras["vendor"]]
    sandbox.install("--editable", "./clone[test]", *(r.replace(">=", "==") for r in declared))
    sandbox.test(*sandbox.test_options)


def newest(sandbox: Sandbox) -> None:
    """Some libraries have left Python 3.11 behind, so only a later one gets their last release."""
    sandbox.install("--upgrade", "--editable", "./clone[test]")
    sandbox.test(*sandbox.test_options)


def main() -> None:
    checks = {check.__name__: check for check in (wheel, git, headless, pyside6, lowest, newest)}
    words = [*sys.argv[1:], "--"]
    names, test_options = words[: words.index("--")], words[words.index("--") + 1 : -1]
    if not set(names) <= set(checks):
        sys.exit(__doc__)
    for name in names or checks:
        python = NEWEST_PYTHON if name == "newest" else sys.executable
        with tempfile.TemporaryDirectory(prefix="fuzzyseg é ") as folder:
            checks[name](Sandbox(Path(folder), python, test_options))
        print(f"{name}: passed", flush=True)


if __name__ == "__main__":
    main()
