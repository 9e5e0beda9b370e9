"""The elementary symmetric sums U_l of x_1, ..., x_d at many points, one x at a time:

    U_l(x_1, ..., x_d) = U_l(x_1, ..., x_(d-1)) + x_d U_(l-1)(x_1, ..., x_(d-1)).

Row l of `sums` is U_l over a power of two of its own; `own` and `lower` change those scales.
"""

from libc.math cimport fabs


cdef inline double largest(const double* row, Py_ssize_t n) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, n - 3, 4):
        a = max(a, fabs(row[i]))
        b = max(b, fabs(row[i + 1]))
        c = max(c, fabs(row[i + 2]))
        d = max(d, fabs(row[i + 3]))
    for i in range(n & -4, n):
        a = max(a, fabs(row[i]))
    return max(a, b, c, d)


def add_variable(double[:, ::1] sums, Py_ssize_t start, const double[::1] x, const double[::1] own,
                 const double[::1] lower, double[::1] peaks):
    """sums[l] = own[l] sums[l] + lower[l] x sums[l - 1] for l >= 1, in the columns from `start`.

    peaks[l] becomes the greatest absolute value that was written to row l.
    """
    cdef Py_ssize_t i, order, n = x.shape[0]
    cdef double a, b
    cdef double* row
    cdef const double* below
    with nogil:
        for order in range(own.shape[0] - 1, 0, -1):
            row, below = &sums[order, start], &sums[order - 1, start]
            a, b = own[order], lower[order]
            for i in range(n):
                row[i] = a * row[i] + b * x[i] * below[i]
            peaks[order] = largest(row, n)


def combine(const double[:, ::1] sums, Py_ssize_t start, const double[::1] weights,
            double[::1] out):
    """out = the sum of weights[l] sums[l] over l >= 1, in the columns from `start`."""
    cdef Py_ssize_t i, order, n = out.shape[0]
    cdef double weight
    cdef const double* row
    with nogil:
        for i in range(n):
            out[i] = 0
        for order in range(weights.shape[0] - 1, 0, -1):
            row, weight = &sums[order, start], weights[order]
            if weight != 0:
                for i in range(n):
                    out[i] += weight * row[i]
