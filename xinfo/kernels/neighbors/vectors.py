"""Vector operations for neighbour searches, beyond those of ``simd``."""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import overload

from xinfo.kernels.simd import (
    Vector,
    aligned,
    below,
    broadcast,
    emit_address,
    emit_broadcast,
    emit_call,
    emit_less,
    emit_maximum,
    emit_minimum,
    intrinsic,
    load,
    maximum,
    minimum,
    store,
)

LANES = 8  # float64 values in a vector

# The norm is told by an argument's type, so that each is compiled apart and only when used.
MAXIMUM_NORM, SQUARED_NORM = None, 2


@intrinsic
def distance(_: Any, x: Any, y: Any) -> Any:
    """|x - y| in each lane."""
    return x(x, x), lambda _c, b, _s, v: emit_call(b, "fabs", x, v[0].type, b.fsub(*v))


@intrinsic
def widen(_: Any, norm: Any, so_far: Any, along_axis: Any) -> Any:
    """Take one more axis into a distance."""

    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        if norm == types.none:
            return emit_maximum(builder, so_far, values[1], values[2])
        return builder.fadd(values[1], builder.fmul(values[2], values[2]))

    return so_far(norm, so_far, so_far), emit


@intrinsic
def where_below(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where x < y, and ``otherwise`` in the rest."""

    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.select(emit_less(builder, x, values[0], values[1]), values[2], values[3])

    return then(x, x, then, then), emit


@intrinsic
def tally(_: Any, count: Any, amount: Any, *pairs: Any) -> Any:
    """Add to the count in the lanes where x < y for every pair (x, y).

    LLVM makes this one masked addition, unless it can see that the amount is 1.
    """
    kind = types.StarArgTuple.from_types(pairs)

    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        tests = [
            emit_less(builder, pairs[0].dtype, *cgutils.unpack_tuple(builder, pair))
            for pair in cgutils.unpack_tuple(builder, values[2])
        ]
        more = builder.add(values[0], values[1])
        return builder.select(reduce(builder.and_, tests), more, values[0])

    return count(count, count, kind), emit


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring ``array.flat[offset]`` into the second-level cache."""

    def emit(context: Any, builder: Any, _s: Any, values: Any) -> None:
        address = emit_address(context, builder, array, values[0], values[1], 1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type] + [cgutils.int32_t] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, second_level, data = map(cgutils.int32_t, (0, 2, 1))
        builder.call(function, [pointer, reading, second_level, data])

    return types.void(array, types.intp), emit


@intrinsic
def next_up(_: Any, x: Any) -> Any:
    """The next float above each lane, none of which is negative."""

    def emit(context: Any, builder: Any, _s: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], context.get_value_type(Vector(types.int64)))
        return builder.bitcast(builder.add(bits, bits.type([1] * x.count)), values[0].type)

    return x(x), emit


@intrinsic
def largest(_: Any, x: Any) -> Any:
    """The greatest lane. Non-negative floats order like integers, which reduce faster."""

    def emit(context: Any, builder: Any, _s: Any, values: Any) -> Any:
        kind = Vector(types.int64)
        bits = builder.bitcast(values[0], context.get_value_type(kind))
        top = emit_call(builder, "vector.reduce.smax", kind, ir.IntType(64), bits)
        return builder.bitcast(top, ir.DoubleType())

    return types.float64(x), emit


# A shortlist holds the k smallest distances that each lane has met, in ascending order. A short
# one is a tuple of vectors, which stays in registers; a long one is an array (slot, lane).


def shortlist_slots(k: int) -> Any:
    """What a kernel makes its shortlists from. Spare slots start full, so two sizes serve."""
    for size in 4, 8:
        if k <= size:
            return (-np.inf,) * (size - k) + (np.inf,) * k
    return aligned((k, LANES), np.float64)


def empty_shortlist(slots: Any) -> Any:
    """A shortlist that has met nothing."""
    raise NotImplementedError("for kernels only")


def insert(shortlist: Any, distances: Any) -> Any:
    """The shortlist after each lane has met one more distance."""
    raise NotImplementedError("for kernels only")


def kth(shortlist: Any) -> Any:
    """Each lane's k-th smallest distance so far."""
    raise NotImplementedError("for kernels only")


@intrinsic
def _broadcast_each(_: Any, slots: Any) -> Any:
    kind = types.UniTuple(Vector(slots.dtype), slots.count)

    def emit(context: Any, builder: Any, _s: Any, values: Any) -> Any:
        scalars = cgutils.unpack_tuple(builder, values[0])
        vectors = [emit_broadcast(builder, one, kind.dtype.count) for one in scalars]
        return context.make_tuple(builder, kind, vectors)

    return kind(slots), emit


@intrinsic
def _insert_in_registers(_: Any, shortlist: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, _s: Any, values: Any) -> Any:
        old = cgutils.unpack_tuple(builder, values[0])
        pushed = [values[1]] + [emit_maximum(builder, x, one, values[1]) for one in old[:-1]]
        new = [emit_minimum(builder, x, *pair) for pair in zip(old, pushed, strict=True)]
        return context.make_tuple(builder, shortlist, new)

    return shortlist(shortlist, x), emit


# Numba compares the signatures of an overload and its implementation, so neither is annotated.


@overload(empty_shortlist)
def _empty_shortlist(slots):  # type: ignore[no-untyped-def]
    def in_memory(slots):  # type: ignore[no-untyped-def]
        for slot in range(len(slots)):
            store(slots, slot * LANES, broadcast(np.inf))
        return slots

    return in_memory if isinstance(slots, types.Array) else lambda slots: _broadcast_each(slots)


@overload(insert)
def _insert(shortlist, distances):  # type: ignore[no-untyped-def]
    def in_memory(shortlist, distances):  # type: ignore[no-untyped-def]
        at = (len(shortlist) - 1) * LANES
        while at and below(distances, load(shortlist, at)):
            pushed = maximum(load(shortlist, at - LANES), distances)
            store(shortlist, at, minimum(load(shortlist, at), pushed))
            at -= LANES
        store(shortlist, at, minimum(load(shortlist, at), distances))
        return shortlist

    if isinstance(shortlist, types.Array):
        return in_memory
    return lambda shortlist, distances: _insert_in_registers(shortlist, distances)


@overload(kth)
def _kth(shortlist):  # type: ignore[no-untyped-def]
    if isinstance(shortlist, types.Array):
        return lambda shortlist: load(shortlist, (len(shortlist) - 1) * LANES)
    return lambda shortlist: shortlist[-1]
