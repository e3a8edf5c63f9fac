"""Two things that kernels need and Numba lacks: a copy of raw memory, and a hint for the cache."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


@intrinsic
def copy_front(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy the first `count` items between two contiguous arrays, which are read as flat."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (_data(context, builder, signature.args[i], arguments[i]) for i in range(2))
        cgutils.raw_memcpy(builder, to, origin, arguments[2], target.dtype.bitwidth // 8)

    return types.none(target, source, types.int64), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Have the processor start to fetch one item of the flat array, which is needed soon."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        item = builder.gep(_data(context, builder, array, arguments[0]), [arguments[1]])
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_near, is_data = number(0), number(3), number(1)
        builder.call(hint, [builder.bitcast(item, cgutils.voidptr_t), to_read, keep_near, is_data])

    return types.none(array, types.int64), build
