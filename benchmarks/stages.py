"""Where the time of a prediction goes on one core, and the least that each stage could take.

The limits come from this machine: multiply-adds at the rate of a large matrix product, and
values that are read or written at the rate of a large copy.
"""

import inspect
import re
import time
from collections import defaultdict
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from common import best_time, enlarged, first_case, predicting, print_table
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg._core._pixel_kernels import _mix
from napari_fuzzyseg._core._pixel_kernels._kernel import translated
from napari_fuzzyseg._core._pixel_kernels._machine_code import assembly
from napari_fuzzyseg.features._filters import _blur, _derivatives, _pyramid, _readout
from napari_fuzzyseg.models import _blend

RUNS, DERIVATIVE_OPERATIONS, EXPONENTIAL_OPERATIONS = 5, 45, 11


# Each gives a call's arithmetic operations, and the values that it reads and writes.
def blurring(planes, out, above, reach, step_x, **_):
    return out.size * ((2 * above + 1) * step_x + 2 * reach + 1), planes.size + out.size


def deriving(out, count, n_sums, **_):
    pixels = count * out[0].size
    return (DERIVATIVE_OPERATIONS + 4 * n_sums) * pixels, pixels + out.size


def mixing(out, n_in, **_):
    return n_in * out.size, n_in * out[0].size + out.size


def assigning(places, count, dimensions, n_out, out, **_):
    each = dimensions + EXPONENTIAL_OPERATIONS + n_out
    return each * count * out[0].size, places.size + out.size


def passing(**given):
    """One operation for each value that is written, and one read."""
    size = given.get("out", given.get("rows")).size
    return size, 2 * size


KERNELS = [
    ("Blurs", _blur, "_blur_planes", blurring),
    ("Blurs", _blur, "_thin", passing),
    ("Blurs", _pyramid, "_square_and_cube", passing),
    ("Derivatives", _derivatives, "_derive_planes", deriving),
    ("Projection", _mix, "_mix", mixing),
    ("Projection", _readout, "_interpolate_rows", passing),
    ("Local patterns and prototypes", _mix, "_assign", assigning),
    ("Local patterns and prototypes", _blend, "_trim", passing),
]


def rates():
    square, source = np.ones((1024, 1024), "f4"), np.ones(2**26, "f4")
    target = source.copy()
    arithmetic = 1024**3 / best_time(lambda: square @ square)
    return arithmetic, 2 * source.size / best_time(lambda: np.copyto(target, source))


def stages(name, per_second):
    image, strokes = first_case(name)
    work = predicting(Segmenter().fit(image, strokes, "CYX"), enlarged(image, (2048, 2048)))
    work()
    spent = defaultdict(lambda: np.zeros(3))

    def timed(stage, kernel, count):
        names = list(inspect.signature(kernel).parameters)

        def call(*given):
            start = time.perf_counter()
            kernel(*given)
            seconds, work = (
                time.perf_counter() - start,
                count(**dict(zip(names, given, strict=True))),
            )
            spent[stage] += seconds, *np.divide(work, per_second)

        return call

    with ExitStack() as patches:
        for stage, module, kernel, count in KERNELS:
            call = timed(stage, getattr(module, kernel), count)
            patches.enter_context(patch.object(module, kernel, call))
        total = sum(best_time(work, 1) for _ in range(RUNS))
    rest = total - sum(times[0] for times in spent.values())
    rows = [
        [stage, f"{times[0] / total:.0%}", *(f"{1000 * t / RUNS:.0f}" for t in times)]
        for stage, times in [*spent.items(), ("Copies, NumPy and Dask", [rest])]
    ]
    print_table([name, "Share", "ms", "Arithmetic's limit", "Memory's limit"], rows)


def packed_share(kernel):
    """Of the float operations in the machine code."""
    code = assembly(*translated(kernel.__wrapped__))
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])s\b", code)
    return f"{kinds.count('p')} of {len(kinds)}"


def main():
    with threadpool_limits(1):
        per_second = rates()
        arithmetic, gigabytes = per_second[0] / 1e9, 4 * per_second[1] / 1e9
        print(f"{arithmetic:.0f} G multiply-adds and {gigabytes:.0f} GB a second\n")
        for name in "brain_tem", "lung_he":
            stages(name, per_second)
    kernels = {name: getattr(module, name) for _, module, name, _ in KERNELS}
    print_table(
        ["Kernel", "Vector instructions (x86)"], [(n, packed_share(k)) for n, k in kernels.items()]
    )


if __name__ == "__main__":
    main()
