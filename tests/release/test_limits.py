"""Past a limit, refusal is quick and takes little memory; a killed save loses nothing."""

import io
import json
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest

from napari_fuzzyseg import Segmenter

# Runs a statement with 600 MiB of address space and 20 s of processor time to spare.
CAPPED = """
import resource, sys, time
import dask.array as da, numpy as np
from napari_fuzzyseg import Segmenter
import napari_fuzzyseg._learn._training
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 600 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 20,) * 2)
for statement in sys.argv[1:]:
    try:
        exec(statement)
        print("accepted")
    except ValueError as error:
        print(error)
"""
SAVING = """
import sys
from napari_fuzzyseg import Segmenter
models = [Segmenter.load(path) for path in sys.argv[2:]]
print("ready", flush=True)
while True:
    for model in models:
        model.save(sys.argv[1])
"""


def npy(array=None, shape=None):
    stream = io.BytesIO()
    if shape is None:
        np.save(stream, array)
    else:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def rewritten(original, path, name, pieces, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(original) as source, zipfile.ZipFile(path, "w") as target:
        for other in set(source.namelist()) - {name}:
            target.writestr(other, source.read(other))
        target.compression, target.compresslevel = compression, 1
        with target.open(name, "w") as member:
            member.writelines(pieces)
    return f"Segmenter.load({str(path)!r})"


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
def test_input_past_a_limit_is_refused_under_a_cap(model_files, tmp_path):
    header = json.loads(zipfile.Path(model_files[0], "model.json").read_text())

    def header_with(**change):
        return "model.json", [json.dumps(header | change).encode()]

    files = [
        ("limit of 64 MiB", "projection.npy", [bytes(2**20)] * 800),
        ("limit of 4 MiB", "model.json", [b"[", b"[]," * 2**24, b"1]"]),
        ("compression", "colors.npy", [bytes(2**20)], zipfile.ZIP_BZIP2),
        ("damaged", "model.json", [b"[" * 10**6]),
        ("damaged", "projection.npy", [npy(shape=(10**6, 10**6))]),
        ("limit is 10000", "prototypes.npy", [npy(np.zeros((10_001, 4)))]),
        ("limit is 256", "prototypes.npy", [npy(np.zeros((36, 257)))]),
        ("limit is 4096", "channel_offset.npy", [npy(np.zeros(10**6))]),
        ("2 to 255 classes", *header_with(classes=header["classes"] * 1000)),
        ("nested over", *header_with(facts={"weighting": "fine", "deep": [[[[[1]]]]]})),
        ("scales", *header_with(features=header["features"] | {"details": {"n_scales": 10**9}})),
    ]
    cases = [
        (message, rewritten(model_files[0], tmp_path / f"{number}.fuzzyseg", *change))
        for number, (message, *change) in enumerate(files)
    ]
    huge = "np.broadcast_to(0, (10**5, 10**5, 10**5))"
    ids = "np.arange(10**6).reshape(1000, 1000)"
    cases += [
        ("limit is 4096", f"Segmenter().fit({huge}, {huge}[0], 'CYX')"),
        ("limit is 255", f"Segmenter().fit({ids}, {ids})"),
        ("limit is 255", "Segmenter().fit(np.eye(9), np.broadcast_to(1.0, (10**8, 9, 9)))"),
    ]
    command = [sys.executable, "-c", CAPPED, *(statement for _, statement in cases)]
    answers = subprocess.check_output(command, text=True).splitlines()
    for (message, _), answer in zip(cases, answers, strict=True):
        assert message in answer


@pytest.mark.parametrize("delay", [0.011, 0.05, 0.13])
def test_killing_a_save_leaves_a_whole_model(model_files, tmp_path, delay):
    target = tmp_path / "tissue.fuzzyseg"
    target.write_bytes(model_files[0].read_bytes())
    command = [sys.executable, "-c", SAVING, target, *model_files]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"ready"
        time.sleep(delay)
        process.kill()
    assert target.read_bytes() in [path.read_bytes() for path in model_files]
    assert Segmenter.load(target).classes_.tolist() == [1, 2, 3]
