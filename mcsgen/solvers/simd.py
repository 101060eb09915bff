"""Sixteen numbers that a kernel computes with as one, in SIMD registers.

numba vectorises only simple loops, and keeps what they carry in memory. Lanes take the arithmetic
operators, with each other and with plain numbers, and a comparison gives lanes of truth values.
LLVM splits them into whatever registers the processor has.

These names work only inside kernels. Positions count elements of a contiguous array, whatever its
shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mcsgen.arrays import Array

LANES = 16
TILE = 8  # the side of the square that `transpose_tile` moves

_INDEX = ir.IntType(32)

# mypy would take numba's decorator to keep the typing context among the arguments.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


_TRUTHS, DOUBLES = _Lanes(types.boolean), _Lanes(types.float64)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), LANES))


def padded_count(count: int) -> int:
    """The least multiple of `LANES` that holds `count`."""
    return -(-count // LANES) * LANES


def aligned(*shape: int, dtype: Any = np.float64) -> Array:
    """An empty array that starts on a cache line, so that no lanes straddle more than they must."""
    size = np.dtype(dtype).itemsize
    for length in shape:
        size *= length
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % 64)


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    number = context.cast(builder, value, given, wanted.dtype)
    return _shuffled(builder, builder.insert_element(blank, number, _INDEX(0)), blank, [0] * LANES)


def _first_lanes(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Lanes)), None)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], compares: bool = False) -> None:
    """Give a function of two arguments its meaning where either is lanes."""

    def typer(left: Any, right: Any) -> Any:
        kind = _first_lanes(left, right)
        return _TRUTHS if compares and kind is not None else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pairs = _first_lanes(*signature.args), zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, kind) for pair in pairs))

    type_callable(function)(lambda _: typer)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[[Any, Any, Any], Any]:
    """As Python's `min` and `max`, the second wins only if the comparison holds."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def lesser(first: Any, second: Any) -> Any:
    """`min` in each lane."""


def greater(first: Any, second: Any) -> Any:
    """`max` in each lane."""


_define(lesser, _extreme("<"))
_define(greater, _extreme(">"))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)
for _function in (operator.and_, operator.iand):
    _define(_function, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)


def _define_unary(function: Any, emit: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda kind: _first_lanes(kind))
    lower_builtin(function, _Lanes)(lambda _, builder, __, values: emit(builder, *values))


def _square_root(builder: Any, value: Any) -> Any:
    kind, name = ir.FunctionType(value.type, [value.type]), f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(operator.invert, lambda builder, value: builder.xor(value, value.type([1] * LANES)))
_define_unary(np.sqrt, _square_root)  # in double precision only


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, count: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_value_type(kind.dtype), count)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The lanes that start at a position."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], LANES), align=1)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Write lanes, or one number sixteen times, from a position on."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        value = _as_lanes(context, builder, values[2], lanes, _Lanes(array.dtype))
        builder.store(
            value, _address(context, builder, array, values[0], values[1], LANES), align=1
        )

    return types.none(array, types.intp, lanes), emit


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """A number in every lane, in double precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], number, signature.return_type)

    return _Lanes(types.float64)(number), emit


@intrinsic
def where(_: Any, truths: Any, chosen: Any, other: Any) -> Any:
    """As `np.where`. The choices may be plain numbers."""
    kind = _first_lanes(chosen, other, DOUBLES)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, other), strict=True)
        return builder.select(values[0], *(_as_lanes(context, builder, *p, kind) for p in pairs))

    return kind(truths, chosen, other), emit


@intrinsic
def magnitude(_: Any, lanes: Any) -> Any:
    """`abs` in each lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind, name = values[0].type, f"llvm.fabs.v{LANES}f{lanes.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, values)

    return lanes(lanes), emit


def _conversion(dtype: Any, instruction: str) -> Any:
    def convert(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            wanted = context.get_value_type(signature.return_type)
            return getattr(builder, instruction)(values[0], wanted)

        return _Lanes(dtype)(lanes), emit

    return intrinsic(convert)


to_single, to_double = _conversion(types.float32, "fptrunc"), _conversion(types.float64, "fpext")


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def reduce(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            value = values[0]
            while (half := value.type.count // 2) > 0:
                halves = (list(range(start, start + half)) for start in (0, half))
                value = combine(builder, *[_shuffled(builder, value, value, h) for h in halves])
            return builder.extract_element(value, _INDEX(0))

        return lanes.dtype(lanes), emit

    return intrinsic(reduce)


least, greatest, total = map(_reduction, (_extreme("<"), _extreme(">"), _arithmetic("fadd")))


@intrinsic
def to_bits(_: Any, truths: Any) -> Any:
    """An integer whose bit i is the truth of lane i."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(truths), emit


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """The reverse of `to_bits`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        narrow = builder.trunc(values[0], ir.IntType(LANES))
        return builder.bitcast(narrow, context.get_value_type(_TRUTHS))

    return _TRUTHS(types.int64), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set; there must be one."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def transpose_tile(
    _: Any, source: Any, start: Any, stride: Any, target: Any, at: Any, target_stride: Any
) -> Any:
    """Copy a square of side `TILE`, whose rows lie a stride apart, as its transpose."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        def row(kind: Any, place: Any, index: int) -> Any:
            array, first, step = place
            position = builder.add(first, builder.mul(step, step.type(index)))
            return _address(context, builder, kind, array, position, TILE)

        rows = [builder.load(row(source, values[:3], i), align=1) for i in range(TILE)]
        for bit in (1, 2, 4):  # each round swaps one bit of the row's index with the column's
            low = [TILE + k - bit if k & bit else k for k in range(TILE)]
            high = [k + bit for k in low]
            rows = [
                _shuffled(builder, rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(TILE)
            ]
        for i, value in enumerate(rows):
            builder.store(value, row(target, values[3:], i), align=1)

    return types.none(source, types.intp, types.intp, target, types.intp, types.intp), emit
