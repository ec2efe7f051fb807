"""Processor and system operations that numba does not offer, for use in compiled code.

Each is a numba intrinsic. Its first parameter is numba's typing context, which callers do not pass. It returns its
signature, and a function that emits its LLVM instructions.
"""

import sys
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


def finest_clock() -> int:
    """Return the id of the clock that times queries. On macOS, CLOCK_MONOTONIC ticks only once a microsecond."""
    return time.CLOCK_MONOTONIC_RAW if sys.platform == "darwin" else time.CLOCK_MONOTONIC


@intrinsic
def nanoseconds(typing: Any) -> Any:
    """Return the time on the `finest_clock`, in nanoseconds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        moment = cgutils.alloca_once(builder, _I64, size=2)
        kind = ir.FunctionType(_I32, [_I32, moment.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(clock_gettime, [_I32(finest_clock()), moment])
        seconds = builder.load(moment)
        rest = builder.load(builder.gep(moment, [_I32(1)]))
        return builder.add(builder.mul(seconds, _I64(10**9)), rest)

    return types.int64(), emit


@intrinsic
def prefetch(typing: Any, array: Any, position: Any) -> Any:
    """Start loading an array's element into the processor's cache. A position out of bounds does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])  # to be read, kept close, and as data
        return context.get_dummy_value()

    return types.void(array, types.uintp), emit


@intrinsic
def pick(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Return the integer `yes` if the condition holds, and else `no`. LLVM is told not to make a branch of it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), emit


@intrinsic
def count_bits(typing: Any, number: Any) -> Any:
    """Return how many bits of a number are set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def usually(typing: Any, condition: Any) -> Any:
    """Return a condition, and tell LLVM that it nearly always holds, so that the usual path runs without a jump."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bit = ir.IntType(1)
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit, bit]))
        return builder.call(expect, [args[0], bit(1)])

    return types.boolean(types.boolean), emit


@intrinsic
def stay_rolled(typing: Any) -> Any:
    """Keep LLVM from unrolling the enclosing loop. Unrolling a short loop only adds branches to mispredict."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def store_atomically(typing: Any, cell: Any, value: Any) -> Any:
    """Set cell[0] to a value, atomically, for other threads to see. LLVM might drop a plain store."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(cell)(context, builder, args[0]).data
        builder.store_atomic(args[1], data, "monotonic", 8)
        return context.get_dummy_value()

    return types.void(cell, types.int64), emit


@intrinsic
def call_c(typing: Any, function: Any, data: Any, query: Any, answer: Any) -> Any:
    """Call a query function of include/esdg.h. `function` and `data` are addresses, and `query` is a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = context.make_array(answer)(context, builder, args[3]).data
        arguments = [builder.inttoptr(args[1], cgutils.voidptr_t), *cgutils.unpack_tuple(builder, args[2]), row]
        kind = ir.FunctionType(_I64, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), arguments)

    return types.int64(types.int64, types.int64, query, answer), emit


@intrinsic
def claim(typing: Any, counter: Any) -> Any:
    """Add one to counter[0], atomically among threads, and return its value before that."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", data, _I64(1), "monotonic")

    return types.int64(counter), emit
