"""Sums over a net's points: leading zeros, products of kernels, the Walsh transform."""

cimport cython

from .._base._words cimport clz, i64, u8, u64


@cython.final
cdef class Digits:
    """Finds the leading zeros of integers with `digits` base-q digits, without a loop."""

    cdef int digits
    cdef u8 zeros[65]       # by bit length, for the smallest integer of that length
    cdef u64 largest[65]    # by bit length, the largest integer with that many zeros
    cdef double place[65]   # by zeros, the place value of the first nonzero digit

    def __cinit__(self, q, int digits):
        self.digits = digits
        used = 0
        for length in range(65):
            while used < digits and q**used <= (1 << <object>length) >> 1:
                used += 1
            self.zeros[length] = digits - used
            self.largest[length] = min(q**used, 2**64) - 1
            self.place[digits - used] = q ** max(used - 1, 0)
        self.place[0] = q ** (digits - 1)

    cdef inline int leading_zeros(self, u64 x) noexcept nogil:
        cdef int length = 64 - clz(x | 1) - (x == 0)
        return self.zeros[length] - (x > self.largest[length])

    def count(self, const u64[:, ::1] points, u8[:, ::1] out):
        cdef Py_ssize_t i, j
        with nogil:
            for i in range(points.shape[0]):
                for j in range(points.shape[1]):
                    out[i, j] = self.leading_zeros(points[i, j])

    def multiply(self, const u64[:, ::1] points, const double[:, ::1] by_zeros,
                 const double[:, ::1] step, const double[::1] shape, double offset,
                 double[::1] excess):
        """Multiply offset + excess[i] by 1 + omega_j(points[i, j]) for every j.

        With z leading zeros and then the digit a, omega_j is by_zeros[j, z], plus
        step[j, z] shape[a] if there is a shape.
        """
        cdef Py_ssize_t i, j
        cdef double omega
        cdef bint flat = shape is None
        cdef int z
        with nogil:
            for j in range(points.shape[1]):
                for i in range(points.shape[0]):
                    z = self.leading_zeros(points[i, j])
                    omega = by_zeros[j, z]
                    if not flat:  # only for fewer than 2^52 values, where the quotient is right
                        omega += step[j, z] * shape[<i64>(<i64>points[i, j] / self.place[z])]
                    excess[i] += omega * (offset + excess[i])


cdef inline void butterflies2(double* x, Py_ssize_t gap, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double a, b
    for i in range(n):
        a, b = x[i], x[i + gap]
        x[i], x[i + gap] = a + b, a - b


cdef inline void butterflies4(double* x, Py_ssize_t gap, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double a, b, c, d
    for i in range(n):
        a, b = x[i] + x[i + gap], x[i] - x[i + gap]
        c, d = x[i + 2 * gap] + x[i + 3 * gap], x[i + 2 * gap] - x[i + 3 * gap]
        x[i], x[i + gap], x[i + 2 * gap], x[i + 3 * gap] = a + c, b + d, a - c, b - d


cdef void transform_rows(double* x, Py_ssize_t rows, Py_ssize_t gap, Py_ssize_t n) noexcept nogil:
    """Transform along rows that start `gap` apart, for n columns; depth first, for the cache."""
    cdef Py_ssize_t i, quarter = rows // 4
    if rows == 2:
        butterflies2(x, gap, n)
    elif rows > 2:
        if quarter > 1:
            for i in range(4):
                transform_rows(x + i * quarter * gap, quarter, gap, n)
        if gap == n:
            butterflies4(x, quarter * gap, quarter * gap)
        else:
            for i in range(quarter):
                butterflies4(x + i * gap, quarter * gap, n)


def hadamard_block(const double[::1] source, double centre, double[::1] out):
    """The Walsh-Hadamard transform of source - centre."""
    cdef Py_ssize_t i, n = out.shape[0]
    cdef double a, b, c, d
    with nogil:
        if n < 4:
            for i in range(n):
                out[i] = source[i] - centre
            transform_rows(&out[0], n, 1, 1)
        else:
            for i in range(0, n, 4):
                a, b = (source[i] - centre) + (source[i + 1] - centre), source[i] - source[i + 1]
                c = (source[i + 2] - centre) + (source[i + 3] - centre)
                d = source[i + 2] - source[i + 3]
                out[i], out[i + 1], out[i + 2], out[i + 3] = a + c, b + d, a - c, b - d
            transform_rows(&out[0], n // 4, 4, 4)


def hadamard_columns(double[:, ::1] x, Py_ssize_t start, Py_ssize_t stop):
    """Transform the columns from start to stop in place."""
    with nogil:
        transform_rows(&x[0, start], x.shape[0], x.shape[1], stop - start)


cdef inline void odd_butterflies(double* x, Py_ssize_t size, Py_ssize_t gap, int p,
                                 const double* roots) noexcept nogil:
    """Fourier transforms of length p along the axis whose entries are `gap` doubles apart."""
    cdef double plus[8]
    cdef double minus[8]
    cdef double a, b, c, d, real, imaginary
    cdef double* y
    cdef Py_ssize_t start = 0, i
    cdef int j, k
    while start < size:
        for i in range(0, gap, 2):
            y = x + start + i
            real, imaginary = y[0], y[1]
            for k in range(1, p // 2 + 1):
                for j in range(2):
                    plus[2 * k + j] = y[k * gap + j] + y[(p - k) * gap + j]
                    minus[2 * k + j] = y[k * gap + j] - y[(p - k) * gap + j]
                    y[j] += plus[2 * k + j]
            for j in range(1, p // 2 + 1):
                a, b, c, d = real, imaginary, 0, 0
                for k in range(1, p // 2 + 1):
                    a += roots[2 * (j * k % p)] * plus[2 * k]
                    b += roots[2 * (j * k % p)] * plus[2 * k + 1]
                    c += roots[2 * (j * k % p) + 1] * minus[2 * k]
                    d += roots[2 * (j * k % p) + 1] * minus[2 * k + 1]
                y[j * gap], y[j * gap + 1] = a - d, b + c
                y[(p - j) * gap], y[(p - j) * gap + 1] = a + d, b - c
        start += p * gap


def fourier_axes(double[::1] x, Py_ssize_t gap, int axes, const double[::1] roots):
    """Transform neighbouring axes of length 3, 5 or 7 in place, the last with stride `gap`.

    x and the roots of unity are complex, viewed as doubles. For lengths this short a
    general FFT spends most of its time between the transforms.
    """
    cdef int _axis, p = <int>roots.shape[0] // 2
    with nogil:
        gap *= 2
        for _axis in range(axes):
            if p == 3:  # as constants, so that the loops unroll
                odd_butterflies(&x[0], x.shape[0], gap, 3, &roots[0])
            elif p == 5:
                odd_butterflies(&x[0], x.shape[0], gap, 5, &roots[0])
            else:
                odd_butterflies(&x[0], x.shape[0], gap, 7, &roots[0])
            gap *= p


def summarize(const double[::1] x):
    """The least, the greatest, the sum and the sum of squares, added in a fixed order."""
    cdef Py_ssize_t i, n = x.shape[0]
    cdef double low[4]
    cdef double high[4]
    cdef double total[4]
    cdef double squares[4]
    cdef int k
    with nogil:
        for k in range(4):
            low[k] = high[k] = x[0]
            total[k] = squares[k] = 0
        for i in range(0, n, 4):
            for k in range(4):
                if i + k < n:
                    low[k] = min(low[k], x[i + k])
                    high[k] = max(high[k], x[i + k])
                    total[k] += x[i + k]
                    squares[k] += x[i + k] * x[i + k]
    return min(low), max(high), sum(total), sum(squares)
