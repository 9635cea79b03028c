"""Teaches Numba the lanes, and has it turn a pixel kernel into LLVM's code."""

import inspect
import math
import operator
from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from . import _lanes
from ._lanes import LANES

_VECTOR, _WHOLE = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32)))
_BYTES = ir.VectorType(ir.IntType(8), LANES)
_Emit = Callable[..., Any]  # from a builder and the arguments
# No reassociation: only lanes may vectorise, so that no loop has a remainder that rounds otherwise.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


def translate(
    function: Callable[..., None],
    kinds: Sequence[tuple[type, bool]],
    helpers: Sequence[Callable[..., object]],
) -> tuple[str, str]:
    """The optimised module, and the name of a C function in it.

    `kinds` has each argument's type, and whether it is a pointer to that.
    """
    for helper in helpers:
        _register(helper)
    plain = [(numba.from_dtype(np.dtype(kind)), is_pointer) for kind, is_pointer in kinds]
    arguments = [types.CPointer(kind) if is_pointer else kind for kind, is_pointer in plain]
    compiled = numba.cfunc(types.void(*arguments), **_OPTIONS)(function)
    return compiled.inspect_llvm(), compiled.native_name


@cache
def _register(helper: Callable[..., object]) -> None:
    register_jitable(**_OPTIONS)(helper)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _lowered(emit: _Emit, is_addressed: bool = False) -> _Emit:
    """A plain number fills every lane. A leading array and index become one address."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: list[ir.Value]
    ) -> ir.Value:
        values = [builder.gep(given[0], [given[1]])] if is_addressed else []
        for value, kind in list(zip(given, signature.args, strict=True))[2 * is_addressed :]:
            if kind != _LANES:
                number = context.cast(builder, value, kind, types.float32)
                first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, _WHOLE(None))
            values.append(value)
        result = emit(builder, *values)
        return result if signature.return_type == _LANES else context.get_dummy_value()

    return lower


def _define(function: Callable[..., object], emit: _Emit) -> None:
    signature = inspect.signature(function)

    @wraps(function)  # Numba reads the arguments' names.
    def typer(*_: types.Type) -> types.Type:
        return types.none if signature.return_annotation is None else _LANES

    type_callable(function)(lambda _: typer)
    kinds = [types.Any] * len(signature.parameters)
    lower_builtin(function, *kinds)(_lowered(emit, "at" in signature.parameters))


def _define_operator(operation: Callable[..., object], instruction: str) -> None:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        return getattr(builder, instruction)(a, b, flags=("contract",))

    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in (_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES):
        lower_builtin(operation, *kinds)(_lowered(emit))


def _all(number: float) -> ir.Constant:
    return _VECTOR([number] * LANES)


def _llvm(name: str) -> _Emit:
    def emit(builder: ir.IRBuilder, *vectors: ir.Value) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return emit


def _shuffle(order: Sequence[int]) -> _Emit:
    return lambda builder, a, b: builder.shuffle_vector(a, b, _WHOLE(list(order)))


def _load(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)


def _store(builder: ir.IRBuilder, address: ir.Value, value: ir.Value) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)


def _prefetch(builder: ir.IRBuilder, address: ir.Value) -> None:
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, number(0), number(2), number(1)])  # to read, near, data


def _store_bytes(builder: ir.IRBuilder, address: ir.Value, value: ir.Value) -> None:
    _store(builder, address, builder.trunc(builder.fptosi(value, _WHOLE), _BYTES))


def _exponential(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """A power of two times a cubic."""
    fused, least = _llvm("fmuladd"), _all(-30.0)
    x = builder.select(builder.fcmp_ordered(">", x, least), x, least)
    # Beside so large a number, the power is rounded to a whole one in the lowest bits.
    rounded = fused(builder, x, _all(1 / math.log(2)), _all(1.5 * 2**23))
    rest = fused(builder, builder.fsub(rounded, _all(1.5 * 2**23)), _all(-math.log(2)), x)
    value = _all(0.165179)
    for term in 0.504130, 1.000196, 1.0:
        value = fused(builder, value, rest, _all(term))
    power = builder.shl(builder.bitcast(rounded, _WHOLE), _WHOLE([23] * LANES))
    return builder.bitcast(builder.add(builder.bitcast(value, _WHOLE), power), _VECTOR)


def _inverse_root(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """The exponent is halved, and Newton's method does the rest.

    A root and a division would wait for the processor's one divider.
    """
    halved = builder.lshr(builder.bitcast(x, _WHOLE), _WHOLE([1] * LANES))
    guess = builder.bitcast(builder.sub(_WHOLE([0x5F375A86] * LANES), halved), _VECTOR)
    half, fused = builder.fmul(x, _all(-0.5)), _llvm("fmuladd")
    for _ in range(2):
        factor = fused(builder, builder.fmul(half, guess), guess, _all(1.5))
        guess = builder.fmul(guess, factor)
    return guess


def _store_colors(builder: ir.IRBuilder, address: ir.Value, *parts: ir.Value) -> None:
    packed = _WHOLE(None)
    for place, part in enumerate(parts):  # Every processor that Numba knows is little-endian.
        shifted = builder.shl(builder.fptosi(part, _WHOLE), _WHOLE([8 * place] * LANES))
        packed = builder.or_(packed, shifted)
    _store(builder, address, packed)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
_define(_lanes.load, _load)
_define(_lanes.store, _store)
_define(_lanes.store_bytes, _store_bytes)
_define(_lanes.store_colors, _store_colors)
_define(_lanes.prefetch, _prefetch)
_define(_lanes.splat, lambda _, a: a)
_define(_lanes.counting, lambda _: _VECTOR([float(lane) for lane in range(LANES)]))
_define(_lanes.root, _llvm("sqrt"))
_define(_lanes.inverse_root, _inverse_root)
_define(_lanes.decay, _exponential)
_define(_lanes.magnitude, _llvm("fabs"))
_define(_lanes.larger, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(_lanes.smaller, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_define(_lanes.exceeds, lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _VECTOR))
_define(_lanes.evens, _shuffle(range(0, 2 * LANES, 2)))
_define(_lanes.odds, _shuffle(range(1, 2 * LANES, 2)))
_define(_lanes.zipped, _shuffle([i // 2 + i % 2 * LANES for i in range(LANES)]))
