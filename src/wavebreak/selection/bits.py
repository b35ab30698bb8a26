"""Operations on 64 people at a time, one bit each. Only kernels call these."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wavebreak.selection.compiled import inlined
from wavebreak.selection.trait import Array

ONE = np.uint64(1)
ZERO = np.uint64(0)


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_one(_: Any, word: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), generate


@intrinsic
def _compare_64(_: Any, codes: Any, first: Any, low: Any, high: Any) -> Any:
    """One vector comparison. LLVM does not find it in a loop that shifts bits into a word."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, first, low, high = args
        lane = ir.IntType(codes.dtype.bitwidth)
        vector = ir.VectorType(lane, 64)
        data = context.make_array(signature.args[0])(context, builder, array).data
        values = builder.load(
            builder.bitcast(builder.gep(data, [first]), vector.as_pointer()), align=1
        )

        def repeated(value: Any) -> Any:
            index = ir.IntType(32)
            single = builder.insert_element(
                vector(ir.Undefined), builder.trunc(value, lane), index(0)
            )
            return builder.shuffle_vector(single, single, ir.VectorType(index, 64)(None))

        offsets = builder.sub(values, repeated(low))
        inside = builder.icmp_unsigned("<=", offsets, repeated(builder.sub(high, low)))
        return builder.bitcast(inside, ir.IntType(64))

    return types.uint64(codes, types.int64, types.int64, types.int64), generate


@inlined
def word_in_range(codes: Array, word: int, low: int, high: int) -> Any:
    """The bits of those in one word whose code is from `low` to `high`, which is not empty."""
    first = word * 64
    if first + 64 <= len(codes):
        return _compare_64(codes, first, low, high)
    bits = ZERO
    for person in range(first, len(codes)):
        if low <= codes[person] <= high:
            bits |= bit(person)
    return bits


@inlined
def nonzero_words(words: Array, block: int) -> Any:
    """A bit for each of 64 words that holds anyone."""
    if block * 64 + 64 <= len(words):
        return ~_compare_64(words, block * 64, 0, 0)
    bits = ZERO
    for word in range(block * 64, len(words)):
        bits |= bit(word) * np.uint64(words[word] != ZERO)
    return bits


@inlined
def bit(person: Any) -> Any:
    return ONE << (np.uint64(person) & np.uint64(63))


@inlined
def word_of(person: Any) -> Any:
    return np.uint64(person) >> np.uint64(6)


@inlined
def has(words: Array, person: Any) -> Any:
    return words[word_of(person)] & bit(person) != ZERO


@inlined
def put(words: Array, person: Any) -> None:
    words[word_of(person)] |= bit(person)


@inlined
def take_out(words: Array, person: Any) -> None:
    words[word_of(person)] &= ~bit(person)


@inlined
def copy_of(person: Any, stride: int) -> Any:
    """`person // stride`, by a multiplication. It is exact for all ids of 32 bits."""
    return np.int64((np.int64(person) + 0.5) * (1.0 / stride))
