"""A real scheduler and two worker processes on loopback, started as the docs say."""

import contextlib
import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import dask.array as da
import h5py
import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client

from napari_fuzzyseg.cli import main
from napari_fuzzyseg.io import measure, read_image, write_result

pytestmark = pytest.mark.usefixtures("small_tiles")
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), {}
    file = folder / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL, "--scheduler-file", file]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    try:
        processes["scheduler"] = start("scheduler", "--port", "0")
        for name in "ab":
            processes[name] = start("worker", "--name", name, "--nthreads", "1", "--no-nanny")
        deadline = time.monotonic() + 120
        while not (file.exists() and file.stat().st_size):
            assert time.monotonic() < deadline and processes["scheduler"].poll() is None
            time.sleep(0.1)
        with Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(address=address, file=file, processes=processes)
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def expected(model, image):
    return model.predict(image).labels.compute(scheduler="threads")


def labels_of(path):
    return zarr.open_array(path / "0", mode="r")[:] if path.is_dir() else tifffile.imread(path)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def impatient_client(address):
    """It gives a lost scheduler up after two seconds, which a busy machine may need to connect."""
    for _ in range(60):
        with contextlib.suppress(OSError):
            return Client(address, timeout=2)
    raise TimeoutError(address)


def traced(image, folder):
    """A lazy image that notes in `folder` which processes read it, and waits for a second one."""

    def read(block):
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + 120  # Workers cannot import this module's functions.
        while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        return block

    return da.from_array(image, -1).map_blocks(read, meta=image[:0, :0, :0])


def test_the_command_on_a_cluster(
    cluster, model, image, expected, tmp_path, monkeypatch, classified
):
    monkeypatch.chdir(tmp_path)  # Relative paths mean something else to the workers.
    model.save("model")
    tifffile.imwrite("a.ome.tif", image, metadata={"axes": "CYX"}, tile=(64, 64))
    for format, scheduler in ("zarr", cluster.address), ("tiff", str(cluster.file)):
        options = ["--format", format, "--scheduler", scheduler]
        assert main(["predict", "model", "a.ome.tif", "-o", format, *options]) == 0
        np.testing.assert_array_equal(labels_of(*(tmp_path / format).glob("a_labels*")), expected)
    assert not classified


@pytest.mark.parametrize("kind", ["numpy", "file", "persisted", "hdf5"])
def test_any_array_on_the_active_client(
    cluster, model, image, expected, tmp_path, classified, kind
):
    with Client(cluster.address), contextlib.ExitStack() as stack:
        data = image
        if kind == "file":
            tifffile.imwrite(tmp_path / "a.tif", image)
            data = read_image(tmp_path / "a.tif", axes="CYX").data
        elif kind == "persisted":
            data = da.from_array(image, 200).persist()
        elif kind == "hdf5":
            file = stack.enter_context(h5py.File(tmp_path / "a.h5", "w"))
            data = file.create_dataset("a", data=image)
        (path,) = write_result(model.predict(data), tmp_path, "a", outputs="labels", format="zarr")
    np.testing.assert_array_equal(labels_of(path), expected)
    assert not classified


def test_measurements_equal_those_of_one_machine(cluster, model, image):
    objects = np.arange(image[0].size).reshape(image.shape[1:]) // 40_000
    with Client(cluster.address):
        rows = measure(model.predict(image), objects=objects)
    assert rows == measure(model.predict(image), objects=objects)


def test_a_worker_with_another_release(cluster, model, image, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_fuzzyseg._engine._tile_source.__version__", "0.0.1")
    with Client(cluster.address), pytest.raises(ValueError, match=r"0\.0\.1.*same release"):
        write_result(model.predict(image), tmp_path, "a")


def test_a_folder_that_workers_cannot_see(cluster, model, image, tmp_path):
    def hide(share):
        for plan in tmp_path.glob(".*/run.json"):
            plan.unlink()

    with Client(cluster.address), pytest.raises(ValueError, match="every worker"):
        write_result(model.predict(image), tmp_path, "a", format="zarr", progress=hide)
    assert not list(tmp_path.iterdir())


# The last two tests take the cluster apart.


def test_a_worker_is_killed_midway(cluster, model, image, expected, tmp_path):
    readers, victim = tmp_path / "readers", cluster.processes["a"]
    readers.mkdir()

    def kill(share):
        if share > 0.3:
            victim.kill()

    with Client(cluster.address) as client:
        workers = set(client.run(os.getpid).values())
        result = model.predict(traced(image, readers))
        paths = write_result(result, tmp_path, "a", format="zarr", progress=kill)
        wait_until(lambda: len(client.nthreads()) == 1)
    assert {int(path.name) for path in readers.iterdir()} == workers and len(workers) == 2
    np.testing.assert_array_equal(labels_of(paths[0]), expected)
    np.testing.assert_array_equal(zarr.open_array(paths[0] / "2")[:], expected[::4, ::4])


def test_a_run_that_lost_its_scheduler_resumes_on_one_machine(
    cluster, model, image, expected, tmp_path, classified
):
    def kill(share):
        if share > 0.3:
            cluster.processes["scheduler"].kill()

    with impatient_client(cluster.address), pytest.raises(ConnectionError, match="scheduler"):
        write_result(model.predict(image), tmp_path, "a", format="zarr", progress=kill)
    cluster.processes["b"].kill()
    cluster.processes["b"].wait()
    paths = write_result(model.predict(image), tmp_path, "a", format="zarr")
    assert len(classified) <= 10
    np.testing.assert_array_equal(labels_of(paths[0]), expected)
