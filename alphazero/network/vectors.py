"""Sixteen float32 numbers as one value inside a kernel.

LLVM gives these operations whatever instructions the processor has, such as AVX2 or NEON. They do
what Numba's own vectoriser cannot be made to do: keep a tile of sums in registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    pass


_vector = _VectorType("vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(*shape: int) -> np.ndarray:
    """Its start is on a line of the cache, so that no vector straddles two."""
    count = int(np.prod(shape))
    room = np.zeros(count + LANES, np.float32)
    start = -room.ctypes.data % (4 * LANES) // 4
    return room[start : start + count].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The numbers from `start` on, in a contiguous array that is read as if it were flat."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return _vector(array, types.int64), build


@intrinsic
def load_repeated(_: Any, array: Any, index: Any) -> Any:
    """One number of the flat array, in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, builder.load(_address(context, builder, signature, arguments)))

    return _vector(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return types.none(array, types.int64, _vector), build


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    return _vector(types.float32), lambda _, builder, __, values: _repeated(builder, values[0])


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    return _vector(_vector, _vector), lambda _, builder, __, values: builder.fadd(*values)


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    return _vector(_vector, _vector), lambda _, builder, __, values: builder.fmul(*values)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _vector(_vector, _vector, _vector), build


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _vector(_vector, _vector), build


@intrinsic
def where_positive(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """a in the lanes where `condition` is above zero, and b in the others."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[0], _VECTOR(None)), *values[1:])

    return _vector(_vector, _vector, _vector), build


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        sums, width, index = values[0], LANES, ir.IntType(32)
        while (width := width // 2) > 0:
            low, high = (
                builder.shuffle_vector(
                    sums, sums, ir.VectorType(index, width)([*range(n, n + width)])
                )
                for n in (0, width)
            )
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, index(0))

    return types.float32(_vector), build
