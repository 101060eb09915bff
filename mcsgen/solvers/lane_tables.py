"""Matrices whose cells are `simd` lanes, and the way in and out of them for rows of floats.

These names work only inside kernels.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from mcsgen.solvers.compiled import subkernel
from mcsgen.solvers.simd import DOUBLES, LANES, intrinsic

Lanes = Any  # for annotations: lanes of numbers or of truths, or a table of them

_BYTES = 8 * LANES


def _cells(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Pointers to a column's cells from a first row on. Lanes past the end repeat the last row."""
    kind, (matrix, first, column) = signature.args[0], arguments[:3]
    array = context.make_array(kind)(context, builder, matrix)
    last = builder.sub(builder.extract_value(array.shape, 0), first.type(1))
    rows = [builder.add(first, first.type(lane)) for lane in range(LANES)]
    rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
    return [cgutils.get_item_pointer(context, builder, kind, array, [row, column]) for row in rows]


@intrinsic
def gather(typing_context: Any, matrix: Any, first: Any, column: Any) -> Any:
    """matrix[first : first + LANES, column]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.get_value_type(DOUBLES)(ir.Undefined)
        for lane, cell in enumerate(_cells(context, builder, signature, arguments)):
            value = builder.insert_element(value, builder.load(cell), ir.IntType(32)(lane))
        return value

    return DOUBLES(matrix, types.intp, types.intp), emit


@intrinsic
def scatter(typing_context: Any, matrix: Any, first: Any, column: Any, value: Any) -> Any:
    """matrix[first : first + LANES, column] = value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for lane, cell in enumerate(_cells(context, builder, signature, arguments)):
            builder.store(builder.extract_element(arguments[3], ir.IntType(32)(lane)), cell)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, DOUBLES), emit


@intrinsic
def _aligned_view(typing_context: Any, floats: Any, rows: Any, columns: Any) -> Any:
    kind = types.Array(DOUBLES, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(floats)(context, builder, arguments[0])
        view, integer = context.make_array(kind)(context, builder), arguments[1].type
        address = builder.add(builder.ptrtoint(source.data, integer), integer(_BYTES - 1))
        populate_array(
            view,
            data=builder.inttoptr(builder.and_(address, integer(-_BYTES)), view.data.type),
            shape=arguments[1:],
            strides=[builder.mul(arguments[2], integer(_BYTES)), integer(_BYTES)],
            itemsize=integer(_BYTES),
            meminfo=source.meminfo,
        )
        context.nrt.incref(builder, floats, arguments[0])
        return view._getvalue()

    return kind(floats, types.intp, types.intp), emit


@subkernel
def table(rows: int, columns: int) -> Lanes:
    """A matrix of lanes, all zero."""
    return _aligned_view(np.zeros((rows * columns + 1) * LANES), rows, columns)
