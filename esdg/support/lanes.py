"""SIMD vectors of integers for compiled code, with which a kernel answers one query in each lane.

They are plain LLVM vectors, which become AVX-512, AVX2, SSE or NEON instructions, and scalar code when one lane wide.
A lane has 32 bits, or 16 in a short vector, so that twice as many fit into a register or a cache. Lanes are signed,
except where a function says otherwise. A mask is a vector in whose lanes either all bits are set, or none.

In memory, vectors lie end to end as the rows of a flat array. A function that takes a vector is compiled once for each
width. So a parameter named `like` is any vector of the wanted width and lane size: only its type is used.

Most functions here are numba intrinsics. Their first parameter is numba's typing context, which callers do not pass.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import int64, types
from numba.extending import intrinsic, models, register_model

from esdg.support.arrays import Times
from esdg.support.jit import compiled, inner
from esdg.support.machine import prefetch

Vector = Any
_I32 = ir.IntType(32)
PER_LINE = 16
"""How many 32-bit lanes fit into a cache line."""
TILE = 16
"""The side of the square that `transpose` works on."""
LANES = 32
"""How many queries the contracted sweeps answer at once."""
FAR = 2**30
"""This stands for infinity in a lane: it is more than any answer, yet small enough to add a time to."""


class _Lanes(types.Type):
    """The numba type of a vector."""

    def __init__(self, width: int, element: Any = types.int32) -> None:
        self.width = width
        self.element = element
        super().__init__(f"Lanes({width}, {element})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.element.bitwidth), self.width)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """This tells numba to hold a vector as a single LLVM value."""

    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _vector(context: Any, builder: Any, value: Any, kind: Any, like: _Lanes) -> Any:
    """Emit an operand as a vector. An integer is repeated in every lane."""
    if isinstance(kind, _Lanes):
        return value
    first = builder.insert_element(like.llvm(None), context.cast(builder, value, kind, like.element), _I32(0))
    return builder.shuffle_vector(first, first, _Lanes(like.width).llvm(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, position: Any, like: _Lanes) -> Any:
    """Emit the address of an array's element, as a pointer to a vector."""
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(start, like.llvm.as_pointer())


@intrinsic(prefer_literal=True)
def zeros(typing: Any, width: Any) -> Any:
    """Return a vector of zeros, with lanes of 32 bits. The width must be a constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    lanes = _Lanes(width.literal_value)
    return lanes(width), lambda *_: lanes.llvm(None)


@intrinsic(prefer_literal=True)
def zeros_of(typing: Any, array: Any, width: Any) -> Any:
    """Return a vector of zeros, with lanes of as many bits as the array's elements. The width must be a constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    lanes = _Lanes(width.literal_value, types.Integer.from_bitwidth(array.dtype.bitwidth))
    return lanes(array, width), lambda *_: lanes.llvm(None)


@intrinsic
def resized(typing: Any, vector: Any, like: Any) -> Any:
    """Return the unsigned values of a vector in lanes of as many bits as those of `like`."""
    cast = "zext" if like.element.bitwidth > vector.element.bitwidth else "trunc"
    return like(vector, like), lambda _, builder, __, args: getattr(builder, cast)(args[0], like.llvm)


@intrinsic
def top_of(typing: Any, like: Any) -> Any:
    """Return the greatest unsigned number that a lane can hold."""
    return types.int64(like), lambda context, *_: context.get_constant(types.int64, 2**like.element.bitwidth - 1)


@intrinsic
def shorten(typing: Any, vector: Any) -> Any:
    """Return a short vector of the low 16 bits of each lane."""
    short = _Lanes(vector.width, types.int16)
    return short(vector), lambda _, builder, __, args: builder.trunc(args[0], short.llvm)


@intrinsic
def lengthen(typing: Any, short: Any) -> Any:
    """Return the values of a short vector in lanes of 32 bits."""
    long = _Lanes(short.width)
    return long(short), lambda _, builder, __, args: builder.sext(args[0], long.llvm)


@intrinsic
def halved(typing: Any, vector: Any) -> Any:
    """Return each unsigned lane divided by two, and rounded down."""
    return vector(vector), lambda _, builder, __, args: builder.lshr(args[0], vector.llvm([1] * vector.width))


@intrinsic
def divided(typing: Any, vector: Any, divisor: Any) -> Any:
    """Return each lane divided by an integer, and rounded down. Lanes must lie between 0 and 2**20.

    Processors divide vectors only as floats, which give the exact quotient in that range.
    """
    floats = ir.VectorType(ir.FloatType(), vector.width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        divisors = _vector(context, builder, args[1], signature.args[1], vector)
        reciprocal = builder.fdiv(floats([1.0] * vector.width), builder.sitofp(divisors, floats))
        # Adding a half keeps rounding errors from carrying an exact quotient below its integer.
        dividend = builder.fadd(builder.sitofp(args[0], floats), floats([0.5] * vector.width))
        return builder.fptosi(builder.fmul(dividend, reciprocal), vector.llvm)

    return vector(vector, types.int64), emit


@intrinsic
def width_of(typing: Any, like: Any) -> Any:
    """Return the number of lanes of a vector."""
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, like.width)


@intrinsic
def ramp(typing: Any, like: Any) -> Any:
    """Return the vector 0, 1, 2 and so on."""
    return like(like), lambda *_: like.llvm(list(range(like.width)))


@intrinsic
def load_at(typing: Any, array: Any, position: Any, like: Any) -> Any:
    """Return a vector of the array's elements from a position on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], like), align=1)

    return like(array, types.uintp, like), emit


@intrinsic
def store_at(typing: Any, array: Any, position: Any, vector: Any) -> Any:
    """Overwrite the array's elements from a position on with a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector), align=1)
        return context.get_dummy_value()

    return types.void(array, types.uintp, vector), emit


@inner
def load(rows: Times, row: int, like: Vector) -> Vector:
    """Return one row of a flat array of vectors."""
    return load_at(rows, int64(row) * width_of(like), like)


@inner
def store(rows: Times, row: int, vector: Vector) -> None:
    """Overwrite one row of a flat array of vectors."""
    store_at(rows, int64(row) * width_of(vector), vector)


@inner
def prefetch_row(rows: Times, row: int, like: Vector) -> None:
    """Start loading one row of a flat array of vectors into the processor's cache."""
    lanes_per_line = PER_LINE if top_of(like) >> 16 else 2 * PER_LINE
    for lane in range(0, width_of(like), lanes_per_line):
        prefetch(rows, int64(row) * width_of(like) + lane)


def _binary(name: str, operation: Callable[[Any, Any, Any], Any]) -> Any:
    """Return a lane-by-lane function of two vectors, of which one may be an integer."""

    def function(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            one = _vector(context, builder, args[0], signature.args[0], lanes)
            other = _vector(context, builder, args[1], signature.args[1], lanes)
            return operation(builder, one, other)

        return lanes(left, right), emit

    function.__name__ = function.__qualname__ = name
    return intrinsic(function)


plus = _binary("plus", lambda builder, a, b: builder.add(a, b))
minus = _binary("minus", lambda builder, a, b: builder.sub(a, b))
multiplied = _binary("multiplied", lambda builder, a, b: builder.mul(a, b))
bitwise_or = _binary("bitwise_or", lambda builder, a, b: builder.or_(a, b))
least = _binary("least", lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
least_unsigned = _binary("least_unsigned", lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b))
most = _binary("most", lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
exceeds = _binary("exceeds", lambda builder, a, b: builder.sext(builder.icmp_signed(">", a, b), a.type))
"""`exceeds(a, b)` returns the mask of the lanes in which a > b."""
most_unsigned = _binary("most_unsigned", lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b))
exceeds_unsigned = _binary(
    "exceeds_unsigned", lambda builder, a, b: builder.sext(builder.icmp_unsigned(">", a, b), a.type)
)


@inner
def plus_capped(vector: Vector, number: int) -> Vector:
    """Add a number to unsigned lanes, saturating at their greatest value. LLVM makes one instruction of this."""
    total = plus(vector, min(number, top_of(vector)))
    return where(exceeds_unsigned(vector, total), -1, total)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Return `yes` in the lanes that the mask has set, and `no` in the others. Either may be an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_set = builder.icmp_signed("<", args[0], mask.llvm(None))
        if_set = _vector(context, builder, args[1], yes, mask)
        if_clear = _vector(context, builder, args[2], no, mask)
        return builder.select(is_set, if_set, if_clear)

    return mask(mask, yes, no), emit


def _packed(builder: Any, mask: Any, value: Any) -> Any:
    """Emit a mask as an integer with a bit for each lane."""
    return builder.bitcast(builder.icmp_signed("<", value, mask.llvm(None)), ir.IntType(mask.width))


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """Return a mask of up to 64 lanes as an integer, with lane 0 in its lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(_packed(builder, mask, args[0]), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Return whether a mask, of any width, has some lane set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = _packed(builder, mask, args[0])
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), emit


@intrinsic
def odd_difference(typing: Any, one: Any, other: Any) -> Any:
    """Return an integer with a bit set for each lane in which one vector is odd and the other even."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        odd = builder.trunc(builder.xor(*args), ir.VectorType(ir.IntType(1), one.width))
        return builder.zext(builder.bitcast(odd, ir.IntType(one.width)), ir.IntType(64))

    return types.int64(one, other), emit


@intrinsic
def transpose(typing: Any, rows: Any, position: Any, stride: Any, square: Any) -> Any:
    """Write the columns of a TILE by TILE part of `rows` as the rows of `square`.

    The part starts at `position`, and its rows lie `stride` elements apart.
    """
    line = _Lanes(TILE)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        constant = args[2].type
        starts = [builder.add(args[1], builder.mul(args[2], constant(row))) for row in range(TILE)]
        lines = [builder.load(_address(context, builder, rows, args[0], at, line), align=4) for at in starts]
        # In every block of four squares, the two off the diagonal change places. Doing so for squares of every size
        # transposes the tile, with few of the shuffles across a register's halves that are slow under AVX2.
        for side in (1 << bit for bit in range(TILE.bit_length() - 1)):
            upper = line.llvm([TILE + at - side if at & side else at for at in range(TILE)])
            lower = line.llvm([TILE + at if at & side else at + side for at in range(TILE)])
            lines = [
                builder.shuffle_vector(lines[row & ~side], lines[row | side], lower if row & side else upper)
                for row in range(TILE)
            ]
        for row, vector in enumerate(lines):
            builder.store(vector, _address(context, builder, square, args[3], constant(row * TILE), line), align=4)
        return context.get_dummy_value()

    return types.void(rows, types.uintp, types.uintp, square), emit


@compiled
def new_rows(count: int, width: int) -> Times:
    """Return an uninitialised flat array for `count` vectors of `width` lanes, aligned to a cache line."""
    padded = np.empty(count * width + PER_LINE, np.int32)
    bytes_to_skip = -int64(padded.ctypes.data) & 63
    return padded[bytes_to_skip >> 2 :]
