"""Vector arithmetic for kernels.

numba vectorises long loops by itself, unless they call `exp` or `log`: `fast_exp` and `fast_log` stand in.
It does not vectorise short ones, such as a loop over sixteen codewords. For those, `load` gives `WIDTH`
float32 values as one number that supports + − × ÷ and `clip`, and `store` writes it back.
`load_at`, `store_at` and `peek` reach any contiguous float32 or complex64 array by an offset in floats, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from grantfree.base.jit import inlined

WIDTH = 16

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(rows.data, _VECTOR.as_pointer()), [index])


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _load(_: Any, rows: Any, index: Any) -> Any:
    """Row `index` of a contiguous float32 array of shape [rows, WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return (_LANES(rows, index), emit) if rows == types.float32[:, ::1] else None


def _store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    """Write `value` to row `index` of a contiguous float32 array of shape [rows, WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=4)

    return (types.void(rows, index, value), emit) if rows == types.float32[:, ::1] else None


def _float_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, ir.FloatType().as_pointer()), [offset])


def _holds_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype in (types.float32, types.complex64)


def _peek(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_float_pointer(context, builder, signature, arguments))

    return (types.float32(array, offset), emit) if _holds_floats(array) else None


def _load_at(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _float_pointer(context, builder, signature, arguments)
        return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=4)

    return (_LANES(array, offset), emit) if _holds_floats(array) else None


def _store_at(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _float_pointer(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(pointer, _VECTOR.as_pointer()), align=4)

    return (types.void(array, offset, value), emit) if _holds_floats(array) else None


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, in one instruction where the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, z = (_as_lanes(context, builder, *each) for each in zip(arguments, signature.args, strict=True))
        return builder.fadd(builder.fmul(x, y, flags=["contract"]), z, flags=["contract"])

    return _LANES(a, b, c), emit


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), WIDTH)(order))


def _times_j(_: Any, value: Any) -> Any:
    """Of lanes that hold complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        swapped = _shuffled(builder, arguments[0], [lane ^ 1 for lane in range(WIDTH)])
        return builder.fmul(swapped, _VECTOR([-1.0, 1.0] * (WIDTH // 2)))

    return _LANES(value), emit


def _total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, distance = arguments[0], WIDTH
        while distance := distance // 2:
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(value), emit


def _lanewise(build: Callable[..., Any]) -> Any:
    """An operation on two lanes or scalars, from the function that emits its instructions."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return build(builder, *(_as_lanes(context, builder, value, kind) for value, kind in pairs))

        return _LANES(left, right), emit

    return intrinsic(typed)


def _overload_operator(symbol: Callable[..., Any], build: Callable[..., Any]) -> None:
    operation = _lanewise(build)

    def choose(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if _LANES in (left, right) else None

    overload(symbol)(choose)


_overload_operator(operator.add, ir.IRBuilder.fadd)
_overload_operator(operator.sub, ir.IRBuilder.fsub)
_overload_operator(operator.mul, ir.IRBuilder.fmul)
_overload_operator(operator.truediv, ir.IRBuilder.fdiv)

load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
peek: Any = intrinsic(_peek)
load_at: Any = intrinsic(_load_at)
store_at: Any = intrinsic(_store_at)
multiply_add: Any = intrinsic(_multiply_add)
times_j: Any = intrinsic(_times_j)
total: Any = intrinsic(_total)
minimum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
signed_like = _lanewise(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, _VECTOR(None)), builder.fneg(a), a)
)
spread: Any = intrinsic(
    lambda _, value: (
        _LANES(value),
        lambda context, builder, signature, arguments: _as_lanes(context, builder, arguments[0], value),
    )
)


@inlined
def clip(value: Any, low: float, high: float) -> Any:
    return minimum(maximum(value, low), high)


def _reinterpret(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _, value: (target(source), emit))


_float_from_bits = _reinterpret(types.int32, types.float32)
_bits_of_float = _reinterpret(types.float32, types.int32)
_F = np.float32


@inlined
def fast_exp(x: Any) -> Any:
    """exp(x) in float32 to a relative 4e-6, with x clipped to ±80 so that the result stays normal."""
    power = min(max(_F(x), _F(-80)), _F(80)) * _F(1.4426950409)
    whole = np.floor(power + _F(0.5))
    r = (power - whole) * _F(0.6931471806)
    series = _F(1 / 6) + r * (_F(1 / 24) + r * (_F(1 / 120) + r * _F(1 / 720)))
    series = _F(1) + r * (_F(1) + r * (_F(0.5) + r * series))
    return series * _float_from_bits(np.int32((np.int32(whole) + 127) << 23))


@inlined
def fast_log(x: Any) -> Any:
    """log(x) in float32 for a positive, normal x, to an absolute 1e-6 near 1."""
    bits = _bits_of_float(_F(x))
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # leaves a mantissa in [√½, √2)
    mantissa = _float_from_bits(np.int32(bits - (exponent << 23)))
    r = (mantissa - _F(1)) / (mantissa + _F(1))
    r2 = r * r
    series = _F(2) + r2 * (_F(2 / 3) + r2 * (_F(2 / 5) + r2 * _F(2 / 7)))
    return r * series + _F(exponent) * _F(0.6931471806)


@inlined
def fast_tanh(x: Any) -> Any:
    """tanh(x) in float32 to an absolute 1e-6."""
    return _F(1) - _F(2) / (fast_exp(_F(2) * _F(x)) + _F(1))
