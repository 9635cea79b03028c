"""Where the time of a prediction goes on one core, and the least that each stage could take.

The limits come from this machine: multiply-adds at the rate of a large matrix product, and
values that are read or written at the rate of a large copy.
"""

import re
import time
from collections import defaultdict
from contextlib import ExitStack
from unittest.mock import patch

import numba
import numpy as np
from common import best_time, enlarged, first_case, predicting, print_table
from threadpoolctl import threadpool_limits

from napari_fuzzyseg import Segmenter
from napari_fuzzyseg.features._filters import _blur, _context, _derivatives, _pyramid, _readout
from napari_fuzzyseg.models import _blend

RUNS, DERIVATIVE_OPERATIONS, EXPONENTIAL_OPERATIONS = 5, 45, 11


# Each gives a call's arithmetic operations, and the values that it reads and writes.
def blurring(planes, down, along, _rows, _columns, _step_y, step_x, _lines, out):
    return 2 * (len(down) + len(along) - 1) * out.size * step_x, planes.size + out.size


def deriving(*given):
    *_, weights, out = given
    return (DERIVATIVE_OPERATIONS + weights.size) * out[0].size, out[0].size + out.size


def mixing(weights, rows, out):
    return weights.size * out.shape[1], rows.size + out.size


def enlarging(*given):
    return 2 * given[-1].size, 1.25 * given[-1].size


def sharing(places, table, _scores, out):
    return (len(places) + EXPONENTIAL_OPERATIONS) * out.size, places.size + out.size


def blending(places, scoring, _metrics, payload, *_):
    each = len(places) + EXPONENTIAL_OPERATIONS + len(payload)
    return each * len(scoring) * places.shape[1], (len(places) + len(payload)) * places.shape[1]


KERNELS = [
    ("Blurs", _blur, "_blur_planes", blurring),
    ("Derivatives", _derivatives, "_derive_planes", deriving),
    ("Local patterns", _context, "_share_out", sharing),
    *(("Projection", module, "add_mixed", mixing) for module in (_context, _pyramid, _readout)),
    ("Projection", _readout, "_interpolate_rows", enlarging),
    ("Prototypes", _blend, "_blend", blending),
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
        def call(*given):
            start = time.perf_counter()
            kernel(*given)
            spent[stage] += time.perf_counter() - start, *np.divide(count(*given), per_second)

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
    """Of the float operations in the machine code, compiled afresh: a cached kernel shows none."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    code = fresh.inspect_asm(fresh.signatures[0])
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
