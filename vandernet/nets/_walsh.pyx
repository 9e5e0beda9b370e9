"""Sums over a net's points: leading zeros, products of kernels, the Walsh transform."""

cimport cython

from .._base._words cimport clz, i64, u8, u64

cdef enum:
    MAX_RADIX = 256  # past this p the O(p) work a point of the direct sums loses to an FFT

DIRECT_UP_TO = MAX_RADIX


@cython.final
cdef class Digits:
    """Finds the leading zeros of integers with `digits` base-q digits, without a loop."""

    def __cinit__(self, q, int digits):
        self.digits = digits
        self.others = q - 1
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

    def multiply(self, const u64[:, ::1] points, const double[:, ::1] levels,
                 const double[:] beyond, const double[::1] shape, const double[:] weights,
                 double offset, double[::1] excess, Py_ssize_t nets=1):
        """Multiply offset + excess[i] by 1 + weights[j] omega_j(points[i, j]) for every j.

        The kernels omega_j are those of criteria.py. One row of `levels` may serve them all.
        Several `nets` may stand side by side in `points`, and end to end in the last two arrays.
        """
        cdef Py_ssize_t j, k, n = points.shape[0], s = points.shape[1] // nets
        cdef const double* by_digit = NULL
        if shape is not None:
            by_digit = &shape[0]
        with nogil:
            for j in range(points.shape[1] if n else 0):
                k = min(j % s, levels.shape[0] - 1)
                self.multiply_one(
                    &points[0, j], points.shape[1], n, &levels[k, 0], beyond[k], by_digit,
                    weights[j], offset, &excess[j // s * n],
                )

    cdef void multiply_one(self, const u64* x, Py_ssize_t stride, Py_ssize_t count,
                           const double* levels, double beyond, const double* shape,
                           double weight, double offset, double* excess) noexcept nogil:
        """The same for one coordinate.

        With z leading zeros and then the digit a, weight * omega is by_zeros[z], plus
        step[z] shape[a] if there is a shape.
        """
        cdef double step[65]
        cdef double by_zeros[65]
        cdef double omega, running = 0
        cdef Py_ssize_t i
        cdef int z
        for z in range(self.digits):
            step[z] = weight * levels[z]
            by_zeros[z] = running if shape else running - step[z] / self.others
            running += step[z]
        step[self.digits] = 0
        by_zeros[self.digits] = running + weight * beyond
        for i in range(count):
            z = self.leading_zeros(x[i * stride])
            omega = by_zeros[z]
            if shape:  # only for fewer than 2^52 values, where the quotient is right
                omega += step[z] * shape[<i64>(<i64>x[i * stride] / self.place[z])]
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


cdef void hadamard(const double* source, double centre, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double a, b, c, d
    if n < 4:
        for i in range(n):
            out[i] = source[i] - centre
        transform_rows(out, n, 1, 1)
    else:
        for i in range(0, n, 4):
            a, b = (source[i] - centre) + (source[i + 1] - centre), source[i] - source[i + 1]
            c = (source[i + 2] - centre) + (source[i + 3] - centre)
            d = source[i + 2] - source[i + 3]
            out[i], out[i + 1], out[i + 2], out[i + 3] = a + c, b + d, a - c, b - d
        transform_rows(out, n // 4, 4, 4)


def hadamard_block(const double[::1] source, double centre, double[::1] out):
    """The Walsh-Hadamard transform of source - centre."""
    with nogil:
        hadamard(&source[0], centre, &out[0], out.shape[0])


def hadamard_columns(double[:, ::1] x, Py_ssize_t start, Py_ssize_t stop):
    """Transform the columns from start to stop in place."""
    with nogil:
        transform_rows(&x[0, start], x.shape[0], x.shape[1], stop - start)


cdef inline void odd_butterflies(double* x, Py_ssize_t size, Py_ssize_t gap, int p,
                                 const double* roots) noexcept nogil:
    """Fourier transforms of length p along the axis whose entries are `gap` doubles apart."""
    cdef double plus[MAX_RADIX]
    cdef double minus[MAX_RADIX]
    cdef double w[2 * MAX_RADIX]  # a copy, which the compiler knows that no store changes
    cdef double a, b, c, d, real, imaginary
    cdef double* y
    cdef Py_ssize_t start = 0, i
    cdef int j, k, jk
    for k in range(2 * p):
        w[k] = roots[k]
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
                a, b, c, d, jk = real, imaginary, 0, 0, 0
                for k in range(1, p // 2 + 1):
                    jk += j - p if jk + j >= p else j
                    a += w[2 * jk] * plus[2 * k]
                    b += w[2 * jk] * plus[2 * k + 1]
                    c += w[2 * jk + 1] * minus[2 * k]
                    d += w[2 * jk + 1] * minus[2 * k + 1]
                y[j * gap], y[j * gap + 1] = a - d, b + c
                y[(p - j) * gap], y[(p - j) * gap + 1] = a + d, b - c
        start += p * gap


cdef void fourier(double* x, Py_ssize_t size, Py_ssize_t gap, int axes, int p,
                  const double* roots) noexcept nogil:
    """`size` and `gap` count doubles."""
    cdef int _axis
    for _axis in range(axes):
        if p == 3:  # as constants, so that the loops unroll
            odd_butterflies(x, size, gap, 3, roots)
        elif p == 5:
            odd_butterflies(x, size, gap, 5, roots)
        elif p == 7:
            odd_butterflies(x, size, gap, 7, roots)
        else:
            odd_butterflies(x, size, gap, p, roots)
        gap *= p


def fourier_axes(double[::1] x, Py_ssize_t gap, int axes, const double[::1] roots):
    """Transform neighbouring axes of a small odd length in place, the last with stride `gap`.

    x and the roots of unity are complex, viewed as doubles. For short lengths a
    general FFT spends most of its time between the transforms.
    """
    with nogil:
        fourier(&x[0], x.shape[0], 2 * gap, axes, <int>roots.shape[0] // 2, &roots[0])


cdef inline void fold_halves(const double* table, const Py_ssize_t[:, ::1] lines,
                             const double* weights, Py_ssize_t half, Py_ssize_t start,
                             Py_ssize_t stop, double* out) noexcept nogil:
    cdef double entries[MAX_RADIX]
    cdef double plain, shaped
    cdef Py_ssize_t line, t, u
    for line in range(start, stop):
        plain = 0
        for t in range(half):
            entries[t] = entries[t + half] = table[lines[t, line]]
            plain += entries[t]
        plain /= half
        for t in range(half):
            shaped = 0
            for u in range(half):
                shaped += weights[u] * entries[t + u]
            out[2 * lines[t, line]] = out[2 * lines[t + half, line]] = plain
            out[2 * lines[t, line] + 1] = out[2 * lines[t + half, line] + 1] = shaped


cdef void fold(const double* table, const Py_ssize_t[:, ::1] lines, const double[::1] weights,
               Py_ssize_t start, Py_ssize_t stop, double* out) noexcept nogil:
    if weights.shape[0] == 2:  # as constants, so that the loops unroll
        fold_halves(table, lines, &weights[0], 2, start, stop, out)
    elif weights.shape[0] == 3:
        fold_halves(table, lines, &weights[0], 3, start, stop, out)
    else:
        fold_halves(table, lines, &weights[0], weights.shape[0], start, stop, out)


def fold_lines(const double[::1] table, const Py_ssize_t[:, ::1] lines, const double[::1] weights,
               Py_ssize_t start, Py_ssize_t stop, double[:, ::1] out):
    """Along some lines through 0, an even table's mean, and its correlation with `weights`.

    lines[t, i] is c^t times a vector of line i, for a primitive root c of F_p.
    """
    with nogil:
        fold(&table[0], lines, weights, start, stop, &out[0, 0])


cdef Summary summary(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double low[4]
    cdef double high[4]
    cdef double total[4]
    cdef double squares[4]
    cdef Py_ssize_t i
    cdef int k
    for k in range(4):
        low[k] = high[k] = x[0]
        total[k] = squares[k] = 0
    for i in range(0, n - 3, 4):
        for k in range(4):
            low[k], high[k] = min(low[k], x[i + k]), max(high[k], x[i + k])
            total[k] += x[i + k]
            squares[k] += x[i + k] * x[i + k]
    for i in range(n & -4, n):
        low[0], high[0] = min(low[0], x[i]), max(high[0], x[i])
        total[i & 3] += x[i]
        squares[i & 3] += x[i] * x[i]
    return Summary(
        min(low[0], low[1], low[2], low[3]), max(high[0], high[1], high[2], high[3]),
        total[0] + total[1] + total[2] + total[3],
        squares[0] + squares[1] + squares[2] + squares[3],
    )


def summarize(const double[::1] x):
    """The least, the greatest, the sum and the sum of squares, added in a fixed order."""
    cdef Summary found
    with nogil:
        found = summary(&x[0], x.shape[0])
    return found.low, found.high, found.total, found.squares
