"""Vectors of integers for numba, a query to a lane. They are signed, except where a function says otherwise.

They are plain LLVM vectors, which lower to AVX-512, AVX2, SSE or NEON, and to scalar code when one
lane wide. A function that takes a vector is compiled once for each width, so `like`, any vector,
tells it how wide its rows are. Rows lie end to end in a flat array.
Lanes have 32 bits, or 16 in a short vector, of which twice as many fit in a register or a cache.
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
TILE = 16
LANES = 32
"""The width of the sweeps."""
FAR = 2**30
"""More than any answer, yet small enough to add a time to."""


class _Lanes(types.Type):
    def __init__(self, width: int, element: Any = types.int32) -> None:
        self.width, self.element = width, element
        super().__init__(f"Lanes({width}, {element})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.element.bitwidth), self.width)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _vector(context: Any, builder: Any, value: Any, kind: Any, like: _Lanes) -> Any:
    """Return a vector as it is, and an integer repeated in every lane."""
    if isinstance(kind, _Lanes):
        return value
    first = builder.insert_element(like.llvm(None), context.cast(builder, value, kind, like.element), _I32(0))
    return builder.shuffle_vector(first, first, _Lanes(like.width).llvm(None))


def _address(context: Any, builder: Any, kind: Any, array: Any, position: Any, like: _Lanes) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(start, like.llvm.as_pointer())


@intrinsic(prefer_literal=True)
def zeros(typing: Any, width: Any) -> Any:
    """zeros(WIDTH): a vector of a constant width."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    lanes = _Lanes(width.literal_value)
    return lanes(width), lambda *_: lanes.llvm(None)


@intrinsic(prefer_literal=True)
def zeros_of(typing: Any, array: Any, width: Any) -> Any:
    """zeros_of(array, WIDTH): a vector of a constant width, whose lanes are as long as the array's elements."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    lanes = _Lanes(width.literal_value, types.Integer.from_bitwidth(array.dtype.bitwidth))
    return lanes(array, width), lambda *_: lanes.llvm(None)


@intrinsic
def resized(typing: Any, vector: Any, like: Any) -> Any:
    """resized(vector, like): unsigned values in longer or shorter lanes."""
    cast = "zext" if like.element.bitwidth > vector.element.bitwidth else "trunc"
    return like(vector, like), lambda _, builder, __, args: getattr(builder, cast)(args[0], like.llvm)


@intrinsic
def top_of(typing: Any, like: Any) -> Any:
    """top_of(like): the greatest unsigned number that a lane holds."""
    return types.int64(like), lambda context, *_: context.get_constant(types.int64, 2**like.element.bitwidth - 1)


@intrinsic
def shorten(typing: Any, vector: Any) -> Any:
    """shorten(vector): the low 16 bits of each lane."""
    short = _Lanes(vector.width, types.int16)
    return short(vector), lambda _, builder, __, args: builder.trunc(args[0], short.llvm)


@intrinsic
def lengthen(typing: Any, short: Any) -> Any:
    """lengthen(short): the same values in 32 bits."""
    long = _Lanes(short.width)
    return long(short), lambda _, builder, __, args: builder.sext(args[0], long.llvm)


@intrinsic
def halved(typing: Any, vector: Any) -> Any:
    """halved(vector): each unsigned lane divided by two, and rounded down."""
    return vector(vector), lambda _, builder, __, args: builder.lshr(args[0], vector.llvm([1] * vector.width))


@intrinsic
def divided(typing: Any, vector: Any, divisor: Any) -> Any:
    """divided(vector, divisor): rounded down, for lanes from 0 to 2**20. Floats are exact there, and have vectors."""
    floats = ir.VectorType(ir.FloatType(), vector.width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above, below = (_vector(context, builder, *pair, vector) for pair in zip(args, signature.args, strict=True))
        share = builder.fdiv(floats([1.0] * vector.width), builder.sitofp(below, floats))
        middle = builder.fadd(builder.sitofp(above, floats), floats([0.5] * vector.width))
        return builder.fptosi(builder.fmul(middle, share), vector.llvm)

    return vector(vector, types.int64), emit


@intrinsic
def width_of(typing: Any, like: Any) -> Any:
    """width_of(like): the number of lanes."""
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, like.width)


@intrinsic
def ramp(typing: Any, like: Any) -> Any:
    """ramp(like): 0, 1, 2 and so on."""
    return like(like), lambda *_: like.llvm(list(range(like.width)))


@intrinsic
def load_at(typing: Any, array: Any, position: Any, like: Any) -> Any:
    """load_at(array, position, like): the elements from a position on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], like), align=1)

    return like(array, types.uintp, like), emit


@intrinsic
def store_at(typing: Any, array: Any, position: Any, vector: Any) -> Any:
    """store_at(array, position, vector): overwrite the elements from a position on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector), align=1)
        return context.get_dummy_value()

    return types.void(array, types.uintp, vector), emit


@inner
def load(rows: Times, row: int, like: Vector) -> Vector:
    return load_at(rows, int64(row) * width_of(like), like)


@inner
def store(rows: Times, row: int, vector: Vector) -> None:
    store_at(rows, int64(row) * width_of(vector), vector)


@inner
def prefetch_row(rows: Times, row: int, like: Vector) -> None:
    for lane in range(0, width_of(like), PER_LINE if top_of(like) >> 16 else 2 * PER_LINE):
        prefetch(rows, int64(row) * width_of(like) + lane)


def _binary(name: str, operation: Callable[[Any, Any, Any], Any]) -> Any:
    """Return a lane-by-lane function of two vectors, of which one may be an integer."""

    def function(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pairs = zip(args, signature.args, strict=True)
            return operation(builder, *(_vector(context, builder, *pair, lanes) for pair in pairs))

        return lanes(left, right), emit

    function.__name__ = function.__qualname__ = name
    return intrinsic(function)


plus = _binary("plus", lambda builder, a, b: builder.add(a, b))
minus = _binary("minus", lambda builder, a, b: builder.sub(a, b))
least = _binary("least", lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
least_unsigned = _binary("least_unsigned", lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b))
most = _binary("most", lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
exceeds = _binary("exceeds", lambda builder, a, b: builder.sext(builder.icmp_signed(">", a, b), a.type))
"""exceeds(a, b): all bits set in the lanes where a > b, and 0 in the others."""
most_unsigned = _binary("most_unsigned", lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b))
exceeds_unsigned = _binary(
    "exceeds_unsigned", lambda builder, a, b: builder.sext(builder.icmp_unsigned(">", a, b), a.type)
)


@inner
def plus_capped(vector: Vector, number: int) -> Vector:
    """Add to unsigned lanes, which stop at their top. LLVM makes one instruction of it."""
    total = plus(vector, min(number, top_of(vector)))
    return where(exceeds_unsigned(vector, total), -1, total)


@intrinsic
def where(typing: Any, test: Any, yes: Any, no: Any) -> Any:
    """where(test, yes, no): choose lane by lane, by the result of `exceeds`. Either choice may be an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choices = (_vector(context, builder, *pair, test) for pair in zip(args[1:], (yes, no), strict=True))
        return builder.select(builder.icmp_signed("<", args[0], test.llvm(None)), *choices)

    return test(test, yes, no), emit


def _packed(builder: Any, test: Any, value: Any) -> Any:
    """Emit the result of `exceeds` as an integer with a bit for each lane."""
    return builder.bitcast(builder.icmp_signed("<", value, test.llvm(None)), ir.IntType(test.width))


@intrinsic
def bits(typing: Any, test: Any) -> Any:
    """bits(test): the result of `exceeds` as an integer, with lane 0 in its lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(_packed(builder, test, args[0]), ir.IntType(64))

    return types.int64(test), emit


@intrinsic
def any_lane(typing: Any, test: Any) -> Any:
    """any_lane(test): whether the result of `exceeds` holds in some lane. Unlike `bits`, it takes any width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = _packed(builder, test, args[0])
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(test), emit


@intrinsic
def odd_difference(typing: Any, one: Any, other: Any) -> Any:
    """odd_difference(one, other): like `bits`, for the lanes in which one is odd and the other even."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        odd = builder.trunc(builder.xor(*args), ir.VectorType(ir.IntType(1), one.width))
        return builder.zext(builder.bitcast(odd, ir.IntType(one.width)), ir.IntType(64))

    return types.int64(one, other), emit


@intrinsic
def transpose(typing: Any, rows: Any, position: Any, stride: Any, square: Any) -> Any:
    """transpose(rows, position, stride, square): write the columns of a TILE by TILE part as the rows of `square`."""
    line, half = _Lanes(TILE), TILE // 2
    weaves = [line.llvm([start + at // 2 + at % 2 * TILE for at in range(TILE)]) for start in (0, half)]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        step = args[2].type
        starts = [builder.add(args[1], builder.mul(args[2], step(row))) for row in range(TILE)]
        lines = [builder.load(_address(context, builder, rows, args[0], at, line), align=4) for at in starts]
        for _ in range(half.bit_length()):
            lines = [builder.shuffle_vector(lines[at], lines[at + half], way) for at in range(half) for way in weaves]
        for row, vector in enumerate(lines):
            builder.store(vector, _address(context, builder, square, args[3], step(row * TILE), line), align=4)
        return context.get_dummy_value()

    return types.void(rows, types.uintp, types.uintp, square), emit


@compiled
def new_rows(count: int, like: Vector) -> Times:
    """Return room for rows, uninitialised and aligned to a cache line."""
    room = np.empty(count * width_of(like) + PER_LINE, np.int32)
    return room[(-int64(room.ctypes.data) & 63) >> 2 :]
