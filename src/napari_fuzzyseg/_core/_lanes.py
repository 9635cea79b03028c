"""Lanes: 32 float32 values that a kernel handles as one number.

Numba vectorises only an innermost loop, so a sum over prototypes or taps goes through memory at
every term. With lanes it stays in registers. LLVM splits them into whatever vectors the processor
has, and every lane rounds alike, so a pixel gets the same value wherever it lies in its tile.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

LANES = 32
Lanes: TypeAlias = Any  # They exist only in compiled code.
_VECTOR, _WHOLE = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32)))
_Emit = Callable[..., ir.Value]  # from a builder and vectors to a vector
_Overload = tuple[Signature, _Emit] | None


_intrinsic: Callable[..., Any] = intrinsic  # Its own type has the typing context as an argument.


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> list[ir.Value]:
    """The arguments as vectors: a plain number fills every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _WHOLE(None))
        vectors.append(value)
    return vectors


def _all(number: float) -> ir.Constant:
    return _VECTOR([number] * LANES)


def _lowered(emit: _Emit) -> Callable[..., ir.Value]:
    return lambda context, builder, *given: emit(builder, *_vectors(context, builder, *given))


def _unary(emit: _Emit) -> Callable[..., Any]:
    return intrinsic(lambda _, a: (_lanes(a), _lowered(emit)))


def _binary(emit: _Emit) -> Callable[..., Any]:
    return intrinsic(lambda _, a, b: (_lanes(a, b), _lowered(emit)))


def _llvm(name: str) -> _Emit:
    def emit(builder: ir.IRBuilder, *vectors: ir.Value) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return emit


def _define(operation: Callable[..., object], instruction: str) -> None:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        return getattr(builder, instruction)(a, b, flags=("contract",))

    type_callable(operation)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for kinds in (_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes):
        lower_builtin(operation, *kinds)(_lowered(emit))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

splat = _unary(lambda _, a: a)
root = _unary(_llvm("sqrt"))
magnitude = _unary(_llvm("fabs"))
larger = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
smaller = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
# 1 where the first is larger, else 0.
exceeds = _binary(lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _VECTOR))


def _exponential(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """exp(x) for x <= 0, to 1e-4 of itself, and 1 at 0: a power of two times a cubic."""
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


decay = _unary(_exponential)


def _inverse_root(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """1 / sqrt(x) for x > 0, to 5e-6: the exponent is halved, and Newton's method does the rest.

    A root and a division would wait for the processor's one divider.
    """
    halved = builder.lshr(builder.bitcast(x, _WHOLE), _WHOLE([1] * LANES))
    guess = builder.bitcast(builder.sub(_WHOLE([0x5F375A86] * LANES), halved), _VECTOR)
    half, fused = builder.fmul(x, _all(-0.5)), _llvm("fmuladd")
    for _ in range(2):
        factor = fused(builder, builder.fmul(half, guess), guess, _all(1.5))
        guess = builder.fmul(guess, factor)
    return guess


inverse_root = _unary(_inverse_root)


def _shuffle(lanes: list[int]) -> Callable[..., Any]:
    order = _WHOLE(lanes)
    return _binary(lambda builder, x, y: builder.shuffle_vector(x, y, order))


# Of two lanes' values laid end to end, every second; and the two halves of their values in turns.
evens = _shuffle(list(range(0, 2 * LANES, 2)))
first_zipped = _shuffle([i // 2 + i % 2 * LANES for i in range(LANES)])
last_zipped = _shuffle([i // 2 + i % 2 * LANES for i in range(LANES, 2 * LANES)])


@register_jitable
def run_start(x: int, width: int) -> int:
    """A row's last run starts early enough to be whole: part of a run is slow to load."""
    return x if x + LANES <= width or width < LANES else width - LANES


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _copy(builder: ir.IRBuilder, target: ir.Value, source: ir.Value, count: ir.Value) -> None:
    cgutils.raw_memcpy(builder, target, source, count, 4)


def _is_flat(array: types.Type) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@_intrinsic
def load(_: object, array: types.Array, index: types.Type, count: types.Type) -> _Overload:
    """Lanes from a flat index of a contiguous float32 array on. Those past `count` are 0."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        address, start = _address(context, builder, signature, values), builder.block
        with builder.if_then(builder.icmp_signed("<", values[2], values[2].type(LANES)), False):
            spare = cgutils.alloca_once_value(builder, _VECTOR(None))
            _copy(builder, spare, address, values[2])
            short = builder.block
        source = builder.phi(address.type)
        source.add_incoming(address, start)
        source.add_incoming(spare, short)
        return builder.load(source, align=4)

    return (_lanes(array, types.intp, types.intp), emit) if _is_flat(array) else None


@_intrinsic
def store(
    _: object, array: types.Array, index: types.Type, count: types.Type, value: types.Type
) -> _Overload:
    """Write at most `count` lanes, from a flat index of a contiguous float32 array on."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        address = _address(context, builder, signature, values)
        is_short = builder.icmp_signed("<", values[2], values[2].type(LANES))
        with builder.if_else(is_short, likely=False) as (short, full):
            with short:
                _copy(builder, address, cgutils.alloca_once_value(builder, values[3]), values[2])
            with full:
                builder.store(values[3], address, align=4)
        return context.get_dummy_value()

    signature = types.void(array, types.intp, types.intp, _lanes)
    return (signature, emit) if _is_flat(array) and array.mutable else None
