"""Packs: runs of adjacent floats that compiled code keeps in vector registers.

LLVM will not hold a tile of sums in registers across a loop over gathered rows unless it is told to. Lanes never
mix, so a pack's width changes the speed and not the result. Nothing here checks bounds: pad rows with `padded`.
"""

import math
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from lsoa_risk.data.arrays import Floats


def _has_avx512() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot list every processor's features
        return False


intrinsic: Any = extending.intrinsic  # its first argument is numba's own, which type checkers do not know

LANES = 16 if _has_avx512() else 8  # two vector registers
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_CACHE_LINE = 64  # bytes
_FLOAT = 8


def padded(table: Floats, multiple: int = LANES) -> Floats:
    """Return a copy that starts on a cache line, with zero columns added up to a multiple."""
    rows = len(table)
    width = math.ceil(table.shape[1] / multiple) * multiple
    memory = np.zeros(rows * width + _CACHE_LINE // _FLOAT)
    start = (-memory.ctypes.data % _CACHE_LINE) // _FLOAT
    result = memory[start : start + rows * width].reshape(rows, width)
    result[:, : table.shape[1]] = table
    return result


class Pack(types.Type):
    """numba's type for LANES floats."""

    def __init__(self) -> None:
        super().__init__(name=f"Pack{LANES}")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return a pointer to the pack at table[row, column], which are the first three arguments."""
    table = context.make_array(signature.args[0])(context, builder, args[0])
    item = cgutils.get_item_pointer(context, builder, signature.args[0], table, args[1:3])
    return builder.bitcast(item, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """table[row, column : column + LANES]"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=_FLOAT)

    return Pack()(table, types.intp, types.intp), build


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, pack: Any) -> Any:
    """table[row, column : column + LANES] = pack"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args), align=_FLOAT)

    return types.void(table, types.intp, types.intp, pack), build


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same value in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))

    return Pack()(types.float64), build


@intrinsic
def minus(_: Any, a: Any, b: Any) -> Any:
    """a - b"""
    return Pack()(a, b), lambda context, builder, signature, args: builder.fsub(*args)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """a * b"""
    return Pack()(a, b), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def times_plus(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, as one instruction where the processor has it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), args)

    return Pack()(a, b, c), build
