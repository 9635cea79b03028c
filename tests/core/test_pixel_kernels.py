"""Pixel kernels: what they compute, the memory that they work in, and their kept machine code."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import softmax

from napari_fuzzyseg._core import (
    LANES,
    Bytes,
    Floats,
    SoftAssignment,
    as_planes,
    counting,
    decay,
    evens,
    exceeds,
    inverse_root,
    is_padded,
    larger,
    load,
    magnitude,
    mix,
    mixing_table,
    new_planes,
    odds,
    pixel_kernel,
    root,
    smaller,
    splat,
    store,
    store_bytes,
    store_colors,
    zipped,
)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pixel_kernel
def every_operation(values: Floats, size: int, gain: float, out: Floats, small: Bytes) -> None:
    for x in range(0, size, LANES):
        a, b = load(values, x), load(values, size - LANES - x)
        store(out, x, decay(0 - a))
        store(out, size + x, inverse_root(a + 1e-3))
        store(out, 2 * size + x, root(magnitude(a - b)) * gain / (counting() + 1))
        store(out, 3 * size + x, larger(a, b) + 2 * smaller(a, 7) + exceeds(a, b))
        store(out, 4 * size + x, evens(a, b) + 2 * odds(a, b) + 4 * zipped(a, b))
        store_bytes(small, x, 8 * a)
        store_colors(small, size + 4 * x, a, b, counting(), splat(255))


def test_compiled_lanes_equal_their_numpy_definitions():
    values, results = np.linspace(0, 29, 64 * LANES, dtype="f4"), []
    for function in every_operation, every_operation.__wrapped__:
        out, small = np.empty(5 * len(values), "f4"), np.empty(5 * len(values), "u1")
        function(values, len(values), 1.5, out, small)
        results.append((out.reshape(5, -1), small))
    (out, small), (expected, expected_small) = results
    np.testing.assert_allclose(out[0], expected[0], rtol=2e-4)
    np.testing.assert_allclose(out[1:], expected[1:], rtol=1e-5)
    np.testing.assert_array_equal(small, expected_small)
    assert out[0, 0] == 1


@pytest.mark.parametrize("values", [np.zeros(32), np.zeros(64, "f4")[::2]])
def test_a_kernel_refuses_an_array_that_it_would_misread(values):
    with pytest.raises(TypeError, match="argument 0"):
        every_operation(values, 32, 1.0, np.empty(160, "f4"), np.empty(160, "u1"))


def test_a_kernel_that_needs_numbas_runtime_is_refused():
    @pixel_kernel
    def raising(count: int) -> None:
        if count < 0:
            raise ValueError

    with pytest.raises(TypeError, match="neither allocate nor raise"):
        raising(1)


@given(st.integers(1, 9), st.integers(1, 11), st.integers(1, 1200), st.booleans())
def test_mixing_equals_a_matrix_product(n_out, n_in, width, add):
    weights, planes = noise(n_out, n_in), as_planes(noise(n_in, 2, 3, width))
    out = as_planes(noise(n_out, 2, 3, width))
    expected = add * out + np.tensordot(weights, planes, 1)
    mix(mixing_table(weights), planes, out, add)
    np.testing.assert_allclose(out, expected, atol=1e-4)


@given(st.integers(1, 9), st.integers(1, 20), st.integers(0, 6), st.integers(0, 2))
def test_soft_assignment_equals_a_softmax(dimensions, count, n_out, rank):
    places, directions, biases = noise(dimensions, 300), noise(count, dimensions), noise(count)
    metrics, payload = noise(count, rank, dimensions + 1), np.sin(noise(n_out, count)) ** 2
    offsets = metrics @ np.vstack([places, np.ones(300)])
    shares = softmax(directions @ places + biases[:, None] - (offsets**2).sum(axis=1), axis=0)
    out = new_planes((n_out or count, 1, 1, 300))
    SoftAssignment(directions, biases, payload, metrics)(as_planes(places[:, None, None]), out)
    np.testing.assert_allclose(out[:, 0, 0], payload @ shares if n_out else shares, atol=3e-4)


def test_memory_is_used_again_but_never_while_a_view_of_it_lives():
    view = new_planes((301, 777))[5:, ::2].T
    view[...], address = 7, view.ctypes.data
    for other in [new_planes((301, 777)) for _ in range(3)]:
        other[...] = 0
    assert (view == 7).all()
    del view
    assert new_planes((301, 777))[5:].ctypes.data == address


def test_planes_that_were_pickled_count_as_padded_only_in_whole_lanes():
    for width in 1, 15, 16, 48, 50:
        travelled = pickle.loads(pickle.dumps(new_planes((2, 3, width), margins=False)))
        assert is_padded(travelled) == (width % LANES == 0)


MIXING = """
import sys, numpy as np
from napari_fuzzyseg._core import as_planes, mix, mixing_table
planes, out = (as_planes(np.ones((2, 1, 1, 5))) for _ in range(2))
mix(mixing_table(np.full((2, 2), 3)), planes, out, True)
assert (out == 7).all()
print("numba" in sys.modules)
"""


def compiles(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return b"True" in subprocess.check_output([sys.executable, "-c", MIXING], env=environment)


def test_kept_code_loads_without_numba_and_damaged_code_is_made_anew(tmp_path):
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]
    (kept,) = tmp_path.rglob("*.kernel")
    kept.write_bytes(kept.read_bytes()[:-99] + bytes(99))
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]


def test_kernels_work_where_nothing_can_be_kept(tmp_path):
    (tmp_path / "file").touch()
    assert compiles(tmp_path / "file")
