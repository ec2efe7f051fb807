"""Processor and system operations that numba does not offer."""

import sys
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def finest_clock() -> int:
    """Return the id of the clock that times queries. On macOS, CLOCK_MONOTONIC ticks only once a microsecond."""
    return time.CLOCK_MONOTONIC_RAW if sys.platform == "darwin" else time.CLOCK_MONOTONIC


@intrinsic
def nanoseconds(typing: Any) -> Any:
    """nanoseconds(): read the `finest_clock`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        moment = cgutils.alloca_once(builder, _I64, size=2)
        kind = ir.FunctionType(_I32, [_I32, moment.type])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "clock_gettime"),
            [_I32(finest_clock()), moment],
        )
        seconds, rest = builder.load(moment), builder.load(builder.gep(moment, [_I32(1)]))
        return builder.add(builder.mul(seconds, _I64(10**9)), rest)

    return types.int64(), emit


@intrinsic
def prefetch(typing: Any, array: Any, position: Any) -> Any:
    """prefetch(array, position): start loading an element into the cache. Harmless out of bounds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.void(array, types.uintp), emit


@intrinsic
def pick(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """pick(condition, yes, no): choose between two integers without a branch, which LLVM would often prefer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), emit


@intrinsic
def ones(typing: Any, number: Any) -> Any:
    """ones(number): how many of its bits are set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def stay_rolled(typing: Any) -> Any:
    """stay_rolled(): keep LLVM from unrolling a loop. For a short one, that only adds branches to mispredict."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def announce(typing: Any, board: Any, value: Any) -> Any:
    """announce(board, value): set board[0] for other threads to see. LLVM may drop a plain store."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[1], context.make_array(board)(context, builder, args[0]).data, "monotonic", 8)
        return context.get_dummy_value()

    return types.void(board, types.int64), emit


@intrinsic
def call_c(typing: Any, function: Any, data: Any, query: Any, answer: Any) -> Any:
    """call_c(function, data, query, answer): call a function of include/esdg.h by its address. `query` is a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = context.make_array(answer)(context, builder, args[3]).data
        arguments = [builder.inttoptr(args[1], cgutils.voidptr_t), *cgutils.unpack_tuple(builder, args[2]), row]
        kind = ir.FunctionType(_I64, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), arguments)

    return types.int64(types.int64, types.int64, query, answer), emit


@intrinsic
def claim(typing: Any, counter: Any) -> Any:
    """claim(counter): add one to counter[0], atomically among threads, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", data, _I64(1), "monotonic")

    return types.int64(counter), emit
