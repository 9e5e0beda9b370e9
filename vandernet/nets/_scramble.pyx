"""Digital scrambles and interlacing, on integers of `digits` base-q digits.

The most significant digit belongs to row 0. All randomness is a hash of a 64-bit
key, so these functions define the streams that the documentation promises.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

import numpy as np

from .._gf cimport Ring
from .._base._words cimport draw, from_digits, mulhi, pop_digit, remainder, to_digits, u32, u64

cdef enum:
    # 16! is below 2^45, so one 64-bit hash picks a permutation of that many digits.
    MAX_SHUFFLED_BASE = 16
    MAX_UNREDUCED_BASE = 8192  # above it, a sum of 40 products of digits may pass 32 bits


def coordinate_keys(u64 key, u64 replicate, Py_ssize_t d):
    """One key for each coordinate of one replicate."""
    keys = np.empty(d, np.uint64)
    cdef u64[::1] view = keys
    cdef Py_ssize_t i
    key = draw(key, replicate)
    for i in range(d):
        view[i] = draw(key, i)
    return keys


def random_shift(Ring ring, const u64[::1] keys, int digits):
    shift = np.empty(keys.shape[0], np.uint64)
    cdef u64[::1] view = shift
    cdef u64 key, x
    cdef Py_ssize_t i
    cdef int k
    for i in range(keys.shape[0]):
        key = draw(keys[i], 64)
        if ring.p == 2:
            x = key >> (64 - digits * ring.e)
        else:
            x = 0
            for k in range(digits):
                x = x * ring.q + mulhi(draw(key, k), ring.q)
        view[i] = x
    return shift


def linear_scramble(Ring ring, const u64[:, ::1] columns, int rows, int digits,
                    const u64[::1] keys):
    """Multiply each matrix by a random digits x rows one, lower triangular and of full rank."""
    scrambled = np.empty((columns.shape[0], columns.shape[1]), np.uint64)
    cdef u64[:, ::1] out = scrambled
    cdef u64 images[16][16]
    cdef u32 lower[40][40]
    cdef u32 total[40]
    cdef u64 x, y, key
    cdef Py_ssize_t i, k
    cdef int r, j
    cdef u32 c
    cdef bint reduce_once = ring.e == 1 and ring.q <= MAX_UNREDUCED_BASE
    for i in range(columns.shape[1]):
        PyErr_CheckSignals()
        if ring.q == 2:  # images[r][v] is the image of the value v in the r-th four rows
            for r in range((rows + 3) // 4):
                images[r][0] = 0
                for j in range(4):
                    key = (draw(keys[i], 4 * r + 3 - j) | (<u64>1) << 63) >> (4 * r + 3 - j)
                    for k in range(1 << j):
                        images[r][(1 << j) + k] = images[r][k] ^ key
            for k in range(columns.shape[0]):
                x = columns[k, i] << (64 - rows)
                y = r = 0
                while x:
                    y ^= images[r][x >> 60]
                    x <<= 4
                    r += 1
                out[k, i] = y >> (64 - digits)
            continue
        for r in range(rows):  # lower[r] is column r, lowest digit first
            key = draw(keys[i], r)
            lower[r][digits - 1 - r] = 1 + <u32>mulhi(draw(key, 0), ring.q - 1)
            for j in range(1, digits - r):
                lower[r][digits - 1 - r - j] = <u32>mulhi(draw(key, j), ring.q)
        for k in range(columns.shape[0]):
            x = columns[k, i]
            memset(total, 0, sizeof(total))
            for r in range(rows - 1, -1, -1):
                c = <u32>pop_digit(ring.radix, &x)
                if not reduce_once:
                    ring.add_multiple(total, c, lower[r], digits - r)
                elif c:
                    for j in range(digits - r):
                        total[j] += c * lower[r][j]
            for j in range(digits if reduce_once else 0):
                total[j] = remainder(ring.radix, total[j])
            out[k, i] = from_digits(ring.radix, total, digits)
    return scrambled


cdef u64 owen_digits(Ring ring, u64 x, int digits, u64 key) noexcept nogil:
    """Owen's nested scramble for q > 2: each digit's permutation is keyed by those above it.

    Past MAX_SHUFFLED_BASE the permutation is a random affine map of F_q. It sends any
    two digits to a uniform pair, so means and variances are those of a full shuffle.
    """
    cdef u32 digit[64]
    cdef u32 image
    cdef u64 coins, i, j, result = 0, q = ring.q
    cdef int k
    to_digits(ring.radix, x, digit, digits)
    for k in range(digits - 1, -1, -1):
        image = digit[k]
        if q <= MAX_SHUFFLED_BASE:  # follow the digit through a Fisher-Yates shuffle
            coins = key
            for i in range(1, q):
                j = mulhi(coins, i + 1)
                coins *= i + 1
                image = <u32>(j if image == i else i if image == j else image)
        else:
            image = ring.digit_fma(
                image, 1 + <u32>mulhi(draw(key, q + 1), q - 1), <u32>mulhi(key, q)
            )
        result = result * q + image
        key = draw(key, digit[k] + 1)
    return result


cdef u64 interlace_digits(Ring ring, const u64* x, int factor, int digits) noexcept nogil:
    """The first digits of x[0], ..., x[factor - 1], then their second ones, and so on."""
    cdef u32 digit[64]
    cdef u32 mixed[64]
    cdef int j, k
    for j in range(min(factor, digits)):
        to_digits(ring.radix, x[j], digit, digits)
        for k in range((digits - j + factor - 1) // factor):
            mixed[digits - 1 - k * factor - j] = digit[digits - 1 - k]
    return from_digits(ring.radix, mixed, digits)


def interlace(Ring ring, const u64[:, ::1] words, int factor, int digits):
    """Merge each `factor` neighbours in a row into one."""
    merged = np.empty((words.shape[0], words.shape[1] // factor), np.uint64)
    cdef u64[:, ::1] out = merged
    cdef Py_ssize_t i, j
    for i in range(out.shape[0]):
        PyErr_CheckSignals()
        for j in range(out.shape[1]):
            out[i, j] = interlace_digits(ring, &words[i, j * factor], factor, digits)
    return merged
