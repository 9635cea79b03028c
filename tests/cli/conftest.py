from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.cli import main

TRUTH = np.tile(np.repeat(np.uint8([1, 2, 3]), 20), (48, 1))
STROKES = TRUTH * (np.arange(60) % 10 == 5)


def bands(n_channels=2, seed=0):
    """Three noisy upright bands, channels first."""
    levels = np.array(
        [np.roll([0, 60, 120, 180], -channel % 3)[:4] for channel in range(n_channels)]
    )
    noise = np.random.default_rng(seed).integers(0, 30, (n_channels, *TRUTH.shape))
    return (levels[:, TRUTH] + noise).astype(np.uint8)


def save(path, image=None, axes="CYX", size=0.5, **metadata):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    metadata |= {"axes": axes, "PhysicalSizeX": size, "PhysicalSizeY": size}
    pixels = bands() if image is None else image
    tifffile.imwrite(path, pixels, ome=True, photometric="minisblack", metadata=metadata)


@pytest.fixture(scope="session")
def trained():
    model = Segmenter("liram", weighting="fine")
    return model.fit(bands(), STROKES, "CYX", {"X": 0.5}, class_names={1: "=1+1", 2: "[/red]"})


@pytest.fixture
def lab(tmp_path, monkeypatch, trained):
    """A working folder with a.tif, strokes.tif and model."""
    monkeypatch.chdir(tmp_path)
    save("a.tif")
    tifffile.imwrite("strokes.tif", STROKES)
    trained.save("model")
    return SimpleNamespace(save=save, bands=bands, truth=TRUTH, strokes=STROKES)


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command, and check its exit code."""
    monkeypatch.delenv("FUZZYSEG_DEBUG", raising=False)

    def run(*arguments, code=0):
        ended = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert ended == code, printed.err
        assert "unexpected" not in printed.err and "Traceback" not in printed.err
        return printed

    return run
