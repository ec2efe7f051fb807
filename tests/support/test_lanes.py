"""Each vector operation against numpy, at every width that a kernel uses. test_compiling.py repeats this."""

import numba
import numpy as np
import pytest

from esdg.support import lanes, machine


def operations(width):
    """Return a function that fills a row of `out` for each operation with a vector result, and returns the others."""

    @numba.njit
    def apply(rows, number, out, wide, short):
        like = lanes.zeros_of(rows, width)
        lanes.prefetch_row(rows, 1, like)
        a, b = lanes.load(rows, 0, like), lanes.load(rows, 1, like)
        greater, unsigned = lanes.exceeds(a, b), lanes.resized(a, lanes.zeros(width))
        results = (
            lanes.plus(a, b),
            lanes.minus(number, b),
            lanes.least(a, b),
            lanes.most(a, b),
            greater,
            lanes.least_unsigned(a, b),
            lanes.most_unsigned(a, b),
            lanes.exceeds_unsigned(a, b),
            lanes.plus_capped(a, number),
            lanes.halved(a),
            lanes.where(greater, number, b),
            lanes.ramp(like),
            lanes.load_at(rows, 1, like),
            lanes.resized(unsigned, like),
        )
        for row, result in enumerate(results):
            lanes.store(out, row, result)
        lanes.store(wide, 0, unsigned)
        lanes.store(wide, 1, lanes.lengthen(lanes.shorten(unsigned)))
        lanes.store(wide, 2, lanes.divided(lanes.least_unsigned(unsigned, 2**20), number))
        lanes.store_at(short, 1, lanes.shorten(unsigned))
        mask = lanes.bits(greater)
        choice = machine.pick(lanes.any_lane(greater), number, -number)
        return mask, machine.count_bits(mask), choice, lanes.odd_difference(a, b)

    return apply


def as_bits(flags):
    return sum(int(flag) << lane for lane, flag in enumerate(flags))


@pytest.mark.parametrize(
    ("width", "kind"),
    [(1, np.int32), (8, np.int32), (16, np.int32), (32, np.int32), (64, np.int32), (32, np.int16), (64, np.int16)],
)
def test_each_operation_agrees_with_numpy(width, kind):
    apply, rng, limits = operations(width), np.random.default_rng(width), np.iinfo(kind)
    unsigned, top = f"u{limits.bits // 8}", 2**limits.bits - 1
    for turn in range(40):
        values = [
            limits.min,
            -1,
            0,
            1,
            limits.max,
            *rng.integers(limits.min, limits.max, 4),
            *rng.integers(0, 30_000, 4),
        ]
        rows, number = rng.choice(values, 2 * width).astype(kind), int(rng.choice([1, 7, 60, 30_000]))
        a, b = rows.reshape(2, width)
        if not turn:
            b[:] = a
        ua, ub = (each.view(unsigned).astype(np.int64) for each in (a, b))
        expected = [
            *(a + b, number - b, np.minimum(a, b), np.maximum(a, b), -1 * (a > b)),
            *(np.minimum(ua, ub), np.maximum(ua, ub), -1 * (ua > ub), np.minimum(ua + number, top), ua // 2),
            *(np.where(a > b, number, b), np.arange(width), rows[1 : width + 1], a),
        ]
        out, wide = np.zeros((len(expected), width), kind), np.zeros((3, width), np.int32)
        short = np.zeros(width + 1, np.int16)
        mask, count, choice, odd = apply(rows, number, out.ravel(), wide.ravel(), short)
        assert out.tolist() == np.array(expected).astype(kind).tolist()
        widened = [ua.astype(np.int32), a.astype(np.int16), np.minimum(ua, 2**20) // number]
        assert wide.tolist() == np.array(widened).tolist()
        assert short.tolist() == [0, *a.astype(np.int16)]
        assert (mask % 2**64, count, odd % 2**64) == (as_bits(a > b), sum(a > b), as_bits((a ^ b) & 1))
        assert choice == (number if any(a > b) else -number)


def test_a_tile_is_transposed():
    rows, square = np.arange(40 * 32, dtype=np.int32).reshape(40, 32), np.zeros((16, 16), np.int32)
    numba.njit(lambda rows, square: lanes.transpose(rows, 3 * 32 + 5, 32, square))(rows.ravel(), square.ravel())
    assert square.tolist() == rows[3:19, 5:21].T.tolist()
