"""Generating matrices of the extensible sequence, from their recurrence."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

import numpy as np

from .._gf cimport Ring
from .._base._words cimport ctz, draw, from_digits, mulhi, pop_digit, to_digits, u8, u32, u64

cdef enum:
    TRIES = 128
    MARKS = 1 << 22  # values are marked as taken modulo this; a false mark only costs a try


def pseudo_random_multipliers(Ring ring, u64[:, ::1] out):
    """Fill in the initial columns of each coordinate: pseudo-random digits, then a 1."""
    cdef Py_ssize_t i, k
    cdef u64 bound
    for i in range(out.shape[0]):
        bound = 1
        for k in range(out.shape[1]):
            out[i, k] = mulhi(draw(draw(0, i), k + 1), bound) * ring.q + 1
            bound *= ring.q


cdef u64 first_row(Ring ring, u64 pole, int e, u32* row, int length) noexcept:
    """Digits 1 to `length` of a first row, as an integer with the last lowest.

    row[:e] is given, and the recurrence of `expand` gives the rest.
    """
    cdef u32 minus[64]
    cdef u64 value = 0
    cdef int k, t
    for t in range(e if length >= e else 0):
        minus[t] = ring.digit_neg(<u32>pop_digit(ring.radix, &pole))
    for k in range(1, length + 1):
        if k >= e:
            row[k] = 0
            for t in range(e):
                row[k] = ring.digit_fma(minus[t], row[k - e + t], row[k])
        value = value * ring.q + row[k]
    return value


def spread_first_rows(Ring ring, const u64[::1] poles, const u8[::1] degrees, u64[:, ::1] initial,
                      Py_ssize_t fixed):
    """Redraw the first rows of the coordinates from `fixed` on, so that they differ early.

    Two coordinates share their leading digit on q^m points if their first rows agree in m
    columns. Every first row starts with 1. With i rows so far, `depth` is the least number
    of further digits that leaves a tenth of its q^depth values free, and the next row is
    drawn until it has a free one. A pole of low degree leaves few rows to draw from; failing
    a free value, one that is free with one more digit will do.
    """
    cdef u32 row[64]
    cdef u64 place[64]
    cdef u64[::1] rows = np.empty(poles.shape[0], np.uint64)  # `length` digits of each
    cdef u64 key, value, unit, q = ring.q
    cdef Py_ssize_t i, j
    cdef int attempt, chosen, e, k, depth = -1, length = 1
    cdef u8[::1] taken, taken_deeper
    place[0] = 1
    for k in range(1, 64):
        place[k] = place[k - 1] * q  # wraps only far past those that are used
    while 9 * place[length - 1] < 10 * <u64>poles.shape[0]:
        length += 1
    for i in range(poles.shape[0]):
        PyErr_CheckSignals()
        e = degrees[i]
        for k in range(e):
            row[k] = <u32>(initial[i, k] // place[k])
        if i >= fixed and e > 1:
            if depth < 0 or 9 * place[depth] < 10 * <u64>(i + 1):
                depth = 0
                while 9 * place[depth] < 10 * <u64>(i + 1):
                    depth += 1
                unit = place[length - depth - 1]
                taken, taken_deeper = np.zeros((2, min(place[depth + 1], <u64>MARKS)), np.uint8)
                for j in range(i):
                    taken[rows[j] // unit // q % MARKS] = taken_deeper[rows[j] // unit % MARKS] = 1
            chosen = 0
            for attempt in range(TRIES + 1):  # the last draws the chosen row again
                key = draw(draw(1, i), chosen if attempt == TRIES else attempt)
                for k in range(1, e):
                    row[k] = <u32>mulhi(draw(key, k), q)
                value = first_row(ring, poles[i], e, row, depth + 1)
                if not taken[value // q % MARKS]:
                    break
                if not taken_deeper[value % MARKS]:
                    chosen = attempt
            taken[value // q % MARKS] = taken_deeper[value % MARKS] = 1
            for k in range(1, e):
                initial[i, k] = row[k] * place[k] + initial[i, k] % place[k]
        rows[i] = first_row(ring, poles[i], e, row, length)


def expand(Ring ring, const u64[::1] poles, const u8[::1] degrees, const u64[:, ::1] initial,
           int m, int digits):
    """The first m columns, of `digits` digits, of the matrices with the rows w_r / P^j.

    P = poles[i] has the degree e = degrees[i], and initial[i, k] holds the k + 1 digits
    of column k < e, which fix the w_r. Row j + e times P is row j, so column k + e is
    column k moved down e rows, less the sum of P_t times column k + t.
    """
    columns = np.empty((m, poles.shape[0]), np.uint64)
    cdef u64[:, ::1] out = columns
    cdef u64 word[64]
    cdef u32 column[40][40]  # row 0 last
    cdef u32 minus[64]
    cdef u64 x
    cdef Py_ssize_t i
    cdef int e, k, t
    for i in range(poles.shape[0]):
        PyErr_CheckSignals()
        e = degrees[i]
        if ring.q == 2:
            for k in range(m):
                if k < e:
                    word[k] = initial[i, k] << (63 - k)
                else:
                    word[k] = word[k - e] >> e
                    x = poles[i] ^ (<u64>1) << e
                    while x:
                        word[k] ^= word[k - e + ctz(x)]
                        x &= x - 1
                out[k, i] = word[k] >> (64 - digits)
            continue
        x = poles[i]
        for t in range(e):
            minus[t] = ring.digit_neg(<u32>pop_digit(ring.radix, &x))
        for k in range(m):
            memset(column[k], 0, sizeof(column[k]))
            if k < e:
                to_digits(ring.radix, initial[i, k], &column[k][39 - k], k + 1)
            else:
                for t in range(e, 40):
                    column[k][t - e] = column[k - e][t]
                for t in range(e):
                    ring.add_multiple(&column[k][39 - k], minus[t], &column[k - e + t][39 - k],
                                      k + 1)
            out[k, i] = from_digits(ring.radix, &column[k][40 - digits], digits)
    return columns
