"""A vector of eight floats as a numba type, with arithmetic and the NumPy functions that we use.

numba's loop vectoriser gives up on a step of this size. With an explicit vector type, the
functions of `physiology` compile unchanged to SIMD code, which LLVM fits to any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from spectrum.engine.jit import inlined, intrinsic
from spectrum.engine.layout import WIDTH

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
# Fusing a product with a sum is the only liberty: no reordering, and NaN stays NaN.
_FUSE = ("contract",)


class _Vector(types.Type):
    pass


class _Mask(types.Type):
    pass


vector, mask = _Vector("spectrum.vector"), _Mask("spectrum.mask")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _constant(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * WIDTH)


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (vector, mask):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    return builder.shuffle_vector(first, first, zeros)


def _define(function: Any, build: Callable[..., Any], arity: int, result: Any = vector) -> None:
    """Teach numba `function` of vectors, any but one of which may be a plain number."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if len(arguments) == arity and {vector, mask} & set(arguments):
                return result(*map(types.unliteral, arguments))
            return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_widened(context, builder, *pair) for pair in pairs))

    kinds: dict[int, list[tuple[Any, ...]]] = {
        1: [(_Vector,), (_Mask,)],
        2: [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)],
        3: [(_Mask, types.Any, types.Any)],
    }
    for signature in kinds[arity]:
        lower_builtin(function, *signature)(lower)


def _of_llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, arguments)

    return build


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2**k exp(r), with a Taylor series in r. Good to 1e-15 for |x| < 700."""

    def fused(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)

    # Adding this rounds to a whole number, which is left, biased, in the low bits.
    rounder = _constant(1.5 * 2.0**52 + 1023)
    rounded = fused(x, _constant(1 / math.log(2)), rounder)
    k = builder.fsub(rounded, rounder)
    ln2_high = float(np.float32(math.log(2)))
    ln2_low = (math.log(2) - ln2_high) + 2.3190468138462996e-17
    power = fused(k, _constant(-ln2_low), fused(k, _constant(-ln2_high), x))
    # Pairing the terms (Estrin's scheme) keeps the chain of dependent operations short.
    terms = [_constant(1 / math.factorial(n)) for n in range(13)]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [fused(odd, power, even) for even, odd in pairs] + terms[len(terms) // 2 * 2 :]
        power = builder.fmul(power, power)
    exponent = builder.shl(
        builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [52] * WIDTH)
    )
    return builder.fmul(terms[0], builder.bitcast(exponent, _FLOATS))


def _any(builder: Any, chosen: Any) -> Any:
    bits = builder.bitcast(chosen, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSE)


_define(operator.add, _arithmetic("fadd"), 2)
_define(operator.sub, _arithmetic("fsub"), 2)
_define(operator.mul, _arithmetic("fmul"), 2)
_define(operator.truediv, _arithmetic("fdiv"), 2)
_define(operator.neg, lambda builder, x: builder.fneg(x), 1)
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), 2, mask)
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), 2, mask)
# Both pass on a NaN in their first argument.
_define(np.minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a), 2)
_define(np.maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a), 2)
_define(np.where, lambda builder, chosen, a, b: builder.select(chosen, a, b), 3)
_define(np.any, _any, 1, types.boolean)
_define(np.sqrt, _of_llvm("sqrt"), 1)
_define(operator.pow, _of_llvm("pow"), 2)
_define(np.exp, _exp, 1)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, indices: list[Any]) -> Any:
    table = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, table, indices)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = _pointer(context, builder, signature.args[0], arguments[0], list(arguments[1:4]))
    return builder.bitcast(pointer, _FLOATS.as_pointer())


@intrinsic
def load(_typing: Any, table: Any, field: Any, row: Any, start: Any) -> Any:
    """The vector table[field, row, start : start + WIDTH]. Bounds are not checked.

    A table with a last axis of one holds a single number for all the lanes of each vector.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if table.ndim == 3:
            return builder.load(_address(context, builder, signature, arguments), align=8)
        array, field, row, start = arguments
        indices = [field, row, builder.udiv(start, start.type(WIDTH)), start.type(0)]
        number = builder.load(_pointer(context, builder, table, array, indices))
        return _widened(context, builder, number, types.float64)

    return vector(table, types.intp, types.intp, types.intp), build


@intrinsic
def store(_typing: Any, table: Any, field: Any, row: Any, start: Any, value: Any) -> Any:
    """Set table[field, row, start : start + WIDTH] to the vector `value`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[4], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(table, types.intp, types.intp, types.intp, vector), build


@inlined
def add(table: Any, field: Any, row: Any, start: Any, value: Any) -> None:
    """Add the vector `value` to table[field, row, start : start + WIDTH]."""
    store(table, field, row, start, load(table, field, row, start) + value)


@intrinsic
def splat(_typing: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widened(context, builder, arguments[0], signature.args[0])

    return vector(types.float64), build


@intrinsic
def lane_sum(_typing: Any, value: Any) -> Any:
    """The sum of a vector's lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [builder.extract_element(arguments[0], ir.IntType(32)(n)) for n in range(WIDTH)]
        while len(lanes) > 1:
            lanes = [builder.fadd(a, b) for a, b in zip(lanes[::2], lanes[1::2], strict=True)]
        return lanes[0]

    return types.float64(vector), build
