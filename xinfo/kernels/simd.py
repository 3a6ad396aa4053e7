"""Explicit 64-byte vectors for Numba, in target-independent LLVM IR.

LLVM splits each vector into whatever the CPU has: one AVX-512, two AVX2 or four NEON registers.
Like vectors support ``+``, ``-`` and ``*``; integer ones also ``&``, ``|``, ``^`` and ``<<``.
Offsets are flat positions in C-contiguous arrays. They are checked only under
``NUMBA_BOUNDSCHECK=1``, like Numba's own indices.

Each intrinsic receives Numba types, and returns its signature and a function that emits its code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from xinfo.core.arrays import Array

VECTOR_BYTES = 64

# Kernels call an intrinsic without its first argument, which Numba's annotations do not allow.
intrinsic: Any = extending.intrinsic


class Vector(types.Type):
    """The Numba type of ``count`` lanes of ``dtype``; by default as many as fill 64 bytes."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or 8 * VECTOR_BYTES // dtype.bitwidth
        self.real = isinstance(dtype, types.Float)
        super().__init__(f"Vector({dtype}, {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def emit_address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, count: int) -> Any:
    """A pointer to ``count`` elements of an array, from a flat offset."""
    if kind.layout != "C":
        raise TypeError(f"Vector access needs a C-contiguous array, not {kind}.")
    fields = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in offset, builder.add(offset, offset.type(count - 1)):
            cgutils.do_boundscheck(context, builder, end, fields.nitems)
    pointer = builder.gep(fields.data, [offset])
    return builder.bitcast(pointer, context.get_value_type(Vector(kind.dtype, count)).as_pointer())


def emit_call(builder: Any, name: str, kind: Vector, returns: Any, *arguments: Any) -> Any:
    """Call one of LLVM's generic vector intrinsics."""
    suffix = f"v{kind.count}{'f' if kind.real else 'i'}{kind.dtype.bitwidth}"
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def emit_less(builder: Any, kind: Vector, x: Any, y: Any) -> Any:
    if kind.real:
        return builder.fcmp_ordered("<", x, y)
    return (builder.icmp_signed if kind.dtype.signed else builder.icmp_unsigned)("<", x, y)


def emit_minimum(builder: Any, kind: Vector, x: Any, y: Any) -> Any:
    return builder.select(emit_less(builder, kind, x, y), x, y)


def emit_maximum(builder: Any, kind: Vector, x: Any, y: Any) -> Any:
    return builder.select(emit_less(builder, kind, y, x), x, y)


def emit_broadcast(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.VectorType(scalar.type, count)(None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)(None))


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The vector that starts at ``array.flat[offset]``."""
    kind = Vector(array.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = emit_address(context, builder, array, values[0], values[1], kind.count)
        return builder.load(address, align=1)

    return kind(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, x: Any) -> Any:
    """Write a vector from ``array.flat[offset]`` on."""
    if x.dtype != array.dtype:
        return None

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = emit_address(context, builder, array, values[0], values[1], x.count)
        builder.store(values[2], address, align=1)

    return types.void(array, types.intp, x), emit


@intrinsic
def splat(_: Any, array: Any, offset: Any) -> Any:
    """``array.flat[offset]`` in every lane."""
    kind = Vector(array.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = emit_address(context, builder, array, values[0], values[1], 1)
        element = builder.bitcast(address, context.get_value_type(array.dtype).as_pointer())
        return emit_broadcast(builder, builder.load(element), kind.count)

    return kind(array, types.intp), emit


@intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    """A number in every lane."""
    kind = Vector(types.unliteral(scalar))
    return kind(kind.dtype), lambda _c, builder, _s, v: emit_broadcast(builder, v[0], kind.count)


@intrinsic
def zeros(_: Any, x: Any) -> Any:
    """Integer zeros, one for each lane of x; of x's own type if that is an integer."""
    kind = Vector(types.Integer.from_bitwidth(x.dtype.bitwidth), x.count) if x.real else x
    return kind(x), lambda context, *_: context.get_value_type(kind)(None)


@intrinsic
def lane(_: Any, x: Any, index: Any) -> Any:
    """One element of a vector."""
    return x.dtype(x, types.intp), lambda _c, builder, _s, v: builder.extract_element(*v)


@intrinsic
def minimum(_: Any, x: Any, y: Any) -> Any:
    return x(x, x), lambda _c, builder, _s, v: emit_minimum(builder, x, *v)


@intrinsic
def maximum(_: Any, x: Any, y: Any) -> Any:
    return x(x, x), lambda _c, builder, _s, v: emit_maximum(builder, x, *v)


@intrinsic
def below(_: Any, x: Any, y: Any) -> Any:
    """An integer whose bit n is set where x < y in lane n."""

    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        bits = builder.bitcast(emit_less(builder, x, *values), ir.IntType(x.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(x, x), emit


@intrinsic
def popcount(_: Any, x: Any) -> Any:
    """The number of set bits in each lane."""
    return x(x), lambda _c, builder, _s, v: emit_call(builder, "ctpop", x, v[0].type, v[0])


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of a vector's integer lanes."""

    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return emit_call(builder, "vector.reduce.add", x, values[0].type.element, values[0])

    return x.dtype(x), emit


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """The number of set bits in one integer."""
    return word(word), lambda _c, builder, _s, v: builder.ctpop(v[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a non-zero integer."""
    return word(word), lambda _c, builder, _s, v: builder.cttz(v[0], ir.IntType(1)(1))


@intrinsic
def _shift_left(_: Any, x: Any, places: Any) -> Any:
    def emit(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.shl(values[0], emit_broadcast(builder, values[1], x.count))

    return x(x, x.dtype), emit


def _overload_for_vectors(symbols: tuple[Callable[..., Any], ...], implementation: Any) -> None:
    def choose(x, y):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda x, y: implementation(x, y)) if isinstance(x, Vector) else None

    for symbol in symbols:
        overload(symbol)(choose)


def _lanewise(integer: str, real: str = "") -> Any:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        name = real if x.real else integer
        return x(x, x), lambda _c, builder, _s, v: getattr(builder, name)(*v)

    return apply


_overload_for_vectors((operator.add, operator.iadd), _lanewise("add", "fadd"))
_overload_for_vectors((operator.sub, operator.isub), _lanewise("sub", "fsub"))
_overload_for_vectors((operator.mul, operator.imul), _lanewise("mul", "fmul"))
_overload_for_vectors((operator.and_, operator.iand), _lanewise("and_"))
_overload_for_vectors((operator.or_, operator.ior), _lanewise("or_"))
_overload_for_vectors((operator.xor, operator.ixor), _lanewise("xor"))
_overload_for_vectors((operator.lshift,), _shift_left)


def aligned(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """Zeros on a 64-byte boundary: NumPy promises only 16, and a split load costs two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)
