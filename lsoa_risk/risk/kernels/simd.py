"""Packs: runs of adjacent floats that compiled code keeps in vector registers.

LLVM will not hold a tile of sums in registers across a loop over gathered rows unless it is told to. Lanes never
mix, so a pack's width changes the speed and not the result. In the arithmetic here, a plain float stands for that
value in every lane. Nothing checks bounds: make tables with `padded` or `blank`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import models, register_model

from lsoa_risk.data.arrays import Floats


def _has_avx512() -> bool:
    """Return whether numba will use it: as the processor allows, unless NUMBA_CPU_FEATURES or `generic` says."""
    chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
    features = codegen.get_host_cpu_features() if chosen is None else chosen
    return "+avx512f" in features.split(",")


REGISTER = 8 if _has_avx512() else 4  # floats
LANES = 2 * REGISTER  # in the usual pack

_VECTOR = ir.VectorType(ir.DoubleType(), REGISTER)
_INT = ir.IntType(32)
_CACHE_LINE = 64  # bytes
_FLOAT = 8
_DATA_TO_READ_SOON = (_INT(0), _INT(2), _INT(1))  # as LLVM's prefetch is told it

intrinsic: Any = extending.intrinsic(prefer_literal=True)  # the first argument of each is numba's own


def round_up(count: int, multiple: int) -> int:
    """Return the first multiple that is `count` or more."""
    return -(-count // multiple) * multiple


def blank(*shape: int, multiple: int = LANES) -> Floats:
    """Return zeros that start on a cache line, with the last axis lengthened to a multiple."""
    shape = (*shape[:-1], round_up(shape[-1], multiple))
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE // _FLOAT)
    start = (-memory.ctypes.data % _CACHE_LINE) // _FLOAT
    return memory[start : start + size].reshape(shape)


def padded(table: Floats, multiple: int = LANES) -> Floats:
    """Return a copy in a `blank` table."""
    result = blank(*table.shape, multiple=multiple)
    result[..., : table.shape[-1]] = table
    return result


class Pack(types.Type):
    """numba's type for some registers full of floats."""

    def __init__(self, registers: int) -> None:
        self.registers = registers
        super().__init__(name=f"Pack{registers}x{REGISTER}")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, ir.ArrayType(_VECTOR, pack.registers))


def _pack_of(lanes: Any) -> Pack:
    """Return the type for a number of lanes, which must be a constant."""
    return Pack(lanes.literal_value // REGISTER)


def _item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return a pointer to table[index], which are the first two arguments."""
    table_type, index_type = signature.args[:2]
    table = context.make_array(table_type)(context, builder, args[0])
    parts = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    return cgutils.get_item_pointer(context, builder, table_type, table, index)


def _register_at(builder: Any, item: Any, number: int) -> Any:
    """Return a pointer to the floats that are this many registers after an item."""
    return builder.bitcast(builder.gep(item, [_INT(number * REGISTER)]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    """Return a vector with one value in every lane."""
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, lanes)([0] * lanes))


def _registers(builder: Any, value: Any, count: int) -> list[Any]:
    """Return the registers of a pack, or of a float in every lane."""
    if isinstance(value.type, ir.ArrayType):
        return list(cgutils.unpack_tuple(builder, value, count))
    return [_repeated(builder, value, REGISTER)] * count


@intrinsic
def load(_: Any, table: Any, index: Any, lanes: Any) -> Any:
    """The pack that starts at table[index]."""
    pack = _pack_of(lanes)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = _item(context, builder, signature, args)
        parts = [builder.load(_register_at(builder, item, number), align=_FLOAT) for number in range(pack.registers)]
        return cgutils.pack_array(builder, parts)

    return pack(table, index, lanes), build


@intrinsic
def store(_: Any, table: Any, index: Any, pack: Any) -> Any:
    """Write a pack, starting at table[index]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        item = _item(context, builder, signature, args)
        for number, part in enumerate(_registers(builder, args[2], pack.registers)):
            builder.store(part, _register_at(builder, item, number), align=_FLOAT)

    return types.void(table, index, pack), build


@intrinsic
def at(_: Any, table: Any, index: Any) -> Any:
    """table[index], without the test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_item(context, builder, signature, args))

    return table.dtype(table, index), build


@intrinsic
def spread(_: Any, value: Any, lanes: Any) -> Any:
    """The same value in every lane."""
    pack = _pack_of(lanes)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, _registers(builder, args[0], pack.registers))

    return pack(types.float64, lanes), build


def _by_lane(operation: Callable[..., Any], *operands: Any) -> Any:
    """Return an intrinsic's signature and builder, given what it does to one register of each operand."""
    pack = next(operand for operand in operands if isinstance(operand, Pack))

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        registers = [_registers(builder, value, pack.registers) for value in args]
        return cgutils.pack_array(builder, [operation(builder, *parts) for parts in zip(*registers, strict=True)])

    return pack(*[pack if isinstance(operand, Pack) else types.float64 for operand in operands]), build


def _multiply_add(builder: Any, *parts: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{REGISTER}f64"), parts)


@intrinsic
def minus(_: Any, a: Any, b: Any) -> Any:
    """a - b"""
    return _by_lane(ir.IRBuilder.fsub, a, b)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """a * b"""
    return _by_lane(ir.IRBuilder.fmul, a, b)


@intrinsic
def times_plus(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, as one instruction where the processor has it."""
    return _by_lane(_multiply_add, a, b, c)


@intrinsic
def less_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a - b * c, likewise."""
    return _by_lane(lambda builder, a, b, c: _multiply_add(builder, builder.fneg(b), c, a), a, b, c)


@intrinsic
def clip(_: Any, value: Any, low: Any, high: Any) -> Any:
    """The nearest to `value` from `low` to `high`; NaN where `high` is."""

    def operation(builder: Any, value: Any, low: Any, high: Any) -> Any:
        raised = builder.select(builder.fcmp_ordered(">", value, low), value, low)
        return builder.select(builder.fcmp_ordered("<", raised, high), raised, high)

    return _by_lane(operation, value, low, high)


def _bits_within(builder: Any, register: Any, limits: Any) -> Any:
    """Return an integer with a bit for each lane, which is 1 if that lane is within its limit."""
    within = builder.fcmp_ordered("<=", register, limits)
    return builder.zext(builder.bitcast(within, ir.IntType(REGISTER)), cgutils.intp_t)


def _places_of_ones() -> Any:
    """Return a constant table: for each pattern of REGISTER bits, the places of its ones and then zeros."""
    rows = [[place for place in range(REGISTER) if bits >> place & 1] for bits in range(2**REGISTER)]
    return cgutils.make_bytearray(b"".join(bytes(row).ljust(REGISTER, b"\0") for row in rows))


@intrinsic
def list_within(_: Any, table: Any, index: Any, pack: Any, limit: Any, first: Any) -> Any:
    """List, from table[index] on, `first` + the number of each lane that is `limit` or less. Return how many.

    The table is of uint32, and needs room for every lane. Looking the lanes up avoids an unpredictable branch.
    """
    small = ir.VectorType(ir.IntType(8), REGISTER)
    wide = ir.VectorType(_INT, REGISTER)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = _item(context, builder, signature, args)
        lookup = context.insert_unique_const(builder.module, "places_of_ones", _places_of_ones())
        lookup = builder.bitcast(lookup, small.as_pointer())
        limits = _repeated(builder, args[3], REGISTER)
        count = cgutils.intp_t(0)
        for number, part in enumerate(_registers(builder, args[2], pack.registers)):
            bits = _bits_within(builder, part, limits)
            places = builder.zext(builder.load(builder.gep(lookup, [bits]), align=1), wide)
            start = _repeated(builder, builder.add(args[4], _INT(number * REGISTER)), REGISTER)
            end_of_list = builder.bitcast(builder.gep(item, [count]), wide.as_pointer())
            builder.store(builder.add(start, places), end_of_list, align=4)
            count = builder.add(count, builder.ctpop(bits))
        return count

    return types.intp(table, index, pack, types.float64, types.uint32), build


@intrinsic
def count_within(_: Any, pack: Any, limit: Any) -> Any:
    """How many lanes are `limit` or less."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        limits = _repeated(builder, args[1], REGISTER)
        count = cgutils.intp_t(0)
        for part in _registers(builder, args[0], pack.registers):
            count = builder.add(count, builder.ctpop(_bits_within(builder, part, limits)))
        return count

    return types.intp(pack, types.float64), build


@intrinsic
def larger_within(_: Any, best: Any, value: Any, limit: Any) -> Any:
    """`value` where it is above `best` and is `limit` or less, and `best` elsewhere."""

    def operation(builder: Any, best: Any, value: Any, limit: Any) -> Any:
        allowed = builder.select(builder.fcmp_ordered("<=", value, limit), value, _VECTOR([-math.inf] * REGISTER))
        return builder.select(builder.fcmp_ordered(">", allowed, best), allowed, best)

    return _by_lane(operation, best, value, limit)


@intrinsic
def largest_lane(_: Any, pack: Any) -> Any:
    """The largest value in a pack that has no NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        largest = ir.DoubleType()(-math.inf)
        for part in _registers(builder, args[0], pack.registers):
            for lane in range(REGISTER):
                value = builder.extract_element(part, _INT(lane))
                largest = builder.select(builder.fcmp_ordered(">", value, largest), value, largest)
        return largest

    return types.float64(pack), build


@intrinsic
def fetch(_: Any, table: Any, index: Any, lanes: Any) -> Any:
    """Start to bring this many floats from table[index] on into the cache. The index may be out of bounds."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        item = builder.bitcast(_item(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, lanes.literal_value * table.dtype.bitwidth // 8, _CACHE_LINE):
            builder.call(prefetch, [builder.gep(item, [_INT(offset)]), *_DATA_TO_READ_SOON])

    return types.void(table, index, lanes), build
