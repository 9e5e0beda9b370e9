"""Generating matrices of the extensible sequence, from their recurrence."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

import numpy as np

from .._gf cimport Ring
from .._base._words cimport ctz, draw, from_digits, mulhi, pop_digit, to_digits, u8, u32, u64


def pseudo_random_multipliers(Ring ring, u64[:, ::1] out):
    """Fill in the initial columns of each coordinate: pseudo-random digits, then a 1."""
    cdef Py_ssize_t i, k
    cdef u64 bound
    for i in range(out.shape[0]):
        bound = 1
        for k in range(out.shape[1]):
            out[i, k] = mulhi(draw(draw(0, i), k + 1), bound) * ring.q + 1
            bound *= ring.q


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
