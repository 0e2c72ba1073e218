"""Packs: runs of adjacent floats that compiled code keeps in vector registers.

LLVM will not hold a tile of sums in registers across a loop over gathered rows unless it is told to. A pack has the
precision of the table that it came from. In the arithmetic here, a plain float stands for that value in every lane.
Nothing checks bounds: make tables with `padded` or `blank`.
"""

import math
from collections.abc import Callable, Iterable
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


REGISTER = 8 if _has_avx512() else 4  # floats in double precision
LANES = 2 * REGISTER  # in the usual pack

_INT = ir.IntType(32)
_CACHE_LINE = 64  # bytes
_ALIGNED = 4  # bytes, which is all that is promised
_BYTE = 8  # bits
_DATA_TO_READ_SOON = (_INT(0), _INT(2), _INT(1))  # as LLVM's prefetch is told it

intrinsic: Any = extending.intrinsic(prefer_literal=True)  # the first argument of each is numba's own


def round_up(count: int, multiple: int) -> int:
    """Return the first multiple that is `count` or more."""
    return -(-count // multiple) * multiple


def blank(*shape: int, multiple: int = LANES, dtype: Any = float) -> Floats:
    """Return zeros that start on a cache line, with the last axis lengthened to a multiple."""
    shape = (*shape[:-1], round_up(shape[-1], multiple))
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE, dtype)
    start = (-memory.ctypes.data % _CACHE_LINE) // memory.itemsize
    return memory[start : start + size].reshape(shape)


def padded(table: Floats, multiple: int = LANES, dtype: Any = float) -> Floats:
    """Return a copy in a `blank` table."""
    result = blank(*table.shape, multiple=multiple, dtype=dtype)
    result[..., : table.shape[-1]] = table
    return result


class Pack(types.Type):
    """numba's type for some registers full of floats. `lanes` must be a constant."""

    def __init__(self, dtype: Any, lanes: Any) -> None:
        self.dtype = dtype
        self.width = REGISTER * 64 // dtype.bitwidth
        self.registers = lanes.literal_value // self.width
        super().__init__(name=f"Pack{self.registers}x{self.width}")

    @property
    def vector(self) -> Any:
        """LLVM's type for one of the registers."""
        return ir.VectorType(ir.FloatType() if self.dtype == types.float32 else ir.DoubleType(), self.width)


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, ir.ArrayType(pack.vector, pack.registers))


def _item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return a pointer to table[index], which are the first two arguments. numba's own way compiles more slowly."""
    table_type, index_type = signature.args[:2]
    if table_type.layout != "C" or table_type.ndim != len(index_type):
        raise TypeError(f"{index_type} is not an item of a table in C's order: {table_type}")
    fields = context.data_model_manager[table_type]
    offset = None
    for axis, kind in enumerate(index_type):
        part = context.cast(builder, builder.extract_value(args[1], axis), kind, types.intp)
        if axis:
            length = builder.extract_value(args[0], [fields.get_field_position("shape"), axis])
            part = builder.add(builder.mul(offset, length), part)
        offset = part
    return builder.gep(fields.get(builder, args[0], "data"), [offset])


def _pointer(builder: Any, item: Any, offset: int, vector: Any) -> Any:
    """Return a pointer to the vector that starts this many items after one."""
    return builder.bitcast(builder.gep(item, [_INT(offset)]), vector.as_pointer())


def _lanes(numbers: Iterable[int]) -> Any:
    """Return a constant vector of whole numbers."""
    listed = list(numbers)
    return ir.VectorType(_INT, len(listed))(listed)


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    """Return a vector with one value in every lane."""
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, _lanes([0] * lanes))


def _registers(builder: Any, value: Any, pack: Pack) -> list[Any]:
    """Return the registers of a pack, or of a float in every lane."""
    if isinstance(value.type, ir.ArrayType):
        return list(cgutils.unpack_tuple(builder, value, pack.registers))
    return [_repeated(builder, value, pack.width)] * pack.registers


@intrinsic
def load(_: Any, table: Any, index: Any, lanes: Any) -> Any:
    """The pack that starts at table[index]."""
    pack = Pack(table.dtype, lanes)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = _item(context, builder, signature, args)
        places = [_pointer(builder, item, number * pack.width, pack.vector) for number in range(pack.registers)]
        return cgutils.pack_array(builder, [builder.load(place, align=_ALIGNED) for place in places])

    return pack(table, index, lanes), build


@intrinsic
def store(_: Any, table: Any, index: Any, pack: Any) -> Any:
    """Write a pack, starting at table[index]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        item = _item(context, builder, signature, args)
        for number, part in enumerate(_registers(builder, args[2], pack)):
            builder.store(part, _pointer(builder, item, number * pack.width, pack.vector), align=_ALIGNED)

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
    pack = Pack(value, lanes)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, _registers(builder, args[0], pack))

    return pack(value, lanes), build


def _by_lane(operation: Callable[..., Any], *operands: Any) -> Any:
    """Return an intrinsic's signature and builder, given what it does to one register of each operand."""
    pack = next(operand for operand in operands if isinstance(operand, Pack))

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        registers = [_registers(builder, value, pack) for value in args]
        return cgutils.pack_array(builder, [operation(builder, *parts) for parts in zip(*registers, strict=True)])

    return pack(*[pack if isinstance(operand, Pack) else pack.dtype for operand in operands]), build


def _multiply_add(builder: Any, *parts: Any) -> Any:
    vector = parts[0].type
    name = f"llvm.fmuladd.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), name), parts
    )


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


def _bits_within(builder: Any, pack: Pack, value: Any, limit: Any) -> list[Any]:
    """Return an integer for each register, with a bit for each lane, which is 1 if that lane is `limit` or less."""
    limits = _repeated(builder, limit, pack.width)
    within = [builder.fcmp_ordered("<=", part, limits) for part in _registers(builder, value, pack)]
    return [builder.zext(builder.bitcast(lanes, ir.IntType(pack.width)), cgutils.intp_t) for lanes in within]


def _places_of_ones() -> Any:
    """Return a constant table: for each byte, the places of its ones and then zeros."""
    rows = [[place for place in range(_BYTE) if bits >> place & 1] for bits in range(2**_BYTE)]
    return cgutils.make_bytearray(b"".join(bytes(row).ljust(_BYTE, b"\0") for row in rows))


def _ones_of(context: Any, builder: Any, bits: Any, numbers: Any) -> Any:
    """Return a register of consecutive numbers, reordered so that those whose bits are 1 come first."""
    if REGISTER == 8:  # AVX-512 has an instruction for it
        mask = builder.bitcast(builder.trunc(bits, ir.IntType(16)), ir.VectorType(ir.IntType(1), 16))
        kind = ir.FunctionType(numbers.type, [numbers.type, numbers.type, mask.type])
        compress = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.mask.compress.v16i32")
        return builder.call(compress, [numbers, numbers, mask])
    table = context.insert_unique_const(builder.module, "places_of_ones", _places_of_ones())
    rows = builder.bitcast(table, ir.VectorType(ir.IntType(_BYTE), _BYTE).as_pointer())
    places = builder.zext(builder.load(builder.gep(rows, [bits]), align=1), numbers.type)
    return builder.add(places, _repeated(builder, builder.extract_element(numbers, _INT(0)), _BYTE))


@intrinsic
def lanes_within(_: Any, pack: Any, limit: Any) -> Any:
    """An integer with a bit for each lane, which is 1 if that lane is `limit` or less."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = cgutils.intp_t(0)
        for number, bits in enumerate(_bits_within(builder, pack, *args)):
            whole = builder.or_(whole, builder.shl(bits, cgutils.intp_t(number * pack.width)))
        return whole

    return types.intp(pack, pack.dtype), build


@intrinsic
def list_ones(_: Any, table: Any, index: Any, bits: Any, lanes: Any, first: Any) -> Any:
    """List, from table[index] on, `first` + the place of each 1 in so many lanes of `bits`. Return how many.

    The table is of uint32, and needs room for every lane. There is no branch, which could not be predicted.
    """
    width = 2 * REGISTER

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = _item(context, builder, signature, args)
        count = cgutils.intp_t(0)
        for start in range(0, lanes.literal_value, width):
            part = builder.and_(builder.lshr(args[2], cgutils.intp_t(start)), cgutils.intp_t(2**width - 1))
            numbers = builder.add(_lanes(range(start, start + width)), _repeated(builder, args[4], width))
            listed = _ones_of(context, builder, part, numbers)
            builder.store(listed, _pointer(builder, builder.gep(item, [count]), 0, listed.type), align=_ALIGNED)
            count = builder.add(count, builder.ctpop(part))
        return count

    return types.intp(table, index, types.intp, lanes, types.uint32), build


@intrinsic
def count_within(_: Any, pack: Any, limit: Any) -> Any:
    """How many lanes are `limit` or less."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = cgutils.intp_t(0)
        for bits in _bits_within(builder, pack, *args):
            count = builder.add(count, builder.ctpop(bits))
        return count

    return types.intp(pack, pack.dtype), build


@intrinsic
def larger_within(_: Any, best: Any, value: Any, limit: Any) -> Any:
    """`value` where it is above `best` and is `limit` or less, and `best` elsewhere."""

    def operation(builder: Any, best: Any, value: Any, limit: Any) -> Any:
        allowed = builder.select(builder.fcmp_ordered("<=", value, limit), value, value.type(-math.inf))
        return builder.select(builder.fcmp_ordered(">", allowed, best), allowed, best)

    return _by_lane(operation, best, value, limit)


@intrinsic
def largest_lane(_: Any, pack: Any) -> Any:
    """The largest value in a pack that has no NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        largest = ir.DoubleType()(-math.inf)
        for part in _registers(builder, args[0], pack):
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
